// The tree with its hidden rows spliced out. No column holds it, so these queries follow the parent
// column and count only the visible rows on their way.
import { isAround, keyNames, named } from "../../sql/pair-parts"
import { safeLevels } from "../../sql/recursion"
import { and, list, nothing, raw, sql, type Sql } from "../../sql/sql"
import type { TreeTable } from "../../sql/tree-table"

const to = raw("ns_to")
const from = raw("ns_from")

function isHidden(table: TreeTable, alias: Sql): Sql {
  return sql`${table.column(alias, table.mapping.deletedAt!)} IS NOT NULL`
}

/**
 * A derived table of each start row (origin), each row above or below it (key), and their distance.
 * A hidden row has the distance that it would have if it alone were restored. `ns_next` is the
 * distance of the rows one step further on. `start` is the condition for the rows called `alias`.
 */
export function bridgedPairs(
  table: TreeTable,
  direction: "up" | "down",
  start: (alias: Sql) => Sql,
  maxDistance?: number,
  alias = from,
): Sql {
  const { primary, parent, link } = table.mapping
  const isUp = direction === "up"
  const [near, far] = isUp ? [parent, link] : [link, parent]
  const path = raw(isUp ? "ns_above" : "ns_below")
  const limit = safeLevels(table)
  const origin = keyNames(table, "origin", path)
  const joinNames = near.map((_, index) => raw(`ns_join_${index}`))
  const carried = (row: Sql, distance: Sql): Sql =>
    sql`${list(table.columns(row, [...primary, ...near]))}, ${table.left(row)}, ${distance},
      ${distance} + CASE WHEN ${table.isLive(row)} THEN 1 ELSE 0 END`
  const step = (distance: Sql): Sql =>
    sql` UNION ALL SELECT ${list(origin)}, ${carried(to, distance)}, ${path}.ns_steps + 1 FROM ${path}`
  const goesOn = maxDistance !== undefined && sql`${path}.ns_next <= ${maxDistance}`
  // Either ends the walk in a damaged table. On the way down, any ring leads through the origin.
  const isNew = isUp
    ? sql`${table.left(to)} < ${path}.ns_left`
    : sql`NOT (${table.match(table.columns(to, primary), origin)})`
  const joins = table.match(
    table.columns(to, far),
    joinNames.map((name) => sql`${path}.${name}`),
  )

  // Where the recursion has to stop, one last step finds the rest by their bounds.
  const [outer, inner] = isUp ? [to, from] : [from, to]
  const between = raw("ns_between")
  const visibleBetween = sql`SELECT COUNT(*) FROM ${table.name} ${between} WHERE
    ${and(isAround(table, outer, between), isAround(table, between, inner), table.isLive(between))}`
  const beyondLimit = limit
    ? sql`${step(sql`${path}.ns_next + (${visibleBetween})`)} STRAIGHT_JOIN ${table.name} ${from}
      ON ${table.match(table.columns(from, primary), keyNames(table, "key", path))}
      STRAIGHT_JOIN ${table.name} ${to} ON ${isAround(table, outer, inner)}
      WHERE ${and(sql`${path}.ns_steps = ${limit}`, goesOn)}`
    : nothing

  const names = list([...keyNames(table, "origin"), ...keyNames(table, "key"), ...joinNames])
  return sql`(WITH RECURSIVE ${path} (${names}, ns_left, ns_distance, ns_next, ns_steps) AS (
      SELECT ${list(table.columns(alias, primary))}, ${carried(alias, raw("0"))}, 0
      FROM ${table.name} ${alias} WHERE ${start(alias)}
      ${step(sql`${path}.ns_next`)} JOIN ${table.name} ${to} ON ${joins}
      WHERE ${and(goesOn, isNew, limit && sql`${path}.ns_steps < ${limit}`)}${beyondLimit})
    SELECT * FROM ${path})`
}

/**
 * A derived table of visible rows (origin), with the parent columns of the highest row among each
 * and the hidden ones right above it. They name its nearest visible ancestor, or mark a root.
 */
export function shownParents(table: TreeTable, start: (alias: Sql) => Sql, alias = from): Sql {
  const { primary, parent } = table.mapping
  const [pair, top] = [raw("ns_pair"), raw("ns_top")]
  // CROSS JOIN keeps SQLite from starting with a scan of the table.
  return sql`(SELECT ${list(keyNames(table, "origin", pair))},
    ${named(table.columns(top, parent), keyNames(table, "parent"))}
    FROM ${bridgedPairs(table, "up", start, 1, alias)} ${pair} CROSS JOIN ${table.name} ${top}
    WHERE ${table.match(table.columns(top, primary), keyNames(table, "key", pair))}
    AND ${pair}.ns_next = 1 AND NOT ${hasHiddenParent(table, top)})`
}

export function hasHiddenParent(table: TreeTable, alias: Sql): Sql {
  const parent = raw("ns_parent")
  return sql`EXISTS (SELECT 1 FROM ${table.name} ${parent}
    WHERE ${table.joinsParent(alias, parent)} AND ${isHidden(table, parent)})`
}
