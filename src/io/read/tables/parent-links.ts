import { isRecord, show } from "../../../shared/checks"
import { cellText, isBlank } from "../../cells"
import { addChild, inOrder, type Field, type ForestNode } from "../../forest"
import { errorAt, Problems } from "../../input-error"
import { indexByIds, type Context } from "../context"

// These mean "no parent" unless a row has them as its id. MySQL dumps NULL as \N.
const rootMarks = /^(?:0(?:\.0+)?|null|\\N)$/i

/** Hangs each row under the one that its parent cell names, and gives the roots. */
export function linkByParents(
  nodes: ForestNode[],
  { id, parent }: { id: Field; parent: Field },
  context: Context,
): ForestNode[] {
  const { options, hints, unit } = context
  const problems = new Problems(unit)
  const byId = indexByIds(nodes, id.index, problems, context)
  // Data frames write the ids in a column with gaps as 7.0. But 7.000 may be seven thousand.
  const find = (key: string): ForestNode | undefined =>
    byId.get(key) ??
    (/^[1-9]\d*\.000$/.test(key) && byId.has(key.replace(".", ""))
      ? undefined
      : byId.get(key.replace(/^(\d+)\.0+$/, "$1")))
  // A loaded relation holds the parent as an object.
  const parentKeyOf = ({ cells: { [parent.index]: cell } }: ForestNode): string =>
    cellText(isRecord(cell) ? (cell[id.name] ?? cell) : cell) ?? ""
  const roots: ForestNode[] = []

  for (const node of nodes) {
    const { cells, line } = node
    if (isBlank(cells[id.index])) problems.add(line, () => `${show(id.name)} is empty.`)
    const key = parentKeyOf(node)
    const found = find(key)
    if (found && found !== node) addChild(found, node)
    else if (key === "" || key === hints.rootParent || rootMarks.test(key)) roots.push(node)
    else if (found ? options.selfParents === "root" : options.missingParents === "allow") {
      roots.push(node)
    } else {
      problems.add(line, () =>
        found
          ? `${show(key)} is its own parent. To make it a root, set selfParents to "root".`
          : `The parent ${show(key)} is missing from the column ${show(id.name)}.`,
      )
    }
  }
  problems.throwAny()

  let reached = 0
  for (const steps = inOrder(roots); !steps.next().done;) reached++
  if (reached === nodes.length) return roots

  const rooted = new Set(Array.from(inOrder(roots), ([node]) => node))
  const cycle = cycleAbove(
    nodes.find((node) => !rooted.has(node))!,
    (node) => find(parentKeyOf(node))!,
  )
  const ids = cycle.map(({ cells }) => cells[id.index])
  const line = cycle.reduce((least, node) => Math.min(least, node.line), Infinity)
  throw errorAt(line, `The parents of ${show(ids)} form a cycle.`, unit)
}

function cycleAbove(start: ForestNode, parentOf: (node: ForestNode) => ForestNode): ForestNode[] {
  const seen = new Set<ForestNode>()
  let node = start
  for (; !seen.has(node); node = parentOf(node)) seen.add(node)
  const path = [...seen]
  return path.slice(path.indexOf(node))
}
