// Queries for one node and its ancestors, short enough to be planned about as fast as a join.
// They take the node's key as the named parameters ns_key_0, ns_key_1 and so on.
import type { Column } from "../mapping/tree-mapping"
import { uniqueBy } from "../shared/collections"
import type { Frame } from "./framed-select"
import { safeLevels } from "./recursion"
import { and, list, raw, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

const path = raw("ns_path")
const row = raw("ns_row")

/**
 * A WITH clause for the given columns of the rows on the path, and those that it takes to climb.
 * It is empty for a node that lies too deep for the server, unless a prefix has `lifted` the limit.
 */
function climb(table: TreeTable, columns: Column[], lifted?: string): string {
  const { primary, parent, left, depth, rootDepth } = table.mapping
  const levels = lifted ? undefined : safeLevels(table)
  const carried = list(
    table.columns(
      row,
      uniqueBy([...columns, ...parent, left], (each) => each.databaseName),
    ),
  )
  const key = primary.map((_, index) => raw(`:ns_key_${index}`))
  const isNode = and(
    table.match(table.columns(row, primary), key),
    table.isNumbered(row),
    table.isLive(row),
    levels && sql`${table.column(row, depth!)} - ${raw(String(rootDepth))} < ${levels}`,
  )
  // A left bound that must fall with each step also ends the climb in a damaged table.
  return sql`${raw(lifted ?? "")}WITH RECURSIVE ${path} AS (SELECT ${carried} FROM ${table.name} ${row} WHERE ${isNode}
    UNION ALL SELECT ${carried} FROM ${path} JOIN ${table.name} ${row}
    ON ${table.joinsParent(path, row)} AND ${table.left(row)} < ${table.left(path)}) `.toText(
    String,
  )
}

/** The climb collects the columns that are wanted, so the table is not read again. */
export function carriedPath(
  table: TreeTable,
  alias: Sql,
  columns: Column[],
  lifted?: string,
): Frame {
  return {
    head: climb(table, columns, lifted),
    from: path.toText(String),
    orderBy: sql` ORDER BY ${table.left(alias)}`.toText(String),
  }
}

/** The climb collects keys, which the table is joined to. */
export function joinedPath(table: TreeTable, alias: Sql, lifted?: string): Frame {
  const { primary } = table.mapping
  const isOnPath = table.match(table.columns(alias, primary), table.columns(path, primary))
  return {
    head: climb(table, primary, lifted),
    join: sql` JOIN ${path} ON ${isOnPath}`.toText(String),
    orderBy: sql` ORDER BY ${table.left(path)}`.toText(String),
  }
}
