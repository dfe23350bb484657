import { keyOf } from "../../mapping/keys"
import { idOf } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { invalidInput, show } from "../../shared/checks"
import type { NodeRow } from "../../sql/node-row"
import { and, sql } from "../../sql/sql"
import { refreshBounds, refreshMoved } from "../entities/entity-state"
import { makingWay } from "../make-way"
import { checkOutside } from "./cycles"
import { moveSubtree } from "./move-subtree"
import { comparedTo, readInOrder, siblingsAt } from "../places"
import { anchorsOf, checkFreeOrder, locate, parsePosition } from "../position"
import { isVisible, placeBetween, readShownFamily, shownFamilyOf } from "../shown-family"
import { needsOwnLine, swapOrdinals } from "../tree-ids"
import { moveListeners } from "./move-events"
import type { Writer } from "../writer"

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
  const family = await shownFamilyOf(writer, row)
  checkFreeOrder(writer.mapping, !family.parent)
  const find = writer.mapping.bridgesHidden ? stepsAwayAsShown : stepsAway
  const place = await find(writer, family, row, steps)
  refreshBounds(writer, [node])
  if (place) await moveSubtree(writer, row, place)
  return place !== undefined
}

async function stepsAway(
  writer: Writer,
  family: Place,
  row: NodeRow,
  steps: number,
): Promise<Place | undefined> {
  const isUp = steps < 0
  const passed = and(siblingsAt(writer, family), comparedTo(writer, isUp ? sql`<` : sql`>`, row))
  const last = (await readInOrder(writer, passed, { isReversed: isUp, take: Math.abs(steps) })).at(
    -1,
  )
  return last && (isUp ? { ...family, next: last } : { ...family, previous: last })
}

async function stepsAwayAsShown(
  writer: Writer,
  family: Place,
  row: NodeRow,
  steps: number,
): Promise<Place | undefined> {
  const isOwn = ({ key }: NodeRow): boolean => idOf(key) === idOf(row.key)
  const members = await readShownFamily(writer, family, { moving: row })
  const shown = members.filter((member) => isVisible(member) || isOwn(member))
  const from = shown.findIndex(isOwn)
  const others = shown.toSpliced(from, 1)
  const to = Math.min(Math.max(from + steps, 0), others.length)
  return to === from ? undefined : placeBetween(writer, family, [others[to - 1], others[to]], row)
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
  const areLines = areSiblings && needsOwnLine(mapping, placeOfA)
  // Listeners hear of two moves, and must find the tree as each leaves it.
  if (areLines && moveListeners(writer).length === 0) return swapOrdinals(writer, a, b)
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
