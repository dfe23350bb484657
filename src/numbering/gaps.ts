import { longestIncreasing } from "../shared/longest-increasing"
import type { Gap, Spacing } from "./numbering"
import { continueThread } from "./threads"

/** The widths of the siblings on each side of a gap; undefined where there is none. */
export interface Neighbours {
  previous?: number
  next?: number
}

const largestDivisor = 2 ** 22
const widthPerShare = 3 / 4

/** Bounds for `size` new nodes that leave room in and around them, unless the gap is too small. */
export function takeFromGap(
  gap: Gap,
  size: number,
  { previous, next }: Neighbours,
): Spacing | undefined {
  const free = gap.before - gap.after - 1
  if (free < 2 * size) return undefined
  const take = (portion: number, offset: (spare: number, step: number) => number): Spacing => {
    const step = Math.max(1, Math.floor((free * portion) / (2 * size - 1)))
    const spare = free - 1 - step * (2 * size - 1)
    return { first: gap.after + 1 + Math.floor(offset(spare, step)), step }
  }
  if (previous === undefined && next === undefined)
    return (size === 1 && continueThread(gap)) || take(1 / 2, (spare) => spare / 4)

  // Each node is narrower than the siblings that it came beside, so the narrower one is the newer.
  const newer = Math.min(previous ?? Infinity, next ?? Infinity)
  const isAtEnd = previous === undefined || next === undefined
  const portion = portionInRun(free / newer, size, isAtEnd ? 8 : 0)
  const middle = (spare: number): number => spare / 2
  // Only a gap that is wide beside the newer one shows a run, and only unlike widths show its side.
  if (!isAtEnd && free < 3 * newer) return take(1 / 3, middle)
  if (previous === next) return take(portion, middle)

  // The node stays close to the newer one, to keep the rest for those that follow.
  return take(portion, (spare, step) => {
    const margin = Math.min(Math.floor(step / 3), spare)
    return newer === previous ? margin : spare - margin
  })
}

/**
 * The k-th node of a run takes about 1/(2k + 8) of what is left, so the gap shrinks only with the
 * square root of k. Counting siblings would be slow, but k shows in how many `widths` of the last
 * one the gap holds.
 */
function portionInRun(widths: number, size: number, leastDivisor: number): number {
  const divisor = Math.min(largestDivisor, Math.max(leastDivisor, widths * widthPerShare + 3))
  return Math.min(1 / 2, (widthPerShare * size) / (divisor + size - 1))
}

/** Spreads bounds evenly over a gap, unless they do not fit. */
export function spreadOver(gap: Gap, bounds: number): Spacing | undefined {
  const step = Math.floor((gap.before - gap.after) / (bounds + 1))
  return step >= 1 ? { first: gap.after + step, step } : undefined
}

/**
 * The size, as a power of two, of the smallest window that may hold this many bounds. Larger
 * windows must be emptier, which keeps the mean cost of respacing logarithmic (list labelling).
 */
export function windowBitsFor(bounds: number, lineBits: number): number {
  const fullLineBits = Math.min(24, lineBits - 3)
  return Math.min(lineBits, Math.ceil((Math.log2(bounds) * lineBits) / fullLineBits))
}

/** Keeps the most numbers that are in order, and spreads the others between them, if they fit. */
export function mendNumbers(current: number[], gap: Gap): number[] | undefined {
  if (current.every((n, index) => n > (current[index - 1] ?? gap.after) && n < gap.before))
    return current
  const kept = longestIncreasing(current.map((n) => (n > gap.after && n < gap.before ? n : NaN)))
  const numbers = [...current]
  let runStart = 0
  for (let index = 0; index <= current.length; index++) {
    if (index < current.length && !kept.has(index)) continue
    const after = runStart === 0 ? gap.after : current[runStart - 1]
    const spacing = spreadOver({ after, before: current[index] ?? gap.before }, index - runStart)
    if (!spacing) return undefined
    for (let at = runStart; at < index; at++) numbers[at] = boundAt(spacing, at - runStart)
    runStart = index + 1
  }
  return numbers
}

export function boundAt({ first, step }: Spacing, rank: number): number {
  return first + rank * step
}
