// The statements of the commonest writes, for a sparse table that is one line.
import type { Values } from "../mapping/values"
import { prepare } from "./prepare"
import { hasChildren } from "./row-reader"
import { always, nothing, sql, type Sql } from "./sql"
import type { Tree } from "./tree"

function lastTwoOf({ mapping, table, shape }: Tree, link: Values, extras = nothing): Sql {
  const current = table.dialect.lockingRead ?? nothing
  return sql`SELECT ${shape.selection}${extras} FROM ${table.name}
    WHERE ${table.right()} <= (SELECT ${table.right()} FROM ${table.name}
      WHERE ${table.equals(undefined, mapping.link, link)}${current})
    ORDER BY ${table.right()} DESC LIMIT 2${current}`
}

/** A parent and the row whose right bound comes next below: its last child, if it has any. */
export const parentAndLast = prepare((tree, link: Values) => lastTwoOf(tree, link))

/** The same two, and a node with `ns_is_node` set, in any order. */
export const nodeParentAndLast = prepare((tree, key: Values, link: Values) => {
  const { mapping, table, shape } = tree
  const current = table.dialect.lockingRead ?? nothing
  return sql`SELECT * FROM (SELECT ${shape.selection},
      ${hasChildren(table, current)} AS ns_has_children, 1 AS ns_is_node FROM ${table.name}
      WHERE ${table.equals(undefined, mapping.primary, key)} LIMIT 1${current}) ns_node
    UNION ALL SELECT * FROM (${lastTwoOf(tree, link, sql`, ${always} AS ns_has_children, 0 AS ns_is_node`)}) ns_end`
})

/** The condition of a DELETE that spares a node with children. */
export const isChildless = prepare(({ mapping, table }, key: Values) => {
  const children = sql`SELECT 1 AS ns_one FROM ${table.name}
    WHERE ${table.equals(undefined, mapping.parent, key)}`
  // MySQL allows it only through a derived table that it must materialize.
  const allowed = table.dialect.deleteCanReadItsTable(mapping.driver)
    ? children
    : sql`SELECT 1 FROM (${children} LIMIT 1) ns_child`
  return sql`${table.equals(undefined, mapping.primary, key)} AND NOT EXISTS (${allowed})`
})
