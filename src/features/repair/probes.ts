// What other programs leave in a table. The conditions have no parameters, and ride in statements
// that are sent anyway.
import { greatestInteger } from "../../mapping/column-types"
import { nodeName } from "../../mapping/keys"
import type { TreeMapping } from "../../mapping/tree-mapping"
import type { Values } from "../../mapping/values"
import { NestedSetError } from "../../shared/errors"
import { causedBy } from "../../sql/damage"
import { besideUnnumbered, type RowProbe } from "../../sql/node-row"
import { and, or, raw, sql, type Sql } from "../../sql/sql"
import type { TreeTable } from "../../sql/tree-table"

const loose = raw("ns_loose")

const above = raw("ns_above")

/** Whether the line of a row has rows without numbers. Each form of them is one seek in an index. */
export function hasUnnumbered(table: TreeTable, alias: Sql): Sql {
  const { scope, line, left, treeId, firstBound, lastBound } = table.mapping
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
    if (!treeId.column.isVirtual && greatestInteger(table.mapping, treeId.column))
      forms.push(exists(scope, and(sql`${column} = 0`, isUnnumbered, isNotParked)))
  }
  return or(forms)
}

/** Whether a row of a statement on the bare table lies elsewhere than its parent column says. */
function isAtOdds(table: TreeTable, current: Sql): Sql {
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

export function rowProbe(table: TreeTable): RowProbe {
  const { mapping } = table
  return {
    selection: (current) => sql`${hasUnnumbered(table, table.name)} AS ns_beside_unnumbered,
      ${isAtOdds(table, current)} AS ns_at_odds`,
    check(records, rows, { areNamed, isUntouched }) {
      const named = (): Values[] => (areNamed ? rows.map(({ key }) => key) : [])
      records.forEach(({ ns_beside_unnumbered, ns_at_odds }, index) => {
        if (Number(ns_beside_unnumbered)) throw besideUnnumbered(mapping, rows[index].key, named())
        // Later, the write's own statements may be what bounds have yet to follow.
        if (Number(ns_at_odds) && isUntouched) throw outOfPlace(mapping, rows[index].key, named())
      })
    },
  }
}

function outOfPlace(mapping: TreeMapping, key: Values, named: Values[]): Error {
  const message = `${nodeName(mapping, key)} does not lie inside its parent's bounds. Run rebuild() first.`
  return causedBy({ mapping, key, named }, new NestedSetError("BROKEN_TREE", message))
}
