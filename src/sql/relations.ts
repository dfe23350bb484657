// Parts of the conditions for the rows that stand in some relation to a node.
import type { Column } from "../mapping/tree-mapping"
import { isWithin, valueAt, type Anchor, type Distance } from "./anchor"
import { depthSource } from "./measures"
import { keyNames } from "./pair-parts"
import { and, list, raw, sql, tuple, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

export type Side = "before" | "after"

const from = raw("ns_from")
const to = raw("ns_to")

/** The start rows themselves. */
export const ownLevel: Distance = { min: 0, max: 0 }

export function isPaired(table: TreeTable, alias: Sql, pairs: Sql, distance: Distance): Sql {
  return sql`${tuple(table.columns(alias, table.mapping.primary))} IN
    (SELECT ${list(keyNames(table, "key"))} FROM ${pairs} ns_pairs
    WHERE ${isWithin(raw("ns_distance"), distance)})`
}

export function atStoredLevels(table: TreeTable, alias: Sql, distance: Distance): Sql {
  const { depth, primary, rootDepth } = table.mapping
  if (distance.min === 0 && distance.max === 0) return table.isRoot(alias)
  if (depth) {
    const stored = table.column(alias, depth)
    // Rows without a depth stay in, so that the read can report them.
    return sql`(${isWithin(sql`${stored} - ${rootDepth}`, distance)} OR ${stored} IS NULL)`
  }
  const source = depthSource(table)
  return sql`(${tuple(table.columns(alias, primary))} IN (SELECT ${list(table.columns(to, primary))}
    FROM ${source.rows} ${to} WHERE ${isWithin(source.depth(to), distance)}) OR ${table.left(alias)} IS NULL)`
}

export function follows(
  table: TreeTable,
  alias: Sql,
  anchor: Anchor,
  own: Column[],
  theirs: Column[],
): Sql {
  if (anchor.isSingle) {
    const values = theirs.map((column) => valueAt(table, anchor, column))
    return table.match(table.columns(alias, own), values)
  }
  return sql`${tuple(table.columns(alias, own))} IN (SELECT ${list(table.columns(from, theirs))}
    FROM ${table.name} ${from} WHERE ${anchor.where(from)})`
}

/** The rows of a single anchor's scope that compare so with it in tree order. */
export function comparedWith(table: TreeTable, alias: Sql, anchor: Anchor, operator: string): Sql {
  const own = (column: Column): Sql => valueAt(table, anchor, column)
  return and(
    table.same(alias, table.mapping.scope, own),
    sql`${tuple(table.columns(alias, table.position))} ${raw(operator)} ${tuple(table.position.map(own))}`,
    anchor.parts?.isSound,
  )
}
