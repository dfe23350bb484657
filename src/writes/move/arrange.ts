import type { SortColumn } from "../../mapping/tree-mapping"
import { idOf } from "../../mapping/values"
import type { Family } from "../../numbering/numbering"
import { invalidInput } from "../../shared/checks"
import { longestIncreasing } from "../../shared/longest-increasing"
import { isVisible, positionOf, type NodeRow } from "../../sql/node-row"
import { sql } from "../../sql/sql"
import { needsOwnLine, siblingsAt } from "../places"
import type { Writer } from "../writer"
import { moveListeners } from "./move-events"
import { moveSubtree, type MoveMode } from "./move-subtree"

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
  const areLines = needsOwnLine(writer.mapping, family)
  const staying = longestIncreasing(ordered.map((row) => positionOf(writer.mapping, row)))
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

/** By id, where in the list each visible member of a family is. */
export function ranksIn(ids: string[], members: NodeRow[]): Map<string, number> {
  const ranks = new Map(ids.map((id, index) => [id, index]))
  const visible = members.filter(isVisible)
  if (ids.length === visible.length && visible.every(({ key }) => ranks.has(idOf(key))))
    return ranks
  throw invalidInput(
    `The order must list each of the ${visible.length} children once. They may have changed.`,
  )
}

/** Rows without a rank keep their places. */
export function inRankOrder(rows: NodeRow[], ranks?: Map<string, number>): NodeRow[] {
  if (!ranks) return rows
  const rankOf = ({ key }: NodeRow): number | undefined => ranks.get(idOf(key))
  const ranked = rows.filter((row) => rankOf(row) !== undefined)
  ranked.sort((a, b) => rankOf(a)! - rankOf(b)!)
  let next = 0
  return rows.map((row) => (rankOf(row) === undefined ? row : ranked[next++]))
}
