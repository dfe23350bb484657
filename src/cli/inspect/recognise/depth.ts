import { depthName } from "./names"
import { commonest, countDistinct, numberOf, shareOf, type Sample } from "./sample"

export interface Depth {
  column: string
  /** Unknown while no root has a value. */
  ofRoots?: number
  /** Whether the values leave no room for another meaning. Only then is it taken over. */
  isCertain: boolean
}

/** The integer columns that hold depths, or might. A column called "level" may mean anything. */
export function findDepths(sample: Sample, integers: string[], hasBounds: boolean): Depth[] {
  const { rows, pairs, roots } = sample
  const children = new Set(pairs.map(({ child }) => child))
  // In a chain a counter would pass, and in two levels a flag.
  const isTelling =
    pairs.some(({ parent }) => children.has(parent)) &&
    new Set(pairs.map(({ parent }) => parent)).size < pairs.length

  const depths = integers.flatMap((column): Depth[] => {
    const known = pairs.filter(({ child }) => child[column] !== null)
    const share = shareOf(
      known,
      (p) => numberOf(p.child, column) === numberOf(p.parent, column) + 1,
    )
    const ofRoots = commonest(roots.map((root) => numberOf(root, column)).filter(Number.isInteger))
    const isExact = share === 1 && countDistinct(roots, column) <= 1
    if (!depthName.test(column)) {
      return isExact && pairs.length > 1
        ? [{ column, ofRoots, isCertain: isTelling && (ofRoots === 0 || ofRoots === 1) }]
        : []
    }
    const isBlank = rows.every((row) => !numberOf(row, column) || (!pairs.length && ofRoots === 1))
    const isCertain = isExact || (hasBounds && (isBlank || share > 0.5))
    return isCertain || hasBounds || share > 0.5 ? [{ column, ofRoots, isCertain }] : []
  })
  return depths.sort((a, b) => Number(depthName.test(b.column)) - Number(depthName.test(a.column)))
}
