import type { Anchor } from "./anchor"
import { depthSource } from "./measures"
import { isAround, keyNames, liesWithin, named } from "./pair-parts"
import { safeLevels } from "./recursion"
import { and, list, nothing, raw, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

const from = raw("ns_from")
const to = raw("ns_to")
const up = raw("ns_up")

/** A derived table of each anchor (origin), each of its descendants (key), and their distance.
 * Rows beyond `maxDistance` may be among them. */
export function descendantPairs(
  table: TreeTable,
  anchor: Anchor,
  maxDistance?: number,
  needsDistance = true,
): Sql {
  const { primary } = table.mapping
  const source = depthSource(table)
  const rows = needsDistance ? source.rows : table.name
  const distance = needsDistance
    ? sql`${source.depth(to)} - ${source.depth(from)}`
    : sql`CASE WHEN ${table.left(to)} = ${table.left(from)} THEN 0 ELSE 1 END`
  const [origin, key] = [keyNames(table, "origin"), keyNames(table, "key")]
  const own = table.columns(from, primary)
  const pairs = sql`SELECT ${named(own, origin)}, ${named(table.columns(to, primary), key)},
    ${distance} AS ns_distance`
  const isInside = liesWithin(table, to, from, true)
  if (!table.dialect.recursionLimit) {
    return sql`(${pairs} FROM ${rows} ${from} JOIN ${rows} ${to} ON ${isInside} WHERE ${anchor.where(from)})`
  }
  // MariaDB scans the table for a plain join of ranges, but uses the index in a recursive step.
  return sql`(WITH RECURSIVE ${up} AS (
      SELECT ${named(own, origin)}, ${named(own, key)}, 0 AS ns_distance FROM ${table.name} ${from} WHERE ${anchor.where(from)}
      UNION ALL ${pairs} FROM ${up} STRAIGHT_JOIN ${rows} ${from} ON ${table.match(own, keyNames(table, "key", up))}
      STRAIGHT_JOIN ${rows} ${to} ON ${isInside} AND ${table.left(to)} > ${table.left(from)} WHERE ${up}.ns_distance = 0)
    SELECT * FROM ${up})`
}

/** The same for ancestors. Following the parent column beats scanning half the table by bounds. */
export function ancestorPairs(
  table: TreeTable,
  anchor: Anchor,
  maxDistance?: number,
  needsDistance = true,
): Sql {
  const { primary, parent, link } = table.mapping
  const { recursionLimit = Infinity } = table.dialect
  const limit = recursionLimit < (maxDistance ?? Infinity) ? safeLevels(table) : undefined
  const parentNames = keyNames(table, "parent")
  const carried = (alias: Sql): Sql =>
    list([...table.columns(alias, primary), ...table.columns(alias, parent), table.left(alias)])
  const names = list([...keyNames(table, "origin"), ...keyNames(table, "key"), ...parentNames])
  const step = sql`SELECT ${list(keyNames(table, "origin", up))}, ${carried(to)}`
  // A left bound that must fall with each step also ends the walk in a damaged table.
  const climbs = and(
    sql`${table.left(to)} < ${up}.ns_left`,
    maxDistance !== undefined && sql`${up}.ns_distance < ${maxDistance}`,
    limit && sql`${up}.ns_distance < ${limit}`,
  )
  const beyondLimit = limit
    ? sql` UNION ALL ${step}, ${farAncestors(table, limit, needsDistance)}`
    : nothing
  return sql`(WITH RECURSIVE ${up} (${names}, ns_left, ns_distance) AS (
      SELECT ${list(table.columns(from, primary))}, ${carried(from)}, 0
      FROM ${table.name} ${from} WHERE ${anchor.where(from)}
      UNION ALL ${step}, ${up}.ns_distance + 1 FROM ${up} JOIN ${table.name} ${to}
      ON ${table.match(
        table.columns(to, link),
        parentNames.map((name) => sql`${up}.${name}`),
      )}
      WHERE ${climbs}${beyondLimit})
    SELECT * FROM ${up})`
}

/**
 * Where the recursion has to stop, one last step finds the rest by their bounds. As a member of
 * the recursion it stays out of the planner's estimate, which would otherwise be the whole table.
 */
function farAncestors(table: TreeTable, limit: Sql, needsDistance: boolean): Sql {
  const { primary, depth } = table.mapping
  const between = raw("ns_between")
  let levels = raw("1")
  if (depth) levels = sql`${table.column(from, depth)} - ${table.column(to, depth)}`
  else if (needsDistance) {
    levels = sql`(SELECT COUNT(*) FROM ${table.name} ${between}
      WHERE ${liesWithin(table, between, to)} AND ${isAround(table, between, from)})`
  }
  return sql`${up}.ns_distance + (${levels}) FROM ${up} STRAIGHT_JOIN ${table.name} ${from}
    ON ${table.match(table.columns(from, primary), keyNames(table, "key", up))}
    STRAIGHT_JOIN ${table.name} ${to} ON ${isAround(table, to, from)} WHERE ${up}.ns_distance = ${limit}`
}
