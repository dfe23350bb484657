// The rows that follow one row in tree order, as ranges that an index can seek.
// A comparison of rows would be shorter, but MariaDB cannot seek it, and it loses NULL scopes.
import type { Column } from "../mapping/tree-mapping"
import { valueAt, type Anchor } from "./anchor"
import { isListed } from "./pair-parts"
import { always, and, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

/** The columns of the parent and the line in which all rows of a listing agree. */
export interface Constants {
  /** Those that its condition holds to one value, or to NULL. */
  given?: Column[]
  /** Those that it compares with a node's, which may be either. */
  shared?: Column[]
}

/** Ranges that do not overlap, and together hold each row of a listing that follows `cursor`. */
export function rangesAfter(
  table: TreeTable,
  alias: Sql,
  cursor: Anchor,
  { given = [], shared = [] }: Constants,
): Sql[] {
  const { mapping, dialect } = table
  const needsLists = dialect.overlooksRanges
  const ranges: Sql[] = []
  // The ways in which a row can agree with the cursor in the columns so far.
  let agreeing = [always]
  const extend = (conditions: Sql[]): Sql[] =>
    agreeing.flatMap((prefix) => conditions.map((condition) => and(prefix, condition)))

  for (const column of new Set([...given, ...shared, ...mapping.line])) {
    const [own, theirs] = [table.column(alias, column), valueAt(table, cursor, column)]
    const isNullable = column.isNullable && !mapping.treeColumns.includes(column)
    const varies = !given.includes(column) && !shared.includes(column)
    if (varies) {
      const acrossNull = isNullable ? [followsAcrossNull(table, column, own, theirs)] : []
      const isGreater = sql`${table.sortValue(alias, column)} > ${valueAt(table, cursor, column, "sortValue")}`
      ranges.push(...extend([isGreater, ...acrossNull]))
    }
    if (needsLists) agreeing = extend([isListed(own, theirs, isNullable)])
    // PostgreSQL has no one comparison that finds NULL as well as a value in an index.
    else if (isNullable && dialect.nullIsGreatest && !given.includes(column))
      agreeing = extend([sql`${own} = ${theirs}`, sql`${own} IS NULL AND ${theirs} IS NULL`])
    else if (varies) agreeing = extend([table.same(alias, [column], () => theirs)])
  }
  const isLater = sql`${table.left(alias)} > ${valueAt(table, cursor, mapping.left)}`
  return [...extend([isLater]), ...ranges]
}

function followsAcrossNull(table: TreeTable, column: Column, own: Sql, theirs: Sql): Sql {
  if (table.dialect.nullIsGreatest) return sql`${own} IS NULL AND ${theirs} IS NOT NULL`
  // With IS NOT NULL, SQLite would ask of every row whether the cursor's value is NULL.
  const least = sql`SELECT MIN(${table.column(undefined, column)}) FROM ${table.name}`
  return sql`${own} >= CASE WHEN ${theirs} IS NULL THEN (${least}) END`
}
