import type { TreeMapping } from "../../mapping/tree-mapping"
import type { Check, ParentOf, Report } from "../../reads/verify"
import { groupBy } from "../../shared/collections"
import { isNumbered, positionOf } from "../../sql/node-row"
import type { ScannedRow } from "../../sql/scan"
import { and, list, raw, sql, type Sql } from "../../sql/sql"
import type { TreeTable } from "../../sql/tree-table"
import { rootsOf } from "../../writes/roots"

/** Where a row's values stand among all. The database decides, since only it knows the collation. */
interface Ranks {
  order: number
  /** Null for a row that lacks a value, and so has no twin. */
  unique: number | null
}

export function ruleCheck(table: TreeTable): Check {
  const ranks = new Map<ScannedRow, Ranks>()
  return {
    selection: selectRanks(table),
    read: ({ ns_order = 0, ns_unique = null }, row) =>
      void ranks.set(row, {
        order: Number(ns_order),
        unique: ns_unique === null ? null : Number(ns_unique),
      }),
    run: (_, parentOf, report) => checkRules(table.mapping, ranks, parentOf, report),
  }
}

function selectRanks(table: TreeTable): Sql[] {
  const { orderBy, unique } = table.mapping
  const rank = (order: Sql[]): Sql => sql`DENSE_RANK() OVER (ORDER BY ${list(order)})`
  const order = orderBy.map(
    ({ column, direction }) => sql`${table.column(undefined, column)} ${raw(direction)}`,
  )
  const values = table.columns(undefined, unique)
  const areSet = and(...values.map((value) => sql`${value} IS NOT NULL`))
  return [
    ...(order.length > 0 ? [sql`${rank(order)} AS ns_order`] : []),
    ...(values.length > 0 ? [sql`CASE WHEN ${areSet} THEN ${rank(values)} END AS ns_unique`] : []),
  ]
}

function checkRules(
  mapping: TreeMapping,
  ranks: Map<ScannedRow, Ranks>,
  parentOf: ParentOf,
  report: Report,
): void {
  const { maxDepth = Infinity } = mapping
  for (const row of ranks.keys()) if (row.depth > maxDepth) report("too-deep", row)
  const placed = [...ranks.keys()].filter((row) => parentOf(row) !== undefined)
  for (const family of groupBy(placed, (row) => parentOf(row) ?? row.scopeId).values()) {
    const visible = family.filter(({ deletedAt }) => deletedAt === null)
    for (const [rank, twins] of groupBy(visible, (row) => ranks.get(row)!.unique))
      if (rank !== null && twins.length > 1) report("duplicate-sibling", twins)
    const sorted = inStoredOrder(mapping, family)
    for (let index = 1; index < sorted.length; index++) {
      const pair = sorted.slice(index - 1, index + 1)
      if (ranks.get(pair[0])!.order > ranks.get(pair[1])!.order) report("wrong-order", pair)
    }
  }
}

/** Those siblings that have a place which `orderBy` decides. */
function inStoredOrder(mapping: TreeMapping, family: ScannedRow[]): ScannedRow[] {
  if (!family[0].parent && rootsOf(mapping).orderedBy) return []
  return family.filter(isNumbered).sort((a, b) => positionOf(mapping, a) - positionOf(mapping, b))
}
