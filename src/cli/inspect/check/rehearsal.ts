// TypeORM changes a SQLite table by making a copy from what it understands of it, and dropping the
// original. The statements do not show what that loses, so they are tried on an empty twin.
import type { DataSource, DataSourceOptions } from "typeorm"
import { readCatalog } from "../catalog/read-catalog"
import { withoutParentheses } from "../catalog/sqlite-definition"
import type { Table, TableColumn } from "../catalog/table"
import { literal } from "../entity/code"

/** What the statements would take from the table or change in it. Rejects if they would fail. */
export async function rehearse(
  dataSource: DataSource,
  table: Table,
  statements: string[],
): Promise<string[]> {
  const schema: { sql: string; tbl_name: string }[] = await dataSource.query(
    "SELECT sql, tbl_name FROM sqlite_master WHERE sql IS NOT NULL ORDER BY type <> 'table', rowid",
  )
  const twin = await openInMemory(dataSource)
  try {
    await twin.query("PRAGMA foreign_keys = OFF")
    for (const { sql, tbl_name } of schema) {
      // Some tables are SQLite's own, or need an extension.
      await twin
        .query(sql)
        .catch((error) => (tbl_name === table.name ? Promise.reject(error) : undefined))
    }
    const describe = async (): Promise<Part[]> =>
      partsOf((await readCatalog(twin)).find(({ name }) => name === table.name)!)
    const before = await describe()
    for (const statement of statements) await twin.query(statement)
    const after = new Set((await describe()).map((part) => JSON.stringify(part)))
    return before.filter((part) => !after.has(JSON.stringify(part))).map(([name]) => name)
  } finally {
    await twin.destroy()
  }
}

function openInMemory(dataSource: DataSource): Promise<DataSource> {
  const { type, driver, nativeBinding, sqlJsConfig }: Record<string, unknown> = {
    ...dataSource.options,
  }
  const options = {
    type,
    driver,
    nativeBinding,
    sqlJsConfig,
    database: type === "sqljs" ? undefined : ":memory:",
  }
  const Source = dataSource.constructor as typeof DataSource
  return new Source(options as DataSourceOptions).initialize()
}

/** The words that name a part of a table, and then all that must stay the same in it. */
type Part = [string, ...unknown[]]

function partsOf({ primary, columns, indexes, foreignKeys, checks, extras }: Table): Part[] {
  const list = (names: string[]): string => names.map(literal).join(", ")
  return [
    ["the primary key", primary.toSorted()],
    ...columns.flatMap((column): Part[] => [
      [`the type of ${literal(column.name)}`, affinityOf(column), column.nullable, column.choices],
      [`the default of ${literal(column.name)}`, meaningOf(column.fallback)],
      [`the collation of ${literal(column.name)}`, column.collation?.toUpperCase() ?? "BINARY"],
      [`the expression of ${literal(column.name)}`, meaningOf(column.computed?.expression)],
    ]),
    ...indexes.map(({ name, kind, columns, where, definition }): Part => [
      `the ${kind} ${kind === "unique constraint" ? `on ${list(columns)}` : literal(name)}`,
      ...[columns, meaningOf(where), meaningOf(definition)],
    ]),
    ...foreignKeys.map(
      ({ columns, target, targetColumns, onDelete, onUpdate, deferrable }): Part => [
        `the foreign key on ${list(columns.toSorted())}`,
        columns.map((name, place) => [name, targetColumns[place]]).sort(),
        ...[target, onDelete, onUpdate, deferrable],
      ],
    ),
    ...checks.map(({ expression }): Part => [`the check ${meaningOf(expression)}`]),
    ...extras.map((extra): Part => [extra]),
  ]
}

/** Each copy puts an expression into one more pair of parentheses. */
function meaningOf(sql = "NULL"): string {
  return withoutParentheses(sql)
}

/** All that a type means to SQLite: https://www.sqlite.org/datatype3.html */
function affinityOf({ type }: TableColumn): number {
  return [/int/i, /char|clob|text/i, /blob|^$/i, /real|floa|doub/i].findIndex((rule) =>
    rule.test(type),
  )
}
