import type { Column } from "../../mapping/tree-mapping"
import type { RowExtra } from "../../sql/node-row"
import { sql, type Sql } from "../../sql/sql"
import type { TreeTable } from "../../sql/tree-table"

declare module "../../sql/node-row" {
  interface NodeRow {
    /** With a path column: what it holds, and the text that the row adds to it. */
    path?: string | null
    segment?: string
  }
}

export function pathExtra(table: TreeTable): RowExtra {
  const { column, from } = table.mapping.path!
  return {
    selection: sql`${segmentOf(table, from)} AS ns_segment`,
    read(row, record, valueOf) {
      row.path = valueOf(column) as string | null
      row.segment = record.ns_segment ?? ""
    },
  }
}

/** The database spells the value, so that every process and migration gets the same text. */
function segmentOf(table: TreeTable, from: Column): Sql {
  const value = table.column(undefined, from)
  return table.dialect.isSingleWriter ? sql`CAST(${value} AS text)` : table.dialect.text(value)
}
