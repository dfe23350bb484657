import type { ObjectLiteral } from "typeorm"
import { parentOrNull } from "../mapping/parent-values"
import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { storedValue } from "./node-row"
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

/** Joins `descendant` to `ancestor`, or to itself. With `seeks`, the descendants are looked up. */
export function liesWithin(table: TreeTable, descendant: Sql, ancestor: Sql, seeks = false): Sql {
  const own = (column: Column): Sql => table.column(ancestor, column)
  return and(
    seeks ? inLineOfRange(table, descendant, own) : table.same(descendant, table.mapping.line, own),
    sql`${table.left(descendant)} BETWEEN ${table.left(ancestor)} AND ${table.right(ancestor)}`,
  )
}

export function isAround(table: TreeTable, outer: Sql, inner: Sql): Sql {
  return and(liesWithin(table, inner, outer), sql`${table.left(outer)} < ${table.left(inner)}`)
}

/**
 * The line of a range of bounds. For a large subtree MariaDB would take a plain equality as its
 * only key, and fetch the whole line row by row. With a list it weighs the range against a scan.
 * Other lines give NULL and not false.
 */
export function inLineOfRange(table: TreeTable, alias: Sql, own: (column: Column) => Sql): Sql {
  const { line } = table.mapping
  if (line.length === 0 || !table.dialect.overlooksRanges) return table.same(alias, line, own)
  const [first, ...others] = line
  return and(
    isListed(table.column(alias, first), own(first), first.isNullable),
    table.same(alias, others, own),
  )
}

export function isListed(column: Sql, value: Sql, isNullable: boolean): Sql {
  const isIn = sql`${column} IN (${value}, NULL)`
  return isNullable ? sql`(${isIn} OR ${column} IS NULL AND ${value} IS NULL)` : isIn
}

/** The parent in a raw row that holds it as `ns_parent_0` and so on. */
export function parentInRecord({ mapping }: TreeTable, record: ObjectLiteral): Values | null {
  return parentOrNull(
    mapping,
    mapping.parent.map((column, index) =>
      storedValue(mapping, column, record[`ns_parent_${index}`]),
    ),
  )
}
