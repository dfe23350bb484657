import { and, list, raw, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

/** Numbered names for the columns of a key, or of a parent, in a derived table. */
export function keyNames(
  { mapping }: TreeTable,
  prefix: "origin" | "key" | "parent",
  alias?: Sql,
): Sql[] {
  return (prefix === "parent" ? mapping.parent : mapping.primary).map((_, index) => {
    const name = raw(`ns_${prefix}_${index}`)
    return alias ? sql`${alias}.${name}` : name
  })
}

export function named(expressions: readonly Sql[], names: readonly Sql[]): Sql {
  return list(expressions.map((expression, index) => sql`${expression} AS ${names[index]}`))
}

/** Joins `descendant` to `ancestor`, or to itself. */
export function liesWithin(table: TreeTable, descendant: Sql, ancestor: Sql): Sql {
  return and(
    table.same(descendant, table.mapping.line, (column) => table.column(ancestor, column)),
    sql`${table.left(descendant)} BETWEEN ${table.left(ancestor)} AND ${table.right(ancestor)}`,
  )
}

export function isAround(table: TreeTable, outer: Sql, inner: Sql): Sql {
  return and(liesWithin(table, inner, outer), sql`${table.left(outer)} < ${table.left(inner)}`)
}
