import { columnOf, isInteger } from "../catalog/table"
import { isNumbered, type Bounds } from "./bounds"
import { rootName, treeIdName } from "./names"
import { mostly, numberOf, valueOf, type Sample } from "./sample"

export interface TreeId {
  column: string
  holds: "ordinal" | "rootKey"
}

/**
 * The column that gives each root a line of its own. A scope with one root for each value looks
 * like an ordinal, and must not be overwritten, so only a name can make a column an ordinal.
 */
export function findTreeId(sample: Sample, free: string[], bounds?: Bounds): TreeId | undefined {
  const { table, pairs } = sample
  const roots = sample.roots.filter((root) => !bounds || isNumbered(root, bounds))
  if (bounds && !startAfresh(roots, bounds)) return undefined
  const isNamed = (name: string): boolean => rootName.test(name) || treeIdName.test(name)

  for (const column of [...free.filter(isNamed), ...free.filter((name) => !isNamed(name))]) {
    const known = pairs.filter(({ child }) => child[column] !== null)
    const isShared = mostly(known, (p) => valueOf(p.child, column) === valueOf(p.parent, column))
    if (!isShared && (known.length > 0 || !isNamed(column))) continue

    const isNumber = isInteger(columnOf(table, column))
    const holdsKeys =
      table.primary.length === 1 &&
      mostly(roots, (root) => valueOf(root, column) === valueOf(root, table.primary[0]))
    // The keys of the roots may be 1, 2, 3 too.
    const couldCount = isNumber && roots.every((root) => numberOf(root, column) <= roots.length)
    const isBlank = roots.every((root) => root[column] === null) && known.length === 0
    if (
      holdsKeys &&
      (rootName.test(column) || (!couldCount && (roots.length > 1 || isNamed(column))))
    ) {
      return { column, holds: "rootKey" }
    }
    if (!bounds) continue
    if (
      isBlank &&
      table.primary.length === 1 &&
      (rootName.test(column) || (isNamed(column) && !isNumber))
    ) {
      return { column, holds: "rootKey" }
    }
    if (treeIdName.test(column) && isNumber) return { column, holds: "ordinal" }
  }
  return undefined
}

/** Whether the roots are numbered apart, rather than one after the other in a line. */
function startAfresh(roots: Sample["roots"], { left, right }: Bounds): boolean {
  const firstEnd = Math.min(...roots.map((root) => numberOf(root, right)))
  return roots.length < 2 || mostly(roots, (root) => numberOf(root, left) < firstEnd)
}
