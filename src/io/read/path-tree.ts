import { show } from "../../shared/checks"
import { cellText } from "../cells"
import { addChild, type Field, type ForestNode } from "../forest"
import { errorAt, Problems } from "../input-error"
import { checkLimit, checkUniqueIds, type Context, type Parsed } from "./context"
import { splitValues } from "./lines/quoted"

export interface PathRow {
  path: string[]
  /** Where the levels have codes, these tell siblings of one name apart. */
  codes?: (string | null)[]
  cells: unknown[]
  line: number
}

interface Step {
  node: ForestNode
  /** False for an ancestor that has had no row of its own yet. */
  isListed: boolean
  /** Of siblings with one name, the latest. */
  below?: Map<string, Step>
}

/** A separator at either end, as in `/a/b/`, stands for no name. */
export function splitPath(text: string, separator = ">", line: number, context: Context): string[] {
  const mark = separator === ">" ? (arrowIn(text) ?? separator) : separator
  const path = splitValues(text, { separator: mark, most: context.limits.depth + 2 })
  if (path.at(-1) === null) path.pop()
  if (path[0] === null && separator !== ">") path.shift()
  checkLimit(context, "depth", path.length, line)
  if (path.includes(null)) {
    throw errorAt(line, `The path ${show(text)} has an empty name.`, context.unit)
  }
  return path as string[]
}

/** The arrow that people type in place of each `>`. */
function arrowIn(text: string): string | undefined {
  const arrow = / (?:--?|=|>)> /.exec(text)?.[0]
  return arrow && !/[">]/.test(text.replaceAll(arrow, "")) ? arrow : undefined
}

/** What is left of a name that was copied from a web page, or typed on another system. */
function plainForm(name: string): string {
  return /^[ -~]*$/.test(name) ? name : name.normalize().replace(/\s/g, " ").replace(/[‘’]/g, "'")
}

function findLookalike({ below }: Step, name: string): Step | undefined {
  return below?.get(plainForm(name)) ?? below?.get(`\0${plainForm(name)}`)
}

/**
 * Builds trees from rows that each give the names from a root down to their node.
 * With `listsAll`, every ancestor is expected to have a row, so one without may be a slip.
 */
export function treeFromPaths(
  rows: Iterable<PathRow>,
  shape: { fields: Field[]; id?: Field; label: Field; code?: Field; listsAll?: boolean },
  context: Context,
): Parsed {
  const { fields, id, label, code } = shape
  const top: Step = { node: { cells: [], line: 0 }, isListed: true }
  const unlisted = new Set<Step>()
  const problems = new Problems(context.unit)
  let count = 0
  let repeats = 0

  const addStep = (parent: Step, name: string, line: number): Step => {
    checkLimit(context, "nodes", ++count, line)
    const step: Step = { node: { cells: [], line }, isListed: false }
    addChild(parent.node, step.node)
    parent.below ??= new Map()
    parent.below.set(name, step)
    if (plainForm(name) !== name) parent.below.set(`\0${plainForm(name)}`, step)
    return step
  }

  for (const { path, codes, cells, line } of rows) {
    const keyAt = (level: number): string =>
      codes?.[level] ? `${path[level]}\0${codes[level]}` : path[level]
    const fill = (values: unknown[], level: number): void => {
      values[label.index] = path[level]
      if (code) values[code.index] = codes?.[level] ?? null
    }
    let parent = top
    const last = path.length - 1
    for (let level = 0; level < last; level++) {
      const key = keyAt(level)
      let step = parent.below?.get(key) ?? findLookalike(parent, key)
      if (!step) {
        unlisted.add((step = addStep(parent, key, line)))
        fill(step.node.cells, level)
      }
      parent = step
    }
    fill(cells, last)
    const name = path[last]
    const known = parent.below?.get(keyAt(last))
    if (known?.isListed && !id) {
      const { node } = known
      const isSame = fields.every(
        ({ index }) => cellText(cells[index]) === cellText(node.cells[index]),
      )
      context.ledger.accept(line)
      if (isSame) repeats++
      else problems.add(line, () => `${show(name)} repeats with other values. Give the rows ids.`)
      continue
    }
    const step = known && !known.isListed ? known : addStep(parent, keyAt(last), line)
    unlisted.delete(step)
    step.isListed = true
    step.node.cells = cells
    step.node.line = line
  }

  if ((context.options.missingParents ?? (id ? "refuse" : "allow")) === "refuse") {
    for (const { node } of unlisted) {
      const name = node.cells[label.index]
      problems.add(
        node.line,
        () => `The parent ${show(name)} is missing. To create it, set missingParents to "allow".`,
      )
    }
  }
  problems.throwAny()
  for (const { node } of shape.listsAll ? unlisted : []) {
    context.ledger.note(node.line, "The path leads through a parent without a row. It was created.")
  }
  if (repeats > 0) context.warnings.push(`Paths that repeat were read once: ${repeats} skipped.`)
  return checkUniqueIds({ fields, id, label, roots: top.node.children ?? [] }, context)
}
