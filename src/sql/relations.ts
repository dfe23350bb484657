import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { countsLevels, isWithin, valueAt, type Anchor, type Distance } from "./anchor"
import { bridgedPairs, bridges, shownParents } from "./bridges"
import { depthSource } from "./measures"
import { inLineOfRange, isAround, keyNames } from "./pair-parts"
import { ancestorPairs, descendantPairs } from "./pairs"
import { and, list, or, raw, sql, tuple, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

export type Side = "before" | "after"

const from = raw("ns_from")
const to = raw("ns_to")
const oneLevel: Distance = { min: 1, max: 1 }
/** The start rows themselves, and for each hidden one the rows that take its place. */
export const ownLevel: Distance = { min: 0, max: 0 }

function isPaired(table: TreeTable, alias: Sql, pairs: Sql, distance: Distance): Sql {
  return sql`${tuple(table.columns(alias, table.mapping.primary))} IN
    (SELECT ${list(keyNames(table, "key"))} FROM ${pairs} ns_pairs
    WHERE ${isWithin(raw("ns_distance"), distance)})`
}

export function ancestorsOf(table: TreeTable, alias: Sql, anchor: Anchor, distance: Distance): Sql {
  return isPaired(
    table,
    alias,
    ancestorPairs(table, anchor, distance.max, countsLevels(distance)),
    distance,
  )
}

/** `mayScan` is for a read that takes no locks and does not negate the condition. */
export function descendantsOf(
  table: TreeTable,
  alias: Sql,
  anchor: Anchor,
  distance: Distance,
  mayScan = false,
): Sql {
  const { line, left, right } = table.mapping
  const depth = anchor.bridges ? undefined : table.mapping.depth
  const needsDepth = countsLevels(distance)
  // Planners misjudge a join of ranges, but scan a few named ones well.
  if (anchor.few && !(needsDepth && !depth)) {
    const ranges = anchor.few.map((each) => sql`(${descendantsOf(table, alias, each, distance)})`)
    return and(or(ranges), anchor.parts?.isSound)
  }
  if (!anchor.isSingle || (needsDepth && !depth)) {
    return isPaired(
      table,
      alias,
      descendantPairs(table, anchor, distance.max, needsDepth),
      distance,
    )
  }
  const own = (column: Column): Sql => valueAt(table, anchor, column)
  return and(
    mayScan ? inLineOfRange(table, alias, own) : table.same(alias, line, own),
    sql`${table.left(alias)} ${raw(distance.min > 0 ? ">" : ">=")} ${own(left)}`,
    sql`${table.left(alias)} < ${own(right)}`,
    needsDepth && isWithin(sql`${table.column(alias, depth!)} - ${own(depth!)}`, distance),
    anchor.parts?.isSound,
  )
}

/** The rows of a scope whose level, counted from 0 at the roots, is within the distance. */
export function atLevels(
  table: TreeTable,
  alias: Sql,
  distance: Distance,
  scope: Values,
  withDeleted?: boolean,
): Sql {
  const isLimited = distance.min > 0 || distance.max !== undefined
  if (!isLimited || !bridges(table.mapping, withDeleted))
    return and(table.inScope(alias, scope), isLimited && atStoredLevels(table, alias, distance))
  const isRoot = (row: Sql): Sql => table.isChildOf(row, null, scope)
  return isPaired(table, alias, bridgedPairs(table, "down", isRoot, distance.max), distance)
}

function atStoredLevels(table: TreeTable, alias: Sql, distance: Distance): Sql {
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

function follows(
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

export function childrenOf(table: TreeTable, alias: Sql, anchor: Anchor): Sql {
  if (anchor.bridges) return descendantsOf(table, alias, anchor, oneLevel)
  const { parent, link, scope } = table.mapping
  return and(
    follows(table, alias, anchor, parent, link),
    // Redundant, but the index on the parent has the scope before the left bound.
    anchor.isSingle && table.same(alias, scope, (column) => valueAt(table, anchor, column)),
  )
}

export function parentOf(table: TreeTable, alias: Sql, anchor: Anchor): Sql {
  if (anchor.bridges) return ancestorsOf(table, alias, anchor, oneLevel)
  return follows(table, alias, anchor, table.mapping.link, table.mapping.parent)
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

export function siblingsOf(
  table: TreeTable,
  alias: Sql,
  anchor: Anchor,
  { side, includeSelf }: { side?: Side; includeSelf?: boolean },
): Sql {
  const { parent, scope, left } = table.mapping
  const own = (column: Column): Sql => valueAt(table, anchor, column)
  const sameParent = anchor.bridges
    ? inShownFamily(table, alias, anchor)
    : table.same(alias, parent, own)
  if (!side && includeSelf) {
    return and(sameParent, table.same(alias, scope, own), sql`${own(left)} IS NOT NULL`)
  }
  const strict = side === "before" ? "<" : side === "after" ? ">" : "<>"
  return and(sameParent, comparedWith(table, alias, anchor, includeSelf ? `${strict}=` : strict))
}

function inShownFamily(table: TreeTable, alias: Sql, anchor: Anchor): Sql {
  const { parent, scope } = table.mapping
  const shown = (column: Column): Sql =>
    sql`(SELECT ${keyNames(table, "parent")[parent.indexOf(column)]}
      FROM ${shownParents(table, anchor.where)} ns_shown)`
  const isChild = (row: Sql): Sql =>
    and(
      table.same(row, parent, shown),
      table.same(row, scope, (column) => valueAt(table, anchor, column)),
    )
  return isPaired(table, alias, bridgedPairs(table, "down", isChild, 0, raw("ns_member")), ownLevel)
}

/**
 * Whether a row, or one below it, is visible. The bounds tell, but planners seek them poorly for
 * each row of a list. So the parent column is asked first, for a few levels.
 */
function showsAnything(table: TreeTable, alias: Sql, levels = 3): Sql {
  const below = raw(`ns_inner_${levels}`)
  const exists = (condition: Sql): Sql =>
    sql`EXISTS (SELECT 1 FROM ${table.name} ${below} WHERE ${condition})`
  const isChild = table.joinsParent(below, alias)
  return or([
    table.isLive(alias),
    levels > 0
      ? exists(and(isChild, showsAnything(table, below, levels - 1)))
      : and(exists(isChild), exists(and(isAround(table, alias, below), table.isLive(below)))),
  ])
}

/** `isSought` is for a few rows, for which a planner would still collect the parents of all. */
export function isLeaf(table: TreeTable, alias: Sql, withDeleted = false, isSought = false): Sql {
  const { parent, link } = table.mapping
  const child = raw("ns_child")
  const children = sql`FROM ${table.name} ${child} WHERE`
  const isLive = bridges(table.mapping, withDeleted)
    ? showsAnything(table, child)
    : table.isLive(child, withDeleted)
  const isChild = and(table.joinsParent(child, alias), isLive)
  if (!isSought) return sql`NOT EXISTS (SELECT 1 ${children} ${isChild})`
  const probe =
    parent.length === 1 &&
    table.dialect.probeIndex?.(table.column(child, parent[0]), table.column(alias, link[0]))
  // Of IS NULL, PostgreSQL would expect so few rows that it tests and sorts them all.
  return sql`(SELECT TRUE ${children} ${probe ? and(isLive, probe) : sql`${isChild} LIMIT 1`}) IS NOT TRUE`
}
