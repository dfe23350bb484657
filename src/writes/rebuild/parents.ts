import { keyOf, nodeNotFound, toNodeKey, type NodeKey } from "../../mapping/keys"
import { readEnclosure } from "../../reads/enclosure"
import { findLooseEnds } from "../../reads/loose-ends"
import { problemOf, type Problem } from "../../reads/problems"
import { groupBy } from "../../shared/collections"
import { NestedSetError } from "../../shared/errors"
import { parentFinder, rowFinder, type ScannedRow } from "../../sql/scan"
import type { Writer } from "../writer"

export type Parents = Map<ScannedRow, ScannedRow | null>

/**
 * Damage that `rebuild` will not mend by guessing, or that stands in the way of a removal. Its code is `BROKEN_TREE`.
 *
 * @example
 * ```ts
 * await tree.rebuild().catch((error: unknown) => {
 *   if (!(error instanceof BrokenTreeError)) throw error
 *   for (const { kind, ids } of error.problems) console.log(kind, ids)
 * })
 * ```
 */
export class BrokenTreeError extends NestedSetError {
  /** What stands in the way, as `verify` would report it. */
  readonly problems: Problem[]

  /** @internal */
  constructor(problems: Problem[], remedy: string) {
    const shown = problems.slice(0, 10).map(({ message }) => message)
    const others = problems.length > 10 ? [`There are ${problems.length - 10} more problems.`] : []
    super("BROKEN_TREE", [...shown, ...others, remedy].join(" "))
    this.problems = problems
  }
}

export function parentsFromBounds({ mapping }: Writer, rows: ScannedRow[]): Parents {
  const parents: Parents = new Map()
  const problems: Problem[] = []
  for (const line of groupBy(rows, ({ lineId }) => lineId).values()) {
    const { nesting, unnumbered, duplicates, crossings } = readEnclosure(mapping, line)
    for (const row of unnumbered) problems.push(problemOf(mapping, "unnumbered", [row]))
    for (const pair of duplicates) problems.push(problemOf(mapping, "duplicate-bounds", pair))
    for (const pair of crossings) problems.push(problemOf(mapping, "crossing-bounds", pair))
    for (const [row, { parent }] of nesting) parents.set(row, parent)
  }
  if (problems.length > 0)
    throw new BrokenTreeError(problems, 'Rebuild with from: "parents" instead.')
  return parents
}

export interface LooseEndOptions {
  findParent?(id: NodeKey): unknown
  makeRoots?: boolean
}

/**
 * Asked for each orphan and one row of each cycle, instead of refusing them. Such a row is laid out
 * as a root but keeps its parent column, or else is left as it is, with all below it.
 */
export type PassesAsRoot = (row: ScannedRow) => boolean

export async function parentsFromColumn(
  writer: Writer,
  rows: ScannedRow[],
  options: LooseEndOptions,
  passesAsRoot?: PassesAsRoot,
): Promise<Parents> {
  const { mapping, tree, read } = writer
  const parentOf = parentFinder(tree, rows)
  const parents: Parents = new Map()
  const orphans: ScannedRow[] = []
  for (const row of rows) {
    const parent = parentOf(row)
    if (parent === undefined) orphans.push(row)
    else parents.set(row, parent)
  }

  const elsewhere = await read.lookUp(
    orphans.map(({ parent }) => parent!),
    "link",
  )
  const strays = orphans
    .filter((_, index) => elsewhere[index])
    .map((row) => problemOf(mapping, "wrong-scope", [row]))
  if (strays.length > 0) throw new BrokenTreeError(strays, "Rebuild the whole table.")
  if (options.findParent && orphans.length > 0) {
    const byKey = rowFinder(tree, rows, "key")
    for (const orphan of orphans) {
      const answer = await writer.attempt.runHooks(() =>
        options.findParent!(toNodeKey(mapping, orphan.key)),
      )
      if (answer === undefined) continue
      const key = answer === null ? null : keyOf(mapping, answer)
      const parent = key && byKey(key)
      if (parent === undefined) throw nodeNotFound(mapping, key!)
      parents.set(orphan, parent)
    }
  }

  const loose = findLooseEnds(rows, (row) => parents.get(row))
  const problems = [
    ...loose.orphans.map((row) => problemOf(mapping, "orphan", [row])),
    ...loose.cycles.map((cycle) => problemOf(mapping, "cycle", cycle)),
  ]
  if (problems.length > 0 && !options.makeRoots && !passesAsRoot) {
    throw new BrokenTreeError(
      problems,
      "Mend these parents, or pass makeRoots: true to make the rows roots.",
    )
  }
  // One cut opens a cycle, and keeps all its other links.
  for (const row of [...loose.orphans, ...loose.cycles.map(([first]) => first)]) {
    if (passesAsRoot?.(row) === false) continue
    // Only a parent that differs from the scanned one is written.
    if (passesAsRoot) row.parent = null
    parents.set(row, null)
  }
  return parents
}
