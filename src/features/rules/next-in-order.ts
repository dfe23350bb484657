// Finds a node's place under `orderBy` without reading its siblings. The database compares, so that
// its collation decides, and each statement is one step into the index on the sort columns.
import type { Column, SortColumn } from "../../mapping/tree-mapping"
import type { Family } from "../../numbering/numbering"
import type { NodeRow } from "../../sql/node-row"
import { and, list, raw, sql, type OptionalSql, type Sql } from "../../sql/sql"
import { siblingsAt } from "../../writes/places"
import type { Writer } from "../../writes/writer"
import { storedIn } from "./siblings"

/** A row to compare with. Its values stay in the database, where they keep their precision. */
interface Pivot {
  row: NodeRow
  nulls: Set<Column>
}

/** The sibling that sorts next after the node, among those that meet `filter`. Ties keep tree order. */
export async function nextInOrder(
  writer: Writer,
  family: Family,
  node: NodeRow,
  filter?: OptionalSql,
): Promise<NodeRow | null> {
  const { mapping, table, read } = writer
  const position = family.parent ? mapping.left : table.position[0]
  const terms: SortColumn[] = [...mapping.orderBy, { column: position, direction: "ASC" }]
  const siblings = and(siblingsAt(writer, family, node, true), filter)

  /** An index is read in one direction, so each change of direction takes another statement. */
  const firstWhere = async (condition: Sql, start: number): Promise<NodeRow | undefined> => {
    const { direction } = terms[start]
    const turn = terms.findIndex((term, index) => index > start && term.direction !== direction)
    const end = turn < 0 ? terms.length : turn
    const indexed = [
      ...mapping.parent,
      ...mapping.scope,
      ...terms.slice(0, end).map(({ column }) => column),
    ]
    const [row] = await read.where(
      and(siblings, condition),
      sql`ORDER BY ${table.seekOrder(indexed, direction)} LIMIT 1`,
    )
    if (!row || turn < 0) return row
    return firstWhere(isTied(writer, await pivotAt(writer, row), terms.slice(0, end)), end)
  }

  const pivot = await pivotAt(writer, node)
  for (let index = terms.length - 1; index >= 0; index--) {
    for (const isLater of laterRanges(writer, pivot, terms[index])) {
      const row = await firstWhere(
        and(isTied(writer, pivot, terms.slice(0, index)), isLater),
        index,
      )
      if (row) return row
    }
  }
  return null
}

async function pivotAt({ mapping, table, read, rowWriter }: Writer, row: NodeRow): Promise<Pivot> {
  const nullable = mapping.orderBy
    .map(({ column }) => column)
    .filter(({ isNullable }) => isNullable)
  if (nullable.length === 0) return { row, nulls: new Set() }
  const tests = nullable.map(
    (column, index) => sql`${table.column(undefined, column)} IS NULL AS ${raw(`ns_${index}`)}`,
  )
  const [record] = await read.records(
    sql`SELECT ${list(tests)} FROM ${table.name} WHERE ${rowWriter.hasKeyOf([row])}`,
  )
  return { row, nulls: new Set(nullable.filter((_, index) => Number(record[`ns_${index}`]))) }
}

function isTied(writer: Writer, { row, nulls }: Pivot, terms: SortColumn[]): Sql {
  const { table } = writer
  const columns = terms.map(({ column }) => column)
  const valueOf = (column: Column): Sql | null =>
    nulls.has(column) ? null : storedIn(writer, row, table.column(undefined, column))
  return table.seek(columns, columns.map(valueOf))
}

/** The values of one column that sort after the pivot's, in their order. */
function laterRanges(
  writer: Writer,
  { row, nulls }: Pivot,
  { column, direction }: SortColumn,
): Sql[] {
  const { mapping, table } = writer
  const name = table.column(undefined, column)
  const nullsComeLast = table.dialect.nullIsGreatest === (direction === "ASC")
  if (nulls.has(column)) return nullsComeLast ? [] : [sql`${name} IS NOT NULL`]
  const value = table.sortValue(undefined, column)
  const later = sql`${value} ${raw(direction === "ASC" ? ">" : "<")} ${storedIn(writer, row, value)}`
  const canBeNull = column.isNullable && !mapping.managed.includes(column)
  return canBeNull && nullsComeLast ? [later, sql`${name} IS NULL`] : [later]
}
