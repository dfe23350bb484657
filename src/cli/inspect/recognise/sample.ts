import type { DataSource } from "typeorm"
import { idOf } from "../../../mapping/values"
import { groupBy, indexBy } from "../../../shared/collections"
import { isInteger, isText, quoteName, type Link, type Table } from "../catalog/table"

export type Row = Record<string, unknown>

/** Some rows of a table, and who is whose child among them. */
export interface Sample {
  table: Table
  rows: Row[]
  /** Whether these are all of the table's rows. */
  isWhole: boolean
  pairs: { child: Row; parent: Row }[]
  roots: Row[]
}

const longestText = 1000

/** Reads the first rows by key, with those columns that could have a part in a tree. */
export async function readSample(
  dataSource: DataSource,
  table: Table,
  size: number,
  parent?: Link,
): Promise<Sample> {
  const quote = (name: string): string => `t.${quoteName(dataSource, name)}`
  const keys = [...table.primary, ...(parent?.columns ?? []), ...(parent?.targetColumns ?? [])]
  const columns = table.columns.filter(
    (each) =>
      isInteger(each) || isText(each) || /^uuid/i.test(each.type) || keys.includes(each.name),
  )
  const values = columns.map((column, place) => {
    const name = quote(column.name)
    return `${isText(column) ? `SUBSTR(${name}, 1, ${longestText})` : name} AS c${place}`
  })
  const found: Row[] = await dataSource.query(
    `SELECT ${values.join(", ")} FROM ${table.path} t
    ORDER BY ${table.primary.map(quote).join(", ")} LIMIT ${size + 1}`,
  )
  const rows = found.map((row) =>
    Object.fromEntries(columns.map(({ name }, place) => [name, row[`c${place}`]])),
  )
  return linkRows({ table, rows, isWhole: rows.length <= size, pairs: [], roots: [] }, parent)
}

export function linkRows(sample: Sample, link?: Link): Sample {
  if (!link) return sample
  const byKey = indexBy(sample.rows, (row) => valueOf(row, ...link.targetColumns))
  const linked: Sample = { ...sample, pairs: [], roots: [] }
  for (const child of sample.rows) {
    const parent = byKey.get(valueOf(child, ...link.columns))
    if (parent && parent !== child) linked.pairs.push({ child, parent })
    else if (!parent && link.columns.some((name) => /^(0|-1|)$/.test(String(child[name] ?? "")))) {
      linked.roots.push(child)
    }
  }
  return linked
}

/** Equal for equal values, whichever type the driver gives them in. */
export function valueOf(row: Row, ...columns: string[]): string {
  return idOf(columns.map((name) => row[name]))
}

/** NaN for NULL, so that no comparison holds. */
export function numberOf(row: Row, column: string): number {
  return Number(row[column] ?? NaN)
}

/** The part of the items, from 0 to 1, that pass the test. It is 0 if there are none. */
export function shareOf<T>(items: T[], test: (item: T) => boolean): number {
  return items.length && items.filter(test).length / items.length
}

/** Tables get damaged, so a rule need not hold for every row. */
export function mostly<T>(items: T[], test: (item: T) => boolean): boolean {
  return shareOf(items, test) >= 0.75
}

export function commonest<T>(values: T[]): T | undefined {
  return [...groupBy(values, (value) => value)].sort(([, a], [, b]) => b.length - a.length)[0]?.[0]
}

export function countDistinct(rows: Row[], ...columns: string[]): number {
  return new Set(rows.map((row) => valueOf(row, ...columns))).size
}
