import { show } from "../../shared/checks"
import { cellText } from "../cells"
import { addChild, type Field, type ForestNode } from "../forest"
import { errorAt, Problems } from "../input-error"
import { checkLimit, checkUniqueIds, type Context, type Parsed } from "./context"
import { splitValues } from "./lines/quoted"

export interface PathRow {
  path: string[]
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

export function splitPath(text: string, line: number, context: Context): string[] {
  const { separator = ">" } = context.options
  const path = splitValues(text, { separator, most: context.limits.depth })
  checkLimit(context, "depth", path.length, line)
  if (path.includes(null)) {
    throw errorAt(line, `The path ${show(text)} has an empty name.`, context.unit)
  }
  return path as string[]
}

/** What is left of a name that was copied from a web page, or typed on another system. */
function plainForm(name: string): string {
  return /^[ -~]*$/.test(name) ? name : name.normalize().replace(/\s/g, " ").replace(/[‘’]/g, "'")
}

function findLookalike({ below }: Step, name: string): Step | undefined {
  return below?.get(plainForm(name)) ?? below?.get(`\0${plainForm(name)}`)
}

/** Builds trees from rows that each give the names from a root down to their node. */
export function treeFromPaths(
  rows: Iterable<PathRow>,
  shape: { fields: Field[]; id?: Field; label: Field },
  context: Context,
): Parsed {
  const { id, label } = shape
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

  for (const { path, cells, line } of rows) {
    let parent = top
    const name = path.pop()!
    for (const ancestor of path) {
      let step = parent.below?.get(ancestor) ?? findLookalike(parent, ancestor)
      if (!step) {
        unlisted.add((step = addStep(parent, ancestor, line)))
        step.node.cells[label.index] = ancestor
      }
      parent = step
    }
    cells[label.index] = name
    const known = parent.below?.get(name)
    if (known?.isListed && !id) {
      const { node } = known
      const isSame = shape.fields.every(
        ({ index }) => cellText(cells[index]) === cellText(node.cells[index]),
      )
      if (isSame) repeats++
      else problems.add(line, () => `${show(name)} repeats with other values. Give the rows ids.`)
      continue
    }
    const step = known && !known.isListed ? known : addStep(parent, name, line)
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
  if (repeats > 0) context.warnings.push(`Paths that repeat were read once: ${repeats} skipped.`)
  return checkUniqueIds({ ...shape, roots: top.node.children ?? [] }, context)
}
