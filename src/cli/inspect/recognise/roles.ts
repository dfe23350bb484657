import type { DataSource } from "typeorm"
import { show } from "../../../shared/checks"
import { columnOf, isInteger, pointsElsewhere, type Link, type Table } from "../catalog/table"
import { encloses, findBounds, findSpans, isNumbered, linkByBounds, type Bounds } from "./bounds"
import { findDepths, type Depth } from "./depth"
import { bookkeepingName, leftName, rightName, rootName, treeIdName } from "./names"
import { declaredParent, parentByValues } from "./parent"
import { findPath, type Path } from "./path"
import { linkRows, mostly, readSample, valueOf, type Sample } from "./sample"
import { findTreeId, type TreeId } from "./tree-id"

/** The part that each column has in the tree. */
export interface Roles {
  sample: Sample
  parent?: Link
  bounds?: Bounds
  depth?: Depth
  treeId?: TreeId
  path?: Path
  /** Whether the bounds agree with the parents, as far as the sample shows. */
  areBoundsSound: boolean
  /** Columns that follow the tree, or seem to, and are not taken over. */
  leftovers: { columns: string[]; resembles?: "bounds" | "depth" | "treeId" }[]
}

/** The roles of a table's columns, or the reason why they cannot be told. */
export async function findRoles(
  dataSource: DataSource,
  table: Table,
  sampleSize: number,
  parentColumn?: string,
): Promise<Roles | string> {
  if (table.primary.length === 0) return `${show(table.name)} has no primary key. Add one.`
  let parent = declaredParent(table, parentColumn)
  if (typeof parent === "string") return parent
  let sample = await readSample(dataSource, table, sampleSize, parent)

  const taken = new Set([
    ...table.primary,
    ...(parent?.columns ?? []),
    ...(parent?.targetColumns ?? []),
  ])
  const take = (...names: (string | undefined)[]): void => names.forEach((name) => taken.add(name!))
  const free = (): string[] =>
    table.columns
      .filter(({ name, computed, generated }) => !taken.has(name) && !computed && !generated)
      .map(({ name }) => name)
      .filter((name) => !pointsElsewhere(table, name))
  const integers = (): string[] => free().filter((name) => isInteger(columnOf(table, name)))

  const bounds: Bounds | undefined = findBounds(sample, integers(), Boolean(parent))[0]
  take(bounds?.left, bounds?.right)
  if (!parent) {
    if (!bounds) {
      return `${show(table.name)} has no bounds and no parent column. If it has one, use --parent.`
    }
    sample = linkByBounds(sample, bounds) ?? {
      ...sample,
      roots: sample.rows.filter((row) => Number(row[bounds.left]) <= 1),
    }
    parent = parentByValues(sample, free())
    sample = linkRows(sample, parent)
    take(parent?.columns[0])
  }
  const treeId = findTreeId(sample, free(), bounds)
  take(treeId?.column)
  const depths = findDepths(sample, integers(), Boolean(bounds))
  const depth = depths.find(({ isCertain }) => isCertain)
  take(depth?.column)
  const path = findPath(sample, free())
  take(path?.column)

  const areBoundsSound =
    !bounds ||
    (sample.rows.every((row) => isNumbered(row, bounds)) &&
      sample.pairs.every(({ child, parent }) => encloses(parent, child, bounds)))
  const leftovers = findLeftovers(
    sample,
    free(),
    depths.filter((other) => other !== depth),
  )
  return { sample, parent, bounds, depth, treeId, path, areBoundsSound, leftovers }
}

function findLeftovers(sample: Sample, free: string[], depths: Depth[]): Roles["leftovers"] {
  const { table, roots } = sample
  const integers = free.filter((name) => isInteger(columnOf(table, name)))
  const named = [leftName, rightName].flatMap((hint) => integers.find((n) => hint.test(n)) ?? [])
  const [span] = findSpans(sample, integers)
  const bounds = named.length === 2 ? named : span && [span.left, span.right]
  const holdsRootKeys = (name: string): boolean =>
    roots.length > 1 &&
    mostly(roots, (root) => valueOf(root, name) === valueOf(root, ...table.primary)) &&
    mostly(sample.pairs, ({ child, parent }) => valueOf(child, name) === valueOf(parent, name))
  return [
    ...(bounds ? [{ columns: bounds, resembles: "bounds" as const }] : []),
    ...depths.map(({ column }) => ({ columns: [column], resembles: "depth" as const })),
    ...free
      .filter((name) => rootName.test(name) || treeIdName.test(name) || holdsRootKeys(name))
      .map((name) => ({ columns: [name], resembles: "treeId" as const })),
    ...free.filter((name) => bookkeepingName.test(name)).map((name) => ({ columns: [name] })),
  ]
}
