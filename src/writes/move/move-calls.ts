import { keyOf } from "../../mapping/keys"
import type { SiblingOrder } from "../../mapping/options"
import { sortColumns } from "../../mapping/properties"
import type { Scope } from "../../mapping/scope-values"
import { idOf } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { checkOptionNames, invalidInput, show } from "../../shared/checks"
import type { NodeRow } from "../../sql/node-row"
import { and, sql } from "../../sql/sql"
import { refreshBounds, refreshMoved } from "../entities/entity-state"
import { familiesOf } from "../families"
import { makingWay } from "../make-way"
import { comparedTo, lockFamily, siblingsAt } from "../places"
import { anchorsOf, checkFreeOrder, locate, parsePosition } from "../position"
import { rootsOf } from "../roots"
import type { Writer } from "../writer"
import { checkOutside } from "./cycles"
import { moveListeners } from "./move-events"
import { moveSubtree } from "./move-subtree"

export async function move(writer: Writer, node: unknown, position: unknown): Promise<void> {
  const movingKey = keyOf(writer.mapping, node)
  writer.expect([...anchorsOf(position), node])
  const { place, moving } = await locate(writer, parsePosition(writer.mapping, position), {
    movingKey,
  })
  refreshBounds(writer, anchorsOf(position))
  refreshMoved(writer, [node])
  const isOwnAnchor = place.next === moving || (place.next !== null && place.previous === moving)
  if (!isOwnAnchor) await moveSubtree(writer, moving!, place)
}

/** Stops at the first or last place. */
export async function moveBy(writer: Writer, node: unknown, steps: number): Promise<boolean> {
  if (!Number.isSafeInteger(steps))
    throw invalidInput(`steps must be a whole number, not ${show(steps)}.`)
  writer.expect([node])
  const [row] = await writer.lockNodes([keyOf(writer.mapping, node)])
  const families = familiesOf(writer)
  const family = await families.familyOf(writer, row)
  checkFreeOrder(writer.mapping, !family.parent)
  const place = await families.stepsAway(writer, family, row, steps)
  refreshBounds(writer, [node])
  if (place) await moveSubtree(writer, row, place)
  return place !== undefined
}

export async function swap(writer: Writer, first: unknown, second: unknown): Promise<void> {
  const { mapping } = writer
  writer.expect([first, second])
  const [a, b] = await writer.lockNodes([keyOf(mapping, first), keyOf(mapping, second)])
  if (a === b) return
  const problem = "cannot trade places with its own ancestor or descendant"
  await checkOutside(writer, b, a, problem)
  await checkOutside(writer, a, b, problem)
  const [placeOfA, placeOfB] = [await placeOf(writer, a), await placeOf(writer, b)]
  const areSiblings =
    idOf(a.parent) === idOf(b.parent) &&
    (await writer.read.isIn(a, b.line.slice(0, mapping.scope.length)))
  if (areSiblings) checkFreeOrder(mapping, !a.parent)

  const isBefore = (place: Place, row: NodeRow): boolean =>
    !!place.next && idOf(place.next.key) === idOf(row.key)
  refreshMoved(writer, [first, second])
  const { swap } = rootsOf(mapping)
  // Listeners hear of two moves, and must find the tree as each leaves it.
  if (swap && areSiblings && !a.parent && moveListeners(writer).length === 0)
    return swap(writer, a, b)
  if (isBefore(placeOfA, b)) return moveSubtree(writer, a, placeOfB)
  if (isBefore(placeOfB, a)) return moveSubtree(writer, b, placeOfA)
  await makingWay(writer, areSiblings ? [] : [a, b], async () => {
    await moveSubtree(writer, a, placeOfB)
    await moveSubtree(writer, b, placeOfA)
  })
}

/** The place right after a row, which stays meaningful when the row has left. */
async function placeOf(writer: Writer, row: NodeRow): Promise<Place> {
  const family = { line: row.line, parent: await writer.parentOf(row) }
  const [next = null] = await writer.read.where(
    and(siblingsAt(writer, family), comparedTo(writer, sql`>`, row)),
    sql`ORDER BY ${writer.table.siblingOrder(undefined, [])} LIMIT 1`,
  )
  return { ...family, next }
}

export async function reorderChildren(
  writer: Writer,
  parent: unknown,
  order: readonly unknown[] | SiblingOrder,
  options: { scope?: Scope },
): Promise<void> {
  const { mapping } = writer
  checkOptionNames("reorderChildren", options, ["scope"])
  checkFreeOrder(mapping, parent === null)
  const listed = Array.isArray(order) ? order : undefined
  const ids = listed?.map((node) => idOf(keyOf(mapping, node)))
  const sorting = listed ? [] : sortColumns(mapping.metadata, order as SiblingOrder)
  const family = await lockFamily(writer, parent === null ? options : { ...options, parent })
  refreshBounds(writer, listed ?? [])
  await familiesOf(writer).reorder(
    writer,
    { line: family.line, parent: family.parent },
    sorting,
    ids,
  )
}
