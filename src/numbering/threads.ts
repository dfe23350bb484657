// An only child takes half of its parent, which a thread of replies uses up within 50 levels.
// Respacing then marks the new node, and below a marked node an only child takes nearly all and
// is marked in turn. The mark lies in the bounds, so it needs no column and no read. A node that
// bears it by chance only leaves less room for its second child.
import type { Gap, Spacing } from "./numbering"

/** A node is marked if this divides 3 * left + right. A prime, since many bounds are round. */
const modulus = 4093

/** Each level leaves this part of its parent to later siblings. */
const leftOver = 2 ** -14

function remainder(left: number, right: number): number {
  return (3 * (left % modulus) + (right % modulus)) % modulus
}

/** The bounds of a marked leaf that fills half of a gap, if that is wide enough. */
export function startThread({ after, before }: Gap): Spacing | undefined {
  const eighth = Math.floor((before - after) / 8)
  if (eighth < modulus) return undefined
  const [left, right] = [after + eighth, after + 5 * eighth]
  return { first: left, step: right - remainder(left, right) - left }
}

/** The bounds of an only child, if the parent with these bounds is marked. */
export function continueThread({ after, before }: Gap): Spacing | undefined {
  if (remainder(after, before) !== 0) return undefined
  // One margin on the left and three on the right keep the mark.
  const margin = Math.ceil(((before - after) * leftOver) / 4)
  const step = before - after - 4 * margin
  return step >= 1 ? { first: after + margin, step } : undefined
}
