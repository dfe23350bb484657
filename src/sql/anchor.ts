import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { and, raw, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

/** The nodes that a read starts from. Their bounds are looked up in the statement that uses them. */
export interface Anchor {
  where(this: void, alias: Sql): Sql
  /** Present if `where` also asks that the line needs no repair: `where` without that, and that alone. */
  parts?: { isNode(alias: Sql): Sql; isSound: Sql }
  isSingle: boolean
  /** Each node by itself, when there are several but not many. */
  few?: Anchor[]
}

const mostAsFew = 50

/** How many levels from an anchor a row may be; 0 is the anchor itself. */
export interface Distance {
  min: number
  max?: number
}

const from = raw("ns_from")
const any = raw("ns_any")

/** With `isStrict`, no node is found while the line of one needs a repair, and the read then asks why. */
export function anchorAt(
  table: TreeTable,
  keys: readonly Values[],
  withDeleted = false,
  isStrict = true,
): Anchor {
  const bound = keys.map((key) => key.map(table.dialect.builderParameter))
  const isNode = (alias: Sql): Sql =>
    and(
      table.isIn(alias, table.mapping.primary, bound),
      table.isNumbered(alias),
      table.isLive(alias, withDeleted),
    )
  const isSingle = keys.length === 1
  const isDamaged = isStrict ? table.lineIsDamaged : undefined
  const isSound =
    isDamaged &&
    sql`NOT EXISTS (SELECT 1 FROM ${table.name} ${any}
      WHERE ${table.isIn(any, table.mapping.primary, bound)} AND ${isDamaged(any)})`
  return {
    where: (alias) =>
      and(isNode(alias), isSound && (isSingle ? sql`NOT ${isDamaged(alias)}` : isSound)),
    parts: isSound ? { isNode, isSound } : undefined,
    isSingle,

    get few() {
      const areFew = keys.length > 1 && keys.length <= mostAsFew
      return areFew ? keys.map((key) => anchorAt(table, [key], withDeleted, false)) : undefined
    },
  }
}

/**
 * A column of a single anchor. As a subquery it lets the planner scan an index in order. MariaDB
 * does so only for a cheap one, so a condition on bounds adds `parts.isSound` by itself.
 */
export function valueAt(
  table: TreeTable,
  anchor: Anchor,
  column: Column,
  as: "column" | "sortValue" = "column",
): Sql {
  const isNode = anchor.parts?.isNode(from) ?? anchor.where(from)
  return sql`(SELECT ${table[as](from, column)} FROM ${table.name} ${from} WHERE ${isNode})`
}

/** Whether more must be known of a row's distance than whether it is 0. */
export function countsLevels({ min, max }: Distance): boolean {
  return min > 1 || max !== undefined
}

export function isWithin(levels: Sql, { min, max }: Distance): Sql {
  return and(min > 0 && sql`${levels} >= ${min}`, max !== undefined && sql`${levels} <= ${max}`)
}

export function isLimited({ min, max }: Distance): boolean {
  return min > 0 || max !== undefined
}
