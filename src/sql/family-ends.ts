// The statements of the commonest writes on a sparse table.
import type { Values } from "../mapping/values"
import { prepare } from "./prepare"
import { hasChildren } from "./row-reader"
import { always, and, nothing, sql, type Sql } from "./sql"
import type { Tree } from "./tree"

/** How the parent is named, and whether the rows must be newer than the snapshot. */
export type Variant = `${"key" | "link"}${"" | ", current"}`

function currentIn({ table }: Tree, variant: Variant): Sql {
  return variant.endsWith("current") ? table.dialect.lockingRead! : nothing
}

function lastTwo(
  tree: Tree,
  variant: Variant,
  parent: Values,
  scope: Values,
  extras = nothing,
): Sql {
  const { mapping, table, shape } = tree
  const current = currentIn(tree, variant)
  const columns = variant.startsWith("key") ? mapping.primary : mapping.link
  const ofParent = (column: Sql): Sql =>
    sql`(SELECT ${column} FROM ${table.name} WHERE ${table.equals(undefined, columns, parent)}${current})`
  const ownTree = table.columns(undefined, mapping.treeColumns).map(ofParent)
  const upToParent = and(
    table.seek(mapping.line, [...scope, ...ownTree]),
    sql`${table.right()} <= ${ofParent(table.right())}`,
  )
  return sql`SELECT ${shape.checked(current)}${extras} FROM ${table.name} WHERE ${upToParent}
    ORDER BY ${table.seekOrder([...mapping.line, mapping.right], "DESC")} LIMIT 2${current}`
}

/** A parent, if it is in the scope, and the row whose right bound comes next: any last child. */
export const parentAndLast = prepare((tree, variant: Variant, parent: Values, scope: Values) =>
  lastTwo(tree, variant, parent, scope),
)

/** The same two and a node, in any order. The node may be one of them, and is then there twice. */
export const nodeParentAndLast = prepare(
  (tree, variant: Variant, parent: Values, scope: Values, key: Values) => {
    const { mapping, table, shape } = tree
    const current = currentIn(tree, variant)
    const ends = lastTwo(tree, variant, parent, scope, sql`, ${always} AS ns_has_children`)
    return sql`SELECT * FROM (SELECT ${shape.checked(current)},
      ${hasChildren(table, current)} AS ns_has_children FROM ${table.name}
      WHERE ${table.equals(undefined, mapping.primary, key)} LIMIT 1${current}) ns_node
    UNION ALL SELECT * FROM (${ends}) ns_end`
  },
)

/** The condition of a DELETE that spares a node which has children, is in another scope, or needs a repair. */
export const isLeafIn = prepare(({ mapping, table }, _: "", key: Values, scope: Values) => {
  const isNode = table.equals(undefined, mapping.primary, key)
  const canRead = table.dialect.canReadChangedTable(mapping.driver)
  const noRow = (condition: Sql): Sql => {
    const rows = sql`SELECT 1 AS ns_one FROM ${table.name} WHERE ${condition}`
    // MySQL allows it only through a derived table that it must materialize.
    return sql`NOT EXISTS (${canRead ? rows : sql`SELECT 1 FROM (${rows} LIMIT 1) ns_child`})`
  }
  const needsRepair = table.lineIsDamaged?.(table.name)
  return and(
    isNode,
    table.inScope(undefined, scope),
    noRow(table.equals(undefined, mapping.parent, key)),
    needsRepair && (canRead ? sql`NOT ${needsRepair}` : noRow(and(isNode, needsRepair))),
  )
})
