import type { SortColumn } from "../../mapping/tree-mapping"
import { idOf } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { longestIncreasing } from "../../shared/longest-increasing"
import type { NodeRow } from "../../sql/node-row"
import { sql } from "../../sql/sql"
import { moveListeners } from "./move-events"
import { moveSubtree, type MoveMode } from "./move-subtree"
import { siblingsAt } from "../places"
import type { Writer } from "../writer"

type Family = Pick<Place, "line" | "parent">

/** Beyond this, renumbering the parent's subtree once beats moving siblings one by one. */
const mostSingleMoves = 4

/** All children, soft-deleted ones too, by the given columns and then in tree order. */
export function readChildren(
  writer: Writer,
  family: Family,
  order: readonly SortColumn[] = [],
): Promise<NodeRow[]> {
  return writer.read.where(
    siblingsAt(writer, family),
    sql`ORDER BY ${writer.table.siblingOrder(undefined, order)}`,
  )
}

/** Puts all children of a parent into the given order, moving as few as can be. */
export async function arrange(
  writer: Writer,
  family: Family,
  ordered: NodeRow[],
  mode: MoveMode,
): Promise<void> {
  const areLines = writer.mapping.treeId !== undefined && !family.parent
  const staying = longestIncreasing(
    ordered.map(({ left, line }) => (areLines ? Number(line.at(-1)) : left)),
  )
  const hasMoveListeners = !mode.isBookkeeping && moveListeners(writer).length > 0
  if (ordered.length - staying.size > mostSingleMoves && !areLines && !hasMoveListeners)
    return renumber(writer, ordered)
  for (const [index, row] of ordered.entries()) {
    if (!staying.has(index))
      await moveSubtree(writer, row, { ...family, previous: ordered[index - 1] ?? null }, mode)
  }
}

/** Deals the numbers that the subtrees hold out again, in their new order. */
async function renumber(
  { mapping, table, read, rowWriter }: Writer,
  ordered: NodeRow[],
): Promise<void> {
  const low = ordered.reduce((least, { left }) => Math.min(least, left), Infinity)
  const high = ordered.reduce((most, { right }) => Math.max(most, right), 0)
  const rows = await read.where(
    table.inRange(undefined, ordered[0].line, low, high),
    sql`ORDER BY ${table.left()}`,
  )

  const boundsBySibling = new Map(ordered.map(({ key }) => [idOf(key), [] as number[]]))
  let bounds: number[] = []
  for (const row of rows) {
    bounds = boundsBySibling.get(idOf(row.key)) ?? bounds
    bounds.push(row.left, row.right)
  }
  const ascending = (numbers: number[]): number[] => [...numbers].sort((a, b) => a - b)
  const inNewOrder = [...boundsBySibling.values()].flatMap(ascending)
  const newBounds = new Map(ascending(inNewOrder).map((bound, rank) => [inNewOrder[rank], bound]))
  await rowWriter.assign(
    [mapping.left, mapping.right],
    rows
      .filter(({ left, right }) => newBounds.get(left) !== left || newBounds.get(right) !== right)
      .map(({ key, left, right }) => [...key, newBounds.get(left), newBounds.get(right)]),
  )
}
