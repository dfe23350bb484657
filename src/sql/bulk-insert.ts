import { inspect } from "node:util"
import type { ObjectLiteral } from "typeorm"
import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { isRecord } from "../shared/checks"
import { chunks, indexBy } from "../shared/collections"
import type { Query } from "./dialect"
import { rowsSkipped } from "./row-writer"
import { list, nothing, sql, tuples } from "./sql"
import type { TreeTable } from "./tree-table"

const whole = { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity }
/** From this many rows on, counting their keys is quicker than having them returned. */
const fewestCounted = 100

/** Splits rows so that no statement has more parameters or bytes than the database takes. */
export function splitByLimits<Row>(
  { dialect, facts }: TreeTable,
  rows: readonly Row[],
  columnCount: number,
  valuesOf: (row: Row) => Values,
): Row[][] {
  const mostRows = Math.max(1, Math.floor(dialect.mostParameters / columnCount))
  if (facts.mostBytes === Infinity || rows.length === 1) return [...chunks(rows, mostRows)]
  const parts: Row[][] = []
  let free = 0
  for (const row of rows) {
    const bytes = valuesOf(row).reduce((sum: number, value) => sum + mostBytesOf(value), 0)
    if ((free -= bytes) < 0 || parts.at(-1)!.length === mostRows) {
      parts.push([])
      // The rest is for the statement's other clauses.
      free = 0.9 * facts.mostBytes - bytes
    }
    parts.at(-1)!.push(row)
  }
  return parts
}

/** As a literal, in which a character may take three bytes and a byte two digits. */
function mostBytesOf(value: unknown): number {
  if (typeof value === "string") return 3 * value.length + 4
  if (ArrayBuffer.isView(value)) return 2 * value.byteLength + 5
  return isRecord(value) || Array.isArray(value) ? mostBytesOf(inspect(value, whole)) : 32
}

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
