import { fold, idOf } from "../../mapping/values"
import { chunks, groupBy } from "../../shared/collections"
import type { NodeRow } from "../../sql/node-row"
import { rowsSkipped } from "../../sql/row-writer"
import { parentFinder } from "../../sql/scan"
import { and, or, sql, type Sql } from "../../sql/sql"
import { countCharacters, keepsText } from "../../sql/text-capacity"
import { hasLeft, interiorOf, nestingOf } from "../../writes/remove/subtrees"
import type { Writer } from "../../writes/writer"
import { joinPath, pathsFrom } from "./join-paths"
import { checkFits, pathCapacity, pathOfParent, placeholderPath } from "./path-values"

/** Rows with the paths that they are to get. */
export type PathChanges = [row: NodeRow, path: string][]

/** Up to this many subtrees get a statement each. The rows of more are written in batches. */
const mostOneByOne = 16
const rangesPerStatement = 200

/** Gives the stale rows, and all below them, the paths that the stored rows make. */
export async function rewritePaths(
  writer: Writer,
  stalePaths: Map<string, NodeRow>,
): Promise<void> {
  const { mapping, table, read, attempt } = writer
  let stale = [...stalePaths.values()]
  if (stale.some(({ readAt }) => readAt !== attempt.rowVersion))
    stale = await read.byKeys(stale.map(({ key }) => key))
  stalePaths.clear()
  const { inside } = await nestingOf(writer, stale)
  const parents = await parentsOf(writer, [...inside.keys()])
  const above = (top: NodeRow): string | undefined => pathOfParent(table, parents.get(top) ?? null)
  const holdsOthers = (top: NodeRow): boolean => inside.get(top)!.length > 0
  const changes = [...inside.keys()]
    .map((top): PathChanges[number] => [top, joinPath(mapping.path!, above(top), top.segment!)])
    .filter(([top, path]) => top.path !== path || holdsOthers(top))
  const tops = changes.map(([top]) => top)
  if (!tops.some(holdsOthers) && (await replaceBeginnings(writer, changes))) return

  const below = await readBelow(writer, tops)
  const children = groupBy(below, parentFinder(writer.tree, [...tops, ...below]))
  const paths = [...pathsFrom(mapping.path!, tops, children, above)]
  await storePaths(
    writer,
    paths.filter(([row, path]) => row.path !== path),
  )
}

async function parentsOf(
  { read }: Writer,
  rows: NodeRow[],
): Promise<Map<NodeRow, NodeRow | undefined>> {
  const children = rows.filter(({ parent }) => parent)
  const parents = await read.lookUp(
    children.map(({ parent }) => parent!),
    "link",
  )
  return new Map(children.map((child, index) => [child, parents[index]]))
}

async function readBelow({ table, read }: Writer, tops: NodeRow[]): Promise<NodeRow[]> {
  const ranges = tops.flatMap((top) => (top.mayHaveChildren ? [interiorOf(table, top)] : []))
  const found: NodeRow[][] = []
  for (const some of chunks(ranges, rangesPerStatement)) found.push(await read.where(or(some)))
  return found.flat()
}

/**
 * Rewrites each subtree in one UPDATE, without reading its rows. It declines, and writes nothing,
 * unless each row there is below the top by its parent and by its path, and the new path fits and
 * is sure to be free.
 */
async function replaceBeginnings(writer: Writer, changes: PathChanges): Promise<boolean> {
  const { mapping, table, read, rowWriter } = writer
  const { column, separator } = mapping.path!
  const { characters, bytes } = pathCapacity(table)
  const mayMeet = ([top, path]: PathChanges[number], [other]: PathChanges[number]): boolean => {
    const [next, old] = [path, other.path!].map((text) => fold(text + separator))
    return next === old ? top !== other : next.startsWith(old) || old.startsWith(next)
  }
  if (
    changes.length > mostOneByOne ||
    changes.some(([top, path]) => top.path === null || !keepsText(table, column, path)) ||
    changes.some((a) => changes.some((b) => mayMeet(a, b)))
  )
    return false

  const { dialect } = table
  const stored = table.column(undefined, column)
  const startingWith = (beginning: string, replaced: string): Sql =>
    dialect.concat(beginning, sql`SUBSTR(${stored}, ${countCharacters(replaced) + 1})`)
  const misfits = changes
    .filter(([top]) => top.mayHaveChildren)
    .map(([top, path]) => {
      const growth = countCharacters(path) - countCharacters(top.path!)
      const longest = Math.min(characters, Math.floor(bytes / 4)) - growth
      const old = top.path + separator
      const isFit = and(
        sql`${startingWith(old, old)} = ${stored}`,
        longest < Infinity && sql`${dialect.characters(stored)} <= ${longest}`,
      )
      return and(interiorOf(table, top), or([sql`(${isFit}) IS NOT TRUE`, hasLeft(read, top)]))
    })
  if (misfits.length > 0 && (await read.count(or(misfits))) > 0) return false
  for (const [top, path] of changes) {
    const subtree = table.inRange(undefined, top.line, top.left, top.right)
    if (top.mayHaveChildren)
      await rowWriter.update(subtree, [[column, startingWith(path, top.path!)]])
    else await rowWriter.updateRows([top], [[column, path]])
  }
  return true
}

async function storePaths(writer: Writer, changes: PathChanges): Promise<void> {
  const { mapping, rowWriter } = writer
  await storingPaths(writer, changes, () =>
    rowWriter.assign(
      [mapping.path!.column],
      changes.map(([{ key }, path]) => [...key, path]),
    ),
  )
}

/** Runs statements that give rows new paths. A unique index is checked row by row, in any order. */
export async function storingPaths(
  writer: Writer,
  changes: PathChanges,
  store: () => Promise<void>,
): Promise<void> {
  const { mapping, table, read, attempt } = writer
  if (changes.length === 0) return store()
  for (const [, path] of changes) checkFits(table, path)
  if (changes.length > 1) attempt.allowMakingWay()
  // The index may hold more spellings equal than `fold` does.
  const vacatesAll = changes.length > 1 && attempt.way
  const wanted = new Set(changes.length > 1 ? changes.map(([, path]) => fold(path)) : [])
  await vacatePaths(
    writer,
    changes.flatMap(([row]) => (vacatesAll || wanted.has(fold(row.path ?? "")) ? row : [])),
  )
  await store()

  const unsure = changes.filter(([, path]) => !keepsText(table, mapping.path!.column, path))
  const sent = new Map(unsure.map(([{ key }, path]) => [idOf(key), path]))
  for (const { key, path } of await read.byKeys(unsure.map(([{ key }]) => key)))
    if (path !== sent.get(idOf(key))) throw rowsSkipped(table)
}

/** Frees the paths of rows for others. The caller must see to it that they get new ones. */
export function vacatePaths(
  { mapping, table, rowWriter }: Writer,
  rows: readonly NodeRow[],
): Promise<void> {
  return rowWriter.assign(
    [mapping.path!.column],
    rows.map(({ key, path, segment }) => [
      ...key,
      placeholderPath(table, path ?? segment!, segment!),
    ]),
  )
}
