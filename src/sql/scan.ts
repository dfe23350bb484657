import type { ObjectLiteral } from "typeorm"
import { compactIdOf, idOf, looseIdOf, type Values } from "../mapping/values"
import { indexBy } from "../shared/collections"
import type { NodeRow } from "./node-row"
import { list, nothing, sql, type Sql } from "./sql"
import type { Tree } from "./tree"

const noValues: Values = []

export interface ScannedRow extends NodeRow {
  /** Equal within a scope. The database decides, because only it knows the collation. */
  scopeId: string
  lineId: string
}

/** More to select, and what to do with each raw row. */
export interface ScanExtras {
  selection: Sql[]
  read(record: ObjectLiteral, row: ScannedRow): void
}

/** Reads the structure of many rows in one statement, and so from one snapshot. */
export async function scanRows(
  { mapping, table, shape }: Tree,
  records: (select: Sql) => Promise<ObjectLiteral[]>,
  condition: Sql,
  { order, extras }: { order?: Sql; extras?: ScanExtras } = {},
): Promise<ScannedRow[]> {
  const rank = mapping.scope.length
    ? sql`, DENSE_RANK() OVER (ORDER BY ${list(table.columns(undefined, mapping.scope))}) AS ns_scope`
    : nothing
  const selection = list([shape.selection, ...(extras?.selection ?? [])])
  const found = await records(sql`SELECT ${selection}${rank} FROM ${table.name}
    WHERE ${condition}${order ? sql` ORDER BY ${order}` : nothing}`)
  // In place, since this may be millions of rows.
  for (let index = 0; index < found.length; index++) {
    const record = found[index]
    const row = shape.read(record)
    const { key, link, parent, line, left, right, depth, deletedAt } = row
    const scopeId = String(record.ns_scope ?? "")
    const lineId = mapping.treeColumns.length > 0 ? `${scopeId}/${idOf(line.slice(-1))}` : scopeId
    found[index] = {
      key,
      link,
      parent,
      line: line.length > 0 ? line : noValues,
      left,
      right,
      depth,
      deletedAt,
      mayHaveChildren: true,
      readAt: -1,
      scopeId,
      lineId,
    } satisfies ScannedRow
    if (shape.isExtended) found[index] = { ...row, ...found[index] }
    extras?.read(record, found[index] as ScannedRow)
  }
  return found as ScannedRow[]
}

/** Finds rows by their key or link, also where the database lets the spelling differ. */
export function rowFinder<Row extends NodeRow>(
  { table }: Tree,
  rows: readonly Row[],
  by: "key" | "link",
  likely = rows,
): (values: Values) => Row | undefined {
  const exact = indexBy(likely, (row) => compactIdOf(row[by]))
  let loose: Map<string, Row> | undefined
  return (values) => {
    const row = exact.get(compactIdOf(values))
    if (row || !table.dialect.comparesLoosely) return row
    loose ??= indexBy(rows, (each) => looseIdOf(each[by]))
    return loose.get(looseIdOf(values))
  }
}

/** Gives null for a root, and undefined for a parent that is not among the rows. */
export function parentFinder<Row extends NodeRow>(
  tree: Tree,
  rows: readonly Row[],
): (row: Row) => Row | null | undefined {
  const named = new Set<string | number>()
  for (const { parent } of rows) if (parent) named.add(compactIdOf(parent))
  const find = rowFinder(
    tree,
    rows,
    "link",
    rows.filter(({ link }) => named.has(compactIdOf(link))),
  )
  return ({ parent }) => parent && find(parent)
}
