import type { DataSource } from "typeorm"
import { show } from "../../../shared/checks"
import { integersAmong, pointsElsewhere, type Link, type Table } from "../catalog/table"
import { encloses, findBounds, isNumbered, linkByBounds, nests, type Bounds } from "./bounds"
import { findDepths, type Depth } from "./depth"
import { findLeftovers, type Leftover } from "./leftovers"
import { declaredParent, parentByValues } from "./parent"
import { findPath, type Path } from "./path"
import { linkRows, numberOf, readSample, type Sample } from "./sample"
import { findTreeId, type TreeId } from "./tree-id"

/** The part that each column has in the tree. */
export interface Roles extends Skeleton {
  depth?: Depth
  treeId?: TreeId
  path?: Path
  leftovers: Leftover[]
}

interface Skeleton {
  sample: Sample
  parent?: Link
  bounds?: Bounds
  /** What to rebuild from, unless the bounds and the parents of the sample agree. */
  rebuildFrom?: "parents" | "bounds"
}

/** The roles of a table's columns, or the reason why they cannot be told. */
export async function findRoles(
  dataSource: DataSource,
  table: Table,
  sampleSize: number,
  parentColumn?: string,
): Promise<Roles | string> {
  if (table.primary.length === 0) return `${show(table.name)} has no primary key. Add one.`
  const declared = declaredParent(table, parentColumn)
  if (typeof declared === "string") return declared
  const rows = await readSample(dataSource, table, sampleSize, declared)
  const isGuess = parentColumn === undefined && !/parent/i.test(String(declared?.columns))
  const skeleton = findSkeleton(rows, declared, isGuess)
  const { sample, parent, bounds } = skeleton
  if (!parent && !bounds) {
    return `${show(table.name)} has no bounds and no parent column. If it has one, use --parent.`
  }

  const taken = [bounds?.left, bounds?.right]
  const free = (): string[] => freeColumns(table, parent).filter((name) => !taken.includes(name))
  const treeId = findTreeId(sample, free(), bounds)
  taken.push(treeId?.column)
  const depths = findDepths(sample, integersAmong(table, free()), Boolean(bounds))
  const depth = depths.find(({ isCertain }) => isCertain)
  taken.push(depth?.column)
  const path = findPath(sample, free())
  taken.push(path?.column)
  const otherDepths = depths.filter((other) => other !== depth)
  return { ...skeleton, depth, treeId, path, leftovers: findLeftovers(sample, free(), otherDepths) }
}

/** The parent and the bounds, each of which helps to find the other. */
function findSkeleton(sample: Sample, declared: Link | undefined, isGuess: boolean): Skeleton {
  const free = freeColumns(sample.table, declared)
  const integers = integersAmong(sample.table, free)
  const bounds: Bounds | undefined = findBounds(sample, integers, isGuess)[0]
  if (!bounds) return { sample, parent: declared, rebuildFrom: "parents" }

  const byBounds = nests(sample, bounds) ? undefined : linkByBounds(sample, bounds)
  if (declared && !(isGuess && byBounds)) {
    // A parent column that was never filled must not flatten the tree.
    if (byBounds && sample.pairs.length === 0)
      return { sample: byBounds, parent: declared, bounds, rebuildFrom: "bounds" }
    return withState(sample, declared, bounds)
  }
  const roots = sample.rows.filter((row) => numberOf(row, bounds.left) <= 1)
  const linked = byBounds ?? { ...sample, roots }
  const parent = parentByValues(
    linked,
    free.filter((name) => name !== bounds.left && name !== bounds.right),
  )
  return parent
    ? withState(linkRows(sample, parent), parent, bounds)
    : { sample: linked, bounds, rebuildFrom: "bounds" }
}

function withState(sample: Sample, parent: Link, bounds: Bounds): Skeleton {
  const isSound =
    sample.rows.every((row) => isNumbered(row, bounds)) &&
    sample.pairs.every((pair) => encloses(pair.parent, pair.child, bounds))
  return { sample, parent, bounds, rebuildFrom: isSound ? undefined : "parents" }
}

/** The columns that the tree could manage. */
function freeColumns(table: Table, parent?: Link): string[] {
  const keys = [...table.primary, ...(parent?.columns ?? []), ...(parent?.targetColumns ?? [])]
  return table.columns
    .filter(({ computed, generated }) => !computed && !generated)
    .map(({ name }) => name)
    .filter((name) => !keys.includes(name) && !pointsElsewhere(table, name))
}
