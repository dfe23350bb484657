import { scopeOfLine } from "../../mapping/scope-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf } from "../../mapping/values"
import { chunks, uniqueBy } from "../../shared/collections"
import type { NodeRow } from "../../sql/node-row"
import { keysPerStatement } from "../../sql/row-reader"
import { sql, type Sql } from "../../sql/sql"
import type { Writer } from "../../writes/writer"

/** Up to this many rows seek their neighbours in an index. For more, each family is read once. */
export const mostSought = 16

function familyId(mapping: TreeMapping, { parent, line }: NodeRow): string {
  return parent ? idOf(parent) : `\0${idOf(scopeOfLine(mapping, line))}`
}

/** Conditions that together cover all siblings of the rows. */
export function siblingConditions({ mapping, table }: Writer, rows: NodeRow[]): Sql[] {
  const oneOfEach = uniqueBy(rows, (row) => familyId(mapping, row))
  const parents = oneOfEach.flatMap(({ parent }) => (parent ? [parent] : []))
  return [
    ...[...chunks(parents, keysPerStatement)].map((some) =>
      table.isIn(undefined, mapping.parent, some),
    ),
    ...oneOfEach
      .filter(({ parent }) => !parent)
      .map(({ line }) => table.isChildOf(undefined, null, scopeOfLine(mapping, line))),
  ]
}

/** A subquery for what a row holds. */
export function storedIn({ table, read, rowWriter }: Writer, row: NodeRow, expression: Sql): Sql {
  return sql`(SELECT ${expression} FROM ${table.name} WHERE ${rowWriter.hasKeyOf([row])}${read.current})`
}
