import { columnOf, isInteger } from "../catalog/table"
import { isNumbered, type Bounds } from "./bounds"
import { rootName, treeIdName } from "./names"
import { mostly, numberOf, valueOf, type Row, type Sample } from "./sample"

export interface TreeId {
  column: string
  holds: "ordinal" | "rootKey"
}

/** The column that gives each root a line of its own. */
export function findTreeId(sample: Sample, free: string[], bounds?: Bounds): TreeId | undefined {
  const roots = sample.roots.filter((root) => !bounds || isNumbered(root, bounds))
  if (bounds && !startAfresh(roots, bounds)) return undefined
  for (const column of [...free.filter(isNamed), ...free.filter((name) => !isNamed(name))]) {
    const holds = contentOf({ ...sample, roots }, column, Boolean(bounds))
    if (holds) return { column, holds }
  }
  return undefined
}

export function resemblesTreeId(sample: Sample, column: string): boolean {
  return (
    isNamed(column) ||
    (sample.roots.length > 1 && holdsRootKeys(sample, column) && isShared(sample, column))
  )
}

/**
 * A scope with one root for each value looks like an ordinal, and must not be overwritten. So only
 * its name can make a column an ordinal.
 */
function contentOf(
  sample: Sample,
  column: string,
  hasBounds: boolean,
): TreeId["holds"] | undefined {
  const { table, roots } = sample
  const pairs = sample.pairs.filter(({ child }) => child[column] !== null)
  if (pairs.length > 0 ? !isShared({ ...sample, pairs }, column) : !isNamed(column))
    return undefined

  const isNumber = isInteger(columnOf(table, column))
  // The keys of the roots may be 1, 2, 3 too, and the only root's key equals many a column.
  const couldCount = isNumber && roots.every((root) => numberOf(root, column) <= roots.length)
  const isTelling = !couldCount && (roots.length > 1 || isNamed(column))
  if (holdsRootKeys(sample, column) && (isTelling || rootName.test(column))) return "rootKey"
  if (!hasBounds || !isNamed(column)) return undefined

  if (treeIdName.test(column) && isNumber) return "ordinal"
  const isBlank = pairs.length === 0 && roots.every((root) => root[column] === null)
  return isBlank && table.primary.length === 1 ? "rootKey" : undefined
}

function isNamed(column: string): boolean {
  return rootName.test(column) || treeIdName.test(column)
}

function isShared({ pairs }: Sample, column: string): boolean {
  return mostly(pairs, ({ child, parent }) => valueOf(child, column) === valueOf(parent, column))
}

function holdsRootKeys({ table, roots }: Sample, column: string): boolean {
  return mostly(roots, (root) => valueOf(root, column) === valueOf(root, ...table.primary))
}

/** Whether the roots are numbered apart, rather than one after the other in a line. */
function startAfresh(roots: Row[], { left, right }: Bounds): boolean {
  const firstEnd = Math.min(...roots.map((root) => numberOf(root, right)))
  return roots.length < 2 || mostly(roots, (root) => numberOf(root, left) < firstEnd)
}
