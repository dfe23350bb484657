import type { DataSource, ObjectLiteral } from "typeorm"
import { groupBy } from "../../../shared/collections"
import { dialectOf } from "../../../sql/dialects"
import { usageError } from "../../failures"
import * as queries from "./queries"
import { conditionOf, readDefinition } from "./sqlite-definition"
import { familyOf, quoteName } from "./table"
import type { Check, Family, Link, Table, TableColumn, TableIndex } from "./table"

type Rows = ObjectLiteral[]

export async function readCatalog(dataSource: DataSource, schema?: string): Promise<Table[]> {
  dialectOf(dataSource.driver)
  const family = familyOf(dataSource)
  if (schema && family !== "postgres") throw usageError("--schema is for PostgreSQL only.")
  const actualSchema = family === "postgres" ? (schema ?? dataSource.driver.schema) : undefined
  const read = async (part: keyof queries.CatalogQueries): Promise<Map<string, Rows>> => {
    const query = queries[family][part]
    const parameters = family === "postgres" ? [actualSchema] : []
    const rows: Rows = query ? await dataSource.query(query, parameters) : []
    return groupBy(rows, (row) => row.table_name)
  }
  const columns = await read("columns")
  const foreignKeys = await read("foreignKeys")
  const indexes = await read("indexes")
  const checks = await read("checks")
  const triggers = await read("triggers")

  return [...(await read("tables"))].map(([name, [{ comment, definition }]]) => {
    const indexRows = indexes.get(name) ?? []
    const parts = actualSchema ? [actualSchema, name] : [name]
    const table: Table = {
      name,
      schema,
      path: parts.map((part) => quoteName(dataSource, part)).join("."),
      comment: comment || undefined,
      columns: (columns.get(name) ?? []).map((row) => toColumn(row, family)),
      primary: columnNames(indexRows.filter(({ kind }) => kind === "primary")),
      foreignKeys: byName(foreignKeys.get(name)).map(toForeignKey),
      indexes: byName(indexRows.filter(({ kind }) => kind !== "primary")).map((rows) =>
        toIndex(rows, family),
      ),
      checks: (checks.get(name) ?? []) as Check[],
      extras: (triggers.get(name) ?? []).map((trigger) => `the trigger "${trigger.name}"`),
    }
    if (definition) readDefinition(table, definition)
    return table
  })
}

/** TypeORM knows a computed column only by the words that it noted when it made the column. */
export async function useNotedExpressions(
  dataSource: DataSource,
  table: Table,
  tables: Table[],
): Promise<void> {
  const notes = tables.find(({ name }) => name === dataSource.metadataTableName)
  if (!notes || !table.columns.some(({ computed }) => computed)) return
  const rows: Rows = await dataSource.query(`SELECT * FROM ${notes.path}`)
  for (const { name, computed } of table.columns) {
    const noted = rows.find((row) => row.table === table.name && row.name === name)
    if (computed && noted) computed.expression = noted.value
  }
}

function toColumn(row: ObjectLiteral, family: Family): TableColumn {
  // TypeORM tells DEFAULT NULL from no default only on SQLite.
  const isNull = family !== "sqlite" && /^null(::.*)?$/i.test(row.fallback)
  return {
    name: row.name,
    type: row.type,
    nullable: isTrue(row.nullable),
    fallback: isNull || row.generated || row.expression ? undefined : (row.fallback ?? undefined),
    onUpdate: row.on_update ?? undefined,
    generated: row.generated ?? undefined,
    computed: row.expression
      ? { expression: row.expression, isStored: isTrue(row.is_stored) }
      : undefined,
    choices: row.choices ?? undefined,
    collation: row.collation ?? undefined,
    comment: row.comment || undefined,
  }
}

function toForeignKey(rows: Rows): Link {
  const [key] = rows
  return {
    name: key.name,
    columns: columnNames(rows),
    target: key.target,
    targetSchema: key.target_schema ?? undefined,
    targetColumns: rows.map((row) => row.target_column),
    onDelete: key.on_delete,
    onUpdate: key.on_update,
    deferrable: key.deferrable ?? undefined,
  }
}

function toIndex(rows: Rows, family: Family): TableIndex {
  const [{ name, kind, condition, definition }] = rows
  const whole = family === "mysql" ? rows.map((row) => row.definition).join(", ") : definition
  return {
    name,
    kind,
    columns: columnNames(rows),
    where: (family === "sqlite" && definition ? conditionOf(definition) : condition) ?? undefined,
    definition: (rows.some((row) => isTrue(row.is_special)) && whole) || undefined,
  }
}

function byName(rows: Rows = []): Rows[] {
  return [...groupBy(rows, (row) => row.name).values()]
}

function columnNames(rows: Rows): string[] {
  return rows.flatMap((row) => row.column_name ?? [])
}

function isTrue(value: unknown): boolean {
  return Number(value) === 1
}
