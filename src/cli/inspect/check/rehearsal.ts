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
    const describe = async (): Promise<Map<string, string>> =>
      partsOf((await readCatalog(twin)).find(({ name }) => name === table.name)!)
    const before = await describe()
    for (const statement of statements) await twin.query(statement)
    const after = await describe()
    return [...before].filter(([part]) => !after.has(part)).map(([, name]) => name)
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

/** Each part of a table, keyed by all that it means, with the words that name it. */
function partsOf(table: Table): Map<string, string> {
  const on = (columns: string[]): string => columns.map(literal).join(", ")
  const parts: [string, ...unknown[]][] = [
    [`the primary key`, table.primary.toSorted()],
    ...table.columns.flatMap((column): typeof parts => [
      [`the type of ${on([column.name])}`, affinityOf(column), column.nullable, column.choices],
      [`the default of ${on([column.name])}`, meaningOf(column.fallback)],
      [`the collation of ${on([column.name])}`, column.collation?.toUpperCase() ?? "BINARY"],
      [`the expression of ${on([column.name])}`, meaningOf(column.computed?.expression)],
    ]),
    ...table.indexes.map(({ name, kind, columns, where, definition }): (typeof parts)[0] => [
      kind === "unique constraint"
        ? `the ${kind} on ${on(columns)}`
        : `the ${kind} ${literal(name)}`,
      columns,
      meaningOf(where),
      meaningOf(definition),
    ]),
    ...table.foreignKeys.map((key): (typeof parts)[0] => [
      `the foreign key on ${on(key.columns.toSorted())}`,
      {
        ...key,
        name: undefined,
        columns: key.columns.map((c, i) => [c, key.targetColumns[i]]).sort(),
        targetColumns: undefined,
      },
    ]),
    ...table.checks.map(({ expression }): (typeof parts)[0] => [
      `the check ${meaningOf(expression)}`,
    ]),
    ...table.extras.map((extra): (typeof parts)[0] => [extra]),
  ]
  return new Map(parts.map((part) => [JSON.stringify(part), part[0]]))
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
