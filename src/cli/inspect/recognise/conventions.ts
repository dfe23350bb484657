import type { DataSource } from "typeorm"
import { looseIdOf } from "../../../mapping/values"
import { columnOf, isInteger, isText } from "../catalog/table"
import { ownLayout, type Layout } from "./layouts"
import type { Roles } from "./roles"
import { Rows } from "./rows"
import type { Sample } from "./sample"

/** The roles of the columns, completed by what only all rows can tell. */
export interface Conventions extends Roles {
  layout: Layout
  /** Only when it is not the default. */
  numbering?: "dense"
  scope: string[]
  /** Several trees share their bounds, and no column was found that tells them apart. */
  hasUnknownScope: boolean
  rootParent?: number | string
  rootDepth?: number
  firstBound?: number
}

export async function readConventions(
  dataSource: DataSource,
  roles: Roles,
  layout: Layout,
): Promise<Conventions> {
  const { bounds, depth } = roles
  const rows = new Rows(dataSource, roles)
  const isOwn = layout.name === ownLayout
  // The decorator indexes the right bound only for sparse numbering.
  const isSparse =
    isOwn &&
    rows.table.indexes.some(
      ({ name, columns }) =>
        columns.at(-1) === "rgt" &&
        name === dataSource.namingStrategy.indexName(rows.table.name, columns),
    )
  const scope = await findScope(rows, isSparse ? "rgt" : isOwn ? "lft" : undefined)
  const lowest = bounds && !isSparse ? await rows.lowest(bounds.left) : undefined
  return {
    ...roles,
    layout,
    numbering: isOwn && !isSparse ? "dense" : undefined,
    scope: scope ?? [],
    hasUnknownScope: !scope,
    rootParent: await findRootParent(rows),
    rootDepth: depth && (depth.ofRoots ?? (await rows.lowest(depth.column)) ?? layout.rootDepth),
    firstBound: lowest === undefined ? layout.firstBound : Math.min(lowest, 1),
  }
}

/** Columns that every child shares with its parent, and within which no left bound repeats. */
async function findScope(rows: Rows, ownIndexEnd?: string): Promise<string[] | undefined> {
  const { sample, bounds, depth, parent } = rows.roles
  if (!bounds) return []
  const [{ left, right }, treeId] = [bounds, rows.roles.treeId?.column]
  const isFree = (column: string): boolean =>
    ![left, right, depth?.column, treeId, ...(parent?.columns.slice(-1) ?? [])].includes(column)
  const leading = (bound?: string): string[][] =>
    rows.table.indexes
      .map(({ columns }) => columns.slice(0, Math.max(0, columns.indexOf(bound!))).filter(isFree))
      .filter((columns) => columns.length > 0)
  // Among roots alone, any unique column would pass.
  const hasChildren = sample.pairs.length > 0 || (await rows.someChild("1 = 1"))
  const single = rows.table.columns
    .filter((column) => isInteger(column) || /char|uuid|enum|^text/i.test(column.type))
    .flatMap(({ name }) => (isFree(name) && hasChildren ? [[name]] : []))

  // Our own index on a bound names the scope, even while the table has only one.
  for (const scope of [...leading(ownIndexEnd), [], ...leading(left), ...single]) {
    const sampled = scope.filter((column) => column in (sample.rows[0] ?? {}))
    const isShared = ({ child, parent }: Sample["pairs"][number]): boolean =>
      looseIdOf(sampled.map((each) => child[each])) ===
      looseIdOf(sampled.map((each) => parent[each]))
    if (!sample.pairs.every(isShared)) continue
    const differences = scope.map((column) => {
      const [own, parents] = [rows.of("c", column), rows.of("p", column)]
      return `${own} <> ${parents} OR (${own} IS NULL) <> (${parents} IS NULL)`
    })
    if (scope.length > 0 && (await rows.someChild(differences.join(" OR ")))) continue
    const place = [...scope, ...(treeId ? [treeId] : []), left].map((each) => rows.of("c", each))
    const repeats = `GROUP BY ${place.join(", ")} HAVING COUNT(*) > 1`
    if (!(await rows.some(rows.isNumbered, repeats))) return scope
  }
  return undefined
}

async function findRootParent(rows: Rows): Promise<number | string | undefined> {
  const { parent } = rows.roles
  if (!parent || parent.onDelete) return undefined
  const column = columnOf(rows.table, parent.columns[0])
  const own = rows.of("c", column.name)
  const key = rows.textOf("c", parent.targetColumns[0])
  if (await rows.some(`${own} IS NULL`)) return undefined
  const marks = isInteger(column) ? [0, -1] : isText(column) ? ["", "0"] : []
  for (const mark of marks) {
    const literal = typeof mark === "string" ? `'${mark}'` : mark
    if ((await rows.some(`${own} = ${literal}`)) && !(await rows.some(`${key} = '${mark}'`))) {
      return mark
    }
  }
  return column.nullable ? undefined : marks[0]
}
