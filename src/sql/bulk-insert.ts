import type { ObjectLiteral } from "typeorm"
import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { indexBy } from "../shared/collections"
import type { Query } from "./dialect"
import { rowsSkipped } from "./row-writer"
import { list, nothing, sql, tuples } from "./sql"
import type { TreeTable } from "./tree-table"

/** From this many rows on, counting their keys is quicker than having them returned. */
const fewestCounted = 100

/**
 * Inserts rows of one line in one statement; `undefined` stands for a column's default.
 * Resolves to the `wanted` columns of each row, in order, under their database names.
 */
export async function insertRows(
  table: TreeTable,
  query: Query,
  {
    columns,
    rows,
    line,
    wanted,
  }: { columns: Column[]; rows: Values[]; line: Values; wanted: Column[] },
): Promise<ObjectLiteral[]> {
  const { dialect, mapping } = table
  const used = columns.flatMap((_, index) =>
    rows.some((row) => row[index] !== undefined) ? index : [],
  )
  const values = new Array<unknown>(rows.length * used.length)
  for (let index = 0; index < values.length; index++) {
    const at = used[index % used.length]
    const row = rows[Math.floor(index / used.length)]
    values[index] = dialect.insertedValue(mapping.driver, columns[at], row[at])
  }
  const names = used.map((index) => table.column(undefined, columns[index]))
  const insert = sql`INSERT INTO ${table.name} (${list(names)}) VALUES ${tuples(values, used.length)}`
  if (wanted.length === 0) {
    await query(insert)
    return rows.map(() => ({}))
  }

  // No database promises the order of returned rows, but the left bound tells them apart.
  const leftIndex = columns.indexOf(mapping.left)
  const selection = list(table.columns(undefined, [...wanted, mapping.left]))
  const readBack = async (some: Values[]): Promise<ObjectLiteral[]> => {
    const lefts = list(some.map((row) => row[leftIndex]))
    const { records } = await query(sql`SELECT ${selection} FROM ${table.name}
      WHERE ${table.inLine(undefined, line)} AND ${table.left()} IN (${lefts})${dialect.lockingRead ?? nothing}`)
    return records
  }
  const inOrder = (records: ObjectLiteral[]): ObjectLiteral[] => {
    if (records.length < rows.length) throw rowsSkipped(table)
    const leftOf = (record: ObjectLiteral): number => Number(record[mapping.left.databaseName])
    if (rows.every((row, index) => leftOf(records[index]) === row[leftIndex])) return records
    const byLeft = indexBy(records, leftOf)
    return rows.map((row) => byLeft.get(row[leftIndex] as number)!)
  }

  const [key] = wanted
  const canCount =
    dialect.lastKeyOf &&
    rows.length >= fewestCounted &&
    wanted.length === 1 &&
    key.generationStrategy === "increment" &&
    !used.includes(columns.indexOf(key))
  if (!canCount && dialect.canReturnInserted(mapping.driver))
    return inOrder((await query(sql`${insert} RETURNING ${selection}`)).records)
  const result = await query(insert)
  if (canCount) {
    // The keys are consecutive unless a trigger added rows, which the first row would show.
    const firstKey = dialect.lastKeyOf!(result) - rows.length + 1
    const [first] = await readBack(rows.slice(0, 1))
    if (first?.[key.databaseName] === firstKey)
      return rows.map((_, index) => ({ [key.databaseName]: firstKey + index }))
  }
  return inOrder(await readBack(rows))
}
