import { invalidInput, show } from "../../shared/checks"
import { cellText, isBlank } from "../cells"
import { inOrder, type Forest, type ForestNode } from "../forest"
import { errorAt, Problems, type Unit } from "../input-error"
import type { ImportLimits, ReadOptions } from "../options"
import { Ledger } from "./ledger"

/** What the entity that is to receive the input calls its parts. */
export interface Hints {
  id: string[]
  parent: string[]
  label: string[]
  left: string[]
  children: string[]
  /** Its other relations to many, whose objects are no nodes. */
  collections: string[]
  rootParent?: string
  /** Whether a property or the `columns` option claims this header. Undefined without an entity. */
  isSpokenFor?(header: string): boolean
}

/** What every reader needs. */
export interface Context {
  options: ReadOptions
  hints: Hints
  limits: Required<ImportLimits>
  unit: Unit
  warnings: string[]
  ledger: Ledger
}

/** What a reader makes of its input. */
export type Parsed = Pick<Forest, "roots" | "fields" | "id" | "label"> & { delimiter?: string }

export const mostColumns = 2000

const mostCells = 100_000_000

const noHints: Hints = { id: [], parent: [], label: [], left: [], children: [], collections: [] }

export function createContext(options: ReadOptions, unit: Unit, hints = noHints): Context {
  const { bytes = 256 * 2 ** 20, nodes = 2_000_000, depth = 100_000 } = options.limits ?? {}
  return {
    options,
    hints,
    limits: { bytes, nodes, depth },
    unit,
    warnings: [],
    ledger: new Ledger(),
  }
}

/** For a look at the input that leaves no warnings behind. */
export function forTrial(context: Context): Context {
  return { ...context, warnings: [], ledger: new Ledger() }
}

/** The columns by which the options say that rows are linked. */
export function linkColumns({ options }: Context): string[] {
  const { parentColumn, levelColumns = [], pathColumn, parentPathColumn, codeColumn } = options
  const all = [parentColumn, ...levelColumns, pathColumn, parentPathColumn, codeColumn]
  return all.filter((name) => name !== undefined)
}

export function namesLinks(context: Context): boolean {
  return linkColumns(context).length > 0 || context.options.levelColumns !== undefined
}

export function checkLimit(
  { limits, unit }: Context,
  name: keyof ImportLimits,
  amount: number,
  line?: number,
): void {
  if (amount <= limits[name]) return
  const what = name === "depth" ? "levels" : name
  const problem = `The input has more than ${limits[name]} ${what}. To read it, raise limits.${name}.`
  throw line === undefined ? invalidInput(problem) : errorAt(line, problem, unit)
}

export function checkWidth({ unit }: Context, width: number, line: number): void {
  if (width > mostColumns) throw errorAt(line, `There are more than ${mostColumns} columns.`, unit)
}

/** Each node has a cell for each field, so many nodes with different keys could fill the memory. */
export function checkCells(context: Context, nodes: number, width: number, line: number): void {
  checkWidth(context, width, line)
  if (nodes * width <= mostCells) return
  throw errorAt(line, `There are more than ${mostCells} cells. Split the input.`, context.unit)
}

/** The nodes by the text of their ids. Each further use of an id is a problem. */
export function indexByIds(
  nodes: Iterable<ForestNode>,
  index: number,
  problems: Problems,
  { unit }: Context,
): Map<string, ForestNode> {
  const byId = new Map<string, ForestNode>()
  for (const node of nodes) {
    if (isBlank(node.cells[index])) continue
    const id = cellText(node.cells[index])!
    const first = byId.get(id)
    if (!first) byId.set(id, node)
    else {
      const where = `${unit.toLowerCase()} ${Math.min(first.line, node.line)}`
      problems.add(
        Math.max(first.line, node.line),
        () => `Duplicate id ${show(id)}, first used in ${where}.`,
      )
    }
  }
  return byId
}

export function checkUniqueIds(parsed: Parsed, context: Context): Parsed {
  const { roots, id } = parsed
  if (!id) return parsed
  const problems = new Problems(context.unit)
  function* nodes(): Generator<ForestNode> {
    for (const [node] of inOrder(roots)) yield node
  }
  indexByIds(nodes(), id.index, problems, context)
  problems.throwAny()
  return parsed
}

export function measure(parsed: Parsed, context: Context): Forest & { warnings: string[] } {
  let count = 0
  let levels = 0
  for (const [{ line }, level] of inOrder(parsed.roots)) {
    checkLimit(context, "nodes", ++count, line)
    checkLimit(context, "depth", (levels = Math.max(levels, level + 1)), line)
  }
  const { unit, warnings, ledger } = context
  return { ...parsed, count, levels, unit, warnings: [...warnings, ...ledger.warnings(unit)] }
}
