// What other programs leave in a table, as `autoRepair` looks for it. The conditions have no
// parameters and ride in statements that are sent anyway.
import { greatestInteger } from "../mapping/column-types"
import type { TreeMapping } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { NestedSetError } from "../shared/errors"
import { and, or, raw, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

/** A row in whose scope a rebuild is needed. */
export interface Damage {
  mapping: TreeMapping
  key: Values
  /** The keys of all rows that the write had asked for, if there may be others than that one. */
  named?: Values[]
}

const damageOf = new WeakMap<object, Damage>()

/** Marks an error as one that a rebuild of the row's scope would do away with. */
export function causedBy<E extends Error>(damage: Damage, error: E): E {
  damageOf.set(error, damage)
  return error
}

export function damageBehind(error: unknown): Damage | undefined {
  return damageOf.get(error as object)
}

const mended = new WeakSet<object>()

/** Makes a read start again, since another call's repair came between two of its statements. */
export function mendedMeanwhile(): Error {
  const error = new NestedSetError("NOT_NUMBERED", "The tree was repaired during this read.")
  mended.add(error)
  return error
}

export function wasMendedMeanwhile(error: unknown): boolean {
  return mended.has(error as object)
}

const loose = raw("ns_loose")
const above = raw("ns_above")

/** Whether the line of a row has rows without numbers. Each form of them is one seek in an index. */
export function hasUnnumbered(table: TreeTable, alias: Sql): Sql {
  const { scope, line, left, treeId, firstBound, lastBound, driver } = table.mapping
  const exists = (columns: typeof line, condition: Sql): Sql =>
    sql`EXISTS (SELECT 1 FROM ${table.name} ${loose}
      WHERE ${and(
        table.same(loose, columns, (column) => table.column(alias, column)),
        condition,
      )})`
  const isUnnumbered = sql`(${table.isNumbered(loose)}) IS NOT TRUE`
  const forms: Sql[] = []
  if (left.isNullable) forms.push(exists(line, sql`${table.left(loose)} IS NULL`))
  // A declared column may have a default, such as 0.
  if (!left.isVirtual)
    forms.push(
      exists(
        line,
        and(sql`${table.left(loose)} <= ${raw(String(Math.max(firstBound, 1)))}`, isUnnumbered),
      ),
    )
  if (treeId) {
    const column = table.column(loose, treeId.column)
    const isNotParked = sql`(${table.left(loose)} > ${raw(String(lastBound))}) IS NOT TRUE`
    if (treeId.column.isNullable)
      forms.push(exists(scope, and(sql`${column} IS NULL`, isNotParked)))
    if (!treeId.column.isVirtual && greatestInteger(driver, treeId.column))
      forms.push(exists(scope, and(sql`${column} = 0`, isUnnumbered, isNotParked)))
  }
  return or(forms)
}

/** Whether a row of a statement on the bare table lies elsewhere than its parent column says. */
export function isAtOdds(table: TreeTable, current: Sql): Sql {
  const { line, depth, rootDepth, ownParent } = table.mapping
  const row = table.name
  const isInside = and(
    table.same(above, line, (column) => table.column(row, column)),
    sql`${table.left(above)} < ${table.left(row)} AND ${table.right(row)} < ${table.right(above)}`,
    depth && sql`${table.column(above, depth)} + 1 = ${table.column(row, depth)}`,
  )
  const isOutside = sql`(SELECT (${isInside}) IS NOT TRUE FROM ${row} ${above}
    WHERE ${table.joinsParent(row, above)}${current}) IS TRUE`
  if (!depth) return isOutside
  const isDeepRoot = sql`${table.column(row, ownParent[0])} IS NULL
    AND ${table.column(row, depth)} <> ${raw(String(rootDepth))}`
  return or([isOutside, isDeepRoot])
}
