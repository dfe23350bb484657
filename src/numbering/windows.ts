// The arithmetic of respacing: which bounds move when a gap is full, and where to.
import { boundAt, spreadOver, takeFromGap, windowBitsFor } from "./gaps"
import type { Gap, Spacing } from "./numbering"
import { startThread } from "./threads"

interface Bounds {
  left: number
  right: number
}

/** A gap that is too small for `size` nodes, and rows with the `reach` nearest bounds each way. */
export interface Crowd {
  gap: Gap
  previous: Bounds | null
  next: Bounds | null
  size: number
  rows: Bounds[]
  reach: number
}

/** New numbers for old bounds, and those of the new nodes. */
export interface Plan {
  moved: Map<number, number>
  spacing: Spacing
}

/** How many bounds to look at on each side of the gap, try by try. */
export const reaches = [32, 256, 2000]

/** Widening a gap rewrites no more rows than this. */
const mostRows = 1000

/** This many first children, each below the last, are taken for a thread. */
const threadLevels = 20

/** A window of this many bits lasts a thread for thousands of levels, however full it is. */
const leastThreadBits = 18

/**
 * Pushes nearby bounds aside, and gives half of their window to the gap, where more inserts are
 * likely. The window need not be even about the gap: a run is dense behind it, but seldom ahead.
 * Undefined if no window within reach is empty enough.
 */
export function widenGap(crowd: Crowd, whole: Gap, lineBits: number): Plan | undefined {
  const { gap, previous, next, size, rows, reach } = crowd
  const bounds = boundsIn(rows, whole)
  const below = [whole.after, ...bounds.filter((n) => n <= gap.after)].reverse().slice(0, reach)
  const above = [...bounds.filter((n) => n >= gap.before), whole.before].slice(0, reach)
  const rightOf = new Map(rows.map(({ left, right }) => [left, right]))
  const isThread = size === 1 && !next && below.slice(0, threadLevels).every((n) => rightOf.has(n))

  const isLastTry = reach === reaches.at(-1)
  let best: { window: Gap; score: number } | undefined
  for (const { window, count, cost } of windowsWithin(below, above, rows)) {
    const span = window.before - window.after
    if (span <= 2 * count + 4 * size + 1) continue
    const bits = Math.log2(span)
    const spareBits = bits - windowBitsFor(count + 2 * size, lineBits)
    // A thread walls itself in on both sides, so it must get its room while it is short.
    const lackingBits = isThread ? Math.max(0, lineBits / 2 - bits) : 0
    const isEnough = isLastTry
      ? spareBits >= 0 || (isThread && bits > leastThreadBits)
      : spareBits >= 0 && lackingBits === 0
    // Twice the rows must buy four times the room to spare. The reads count as two rows.
    const score = spareBits - 2 * Math.log2(cost + 2) - lineBits * lackingBits
    if (isEnough && (!best || score > best.score)) best = { window, score }
  }
  if (!best) return undefined

  const inside = boundsIn(rows, best.window)
  const { moved, widened } = spreadAround(inside, best.window, gap, inside.length + 4 * size)!
  const widthOf = (row: Bounds | null): number | undefined =>
    row ? (moved.get(row.right) ?? row.right) - (moved.get(row.left) ?? row.left) : undefined
  const spacing =
    (isThread && startThread(widened)) ||
    takeFromGap(widened, size, { previous: widthOf(previous), next: widthOf(next) })!
  return { moved, spacing }
}

/** Spreads the bounds of a window, and those of `size` new nodes, evenly, unless they do not fit. */
export function evenOut(rows: Bounds[], window: Gap, gap: Gap, size: number): Plan | undefined {
  const spread = spreadAround(boundsIn(rows, window), window, gap, 2 * size)
  return spread && { moved: spread.moved, spacing: spreadOver(spread.widened, 2 * size)! }
}

/** Spreads sorted bounds evenly over a window, and leaves `slots` places free at the gap. */
function spreadAround(
  bounds: number[],
  window: Gap,
  gap: Gap,
  slots: number,
): { moved: Map<number, number>; widened: Gap } | undefined {
  const spacing = spreadOver(window, bounds.length + slots)
  if (!spacing) return undefined
  const below = bounds.filter((bound) => bound <= gap.after).length
  const at = (rank: number): number => boundAt(spacing, rank < below ? rank : rank + slots)
  const before = below < bounds.length ? at(below) : window.before
  return {
    moved: new Map(bounds.map((bound, rank) => [bound, at(rank)])),
    widened: { after: at(below - 1), before },
  }
}

function boundsIn(rows: Bounds[], { after, before }: Gap): number[] {
  return rows
    .flatMap(({ left, right }) => [left, right])
    .filter((bound) => bound > after && bound < before)
    .sort((a, b) => a - b)
}

/**
 * Windows from a bound below the gap to one above it, in growing steps, with the count of the
 * bounds inside and the cost in rows.
 */
function* windowsWithin(
  below: number[],
  above: number[],
  rows: Bounds[],
): Generator<{ window: Gap; count: number; cost: number }> {
  const leftOf = new Map(rows.map(({ left, right }) => [right, left]))
  const grow = (count: number): number => count + 1 + Math.floor(count / 16)
  for (let down = 0; down < below.length; down = grow(down)) {
    const after = below[down]
    // A row counts at the first of its bounds in the window.
    const isNewRow = (bound: number): boolean => (leftOf.get(bound) ?? after) <= after
    let cost = below.slice(0, down).filter(isNewRow).length
    for (let up = 0; up < above.length && cost <= mostRows; up = grow(up)) {
      yield { window: { after, before: above[up] }, count: down + up, cost }
      cost += above.slice(up, grow(up)).filter(isNewRow).length
    }
  }
}
