import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf } from "../../mapping/values"
import { groupBy } from "../../shared/collections"
import { checkNumbered, encloses, type NodeRow } from "../../sql/node-row"
import type { Sql } from "../../sql/sql"
import type { TreeTable } from "../../sql/tree-table"

/** The condition for all below a row. */
export function interiorOf(table: TreeTable, { line, left, right }: NodeRow): Sql {
  return table.inRange(undefined, line, left + 1, right - 1)
}

/** Tells the rows that lie inside another of the list from those that do not, each in tree order. */
export function splitOutermost(
  mapping: TreeMapping,
  rows: NodeRow[],
): { outermost: NodeRow[]; nested: NodeRow[] } {
  for (const row of rows) if (row.mayHaveChildren) checkNumbered(mapping, row)
  const outermost: NodeRow[] = []
  const nested: NodeRow[] = []
  for (const line of groupBy(rows, (row) => idOf(row.line)).values()) {
    let top: NodeRow | undefined
    for (const row of line.sort((a, b) => (a.left || 0) - (b.left || 0))) {
      if (top?.mayHaveChildren && encloses(top, row)) nested.push(row)
      else outermost.push((top = row))
    }
  }
  return { outermost, nested }
}
