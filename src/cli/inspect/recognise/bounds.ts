import { groupBy } from "../../../shared/collections"
import { leftName, rightName, rootName, treeIdName } from "./names"
import { countDistinct, mostly, numberOf, shareOf, valueOf, type Row, type Sample } from "./sample"

export interface Bounds {
  left: string
  right: string
}

const glimpseSize = 200

/** The pairs of these integer columns that are bounds, the likeliest first. */
export function findBounds(sample: Sample, integers: string[], doubtsParent: boolean): Bounds[] {
  const treeBy = (bounds: Bounds): Sample | undefined =>
    doubtsParent && !nests(sample, bounds) ? linkByBounds(sample, bounds) : sample
  // A wide table has many pairs, and a few rows rule out nearly all.
  const glimpse = { ...sample, rows: sample.rows.slice(0, glimpseSize) }
  const found = pairsOf(integers).filter((bounds) =>
    isNamed(bounds)
      ? isBlank(sample, bounds) || hasOddWidths(sample, bounds) || nests(treeBy(bounds), bounds)
      : hasOddWidths(glimpse, bounds) &&
        glimpse.rows.some((row) => widthOf(row, bounds) > 1) &&
        isDense(treeBy(bounds), bounds),
  )
  const rank = (bounds: Bounds): number =>
    2 * Number(isBlank(sample, bounds)) + Number(!isNamed(bounds))
  return found.sort((a, b) => rank(a) - rank(b))
}

/** Pairs that nest, but that could as well be spans of pages or years. */
export function findSpans(sample: Sample, integers: string[]): Bounds[] {
  const glimpse = { ...sample, pairs: sample.pairs.slice(0, glimpseSize) }
  return pairsOf(integers).filter((bounds) => glimpse.pairs.length > 1 && nests(glimpse, bounds))
}

function isNamed({ left, right }: Bounds): boolean {
  return leftName.test(left) && rightName.test(right)
}

export function isNumbered(row: Row, { left, right }: Bounds): boolean {
  return numberOf(row, left) < numberOf(row, right)
}

export function encloses(outer: Row, inner: Row, bounds: Bounds): boolean {
  const { left, right } = bounds
  return (
    isNumbered(inner, bounds) &&
    numberOf(outer, left) < numberOf(inner, left) &&
    numberOf(inner, right) < numberOf(outer, right)
  )
}

/** Finds each row's parent by the bounds alone. Undefined if they do not form trees. */
export function linkByBounds(sample: Sample, bounds: Bounds): Sample | undefined {
  const rows = filled(sample, bounds).sort(
    (a, b) => numberOf(a, bounds.left) - numberOf(b, bounds.left),
  )
  const columns = Object.keys(rows[0] ?? {}).filter((name) => !sample.table.primary.includes(name))
  const hinted = columns.filter((name) => treeIdName.test(name) || rootName.test(name))
  for (const line of [[], ...[...hinted, ...columns].map((name) => [name])]) {
    if (countDistinct(rows, ...line, bounds.left) < rows.length) continue
    const linked: Sample = { ...sample, pairs: [], roots: [] }
    const lines = [...groupBy(rows, (row) => valueOf(row, ...line)).values()]
    if (lines.every((each) => linkLine(each, bounds, linked)) && linked.pairs.length > 0) {
      return linked
    }
  }
  return undefined
}

function linkLine(rows: Row[], bounds: Bounds, linked: Sample): boolean {
  const open: Row[] = []
  for (const child of rows) {
    const start = numberOf(child, bounds.left)
    while (open.length > 0 && numberOf(open.at(-1)!, bounds.right) < start) open.pop()
    const parent = open.at(-1)
    if (parent && !encloses(parent, child, bounds)) return false
    if (parent) linked.pairs.push({ child, parent })
    else linked.roots.push(child)
    open.push(child)
  }
  return true
}

function pairsOf(columns: string[]): Bounds[] {
  return columns.flatMap((left) =>
    columns.filter((right) => right !== left).map((right) => ({ left, right })),
  )
}

/** A row that was never numbered holds NULL or 0. */
function isFilled(row: Row, { left, right }: Bounds): boolean {
  return Boolean(numberOf(row, left) || numberOf(row, right))
}

function filled({ rows }: Sample, bounds: Bounds): Row[] {
  return rows.filter((row) => isFilled(row, bounds))
}

function isBlank(sample: Sample, bounds: Bounds): boolean {
  return filled(sample, bounds).length === 0
}

/** Without gaps, each descendant takes two numbers. This holds even if the parents have changed. */
function hasOddWidths(sample: Sample, bounds: Bounds): boolean {
  return mostly(filled(sample, bounds), (row) => widthOf(row, bounds) % 2 === 1)
}

/** Other numbers seldom nest with no room in a leaf, and none before a first child. */
function isDense(sample: Sample | undefined, bounds: Bounds): boolean {
  if (!sample || !nests(sample, bounds) || !hasOddWidths(sample, bounds)) return false
  const { rows, pairs, isWhole } = sample
  const tight = pairs.filter(
    ({ child, parent }) => numberOf(child, bounds.left) === numberOf(parent, bounds.left) + 1,
  )
  const wide = rows.filter((row) => widthOf(row, bounds) > 1)
  return (
    rows.some((row) => widthOf(row, bounds) === 1) && tight.length > (isWhole ? wide.length / 2 : 0)
  )
}

export function nests(sample: Sample | undefined, bounds: Bounds): boolean {
  if (!sample) return false
  const pairs = sample.pairs.filter(({ child }) => isFilled(child, bounds))
  const inside = pairs.filter(({ child, parent }) => encloses(parent, child, bounds))
  const families = [...groupBy(inside, ({ parent }) => parent).values()]
  const areApart = (family: typeof inside): boolean =>
    countDistinct(
      family.map(({ child }) => child),
      bounds.left,
    ) === family.length
  return inside.length > pairs.length / 2 && shareOf(families, areApart) > 0.5
}

function widthOf(row: Row, { left, right }: Bounds): number {
  return numberOf(row, right) - numberOf(row, left)
}
