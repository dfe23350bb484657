import { types } from "node:util"
import type { Dialect } from "../dialect"
import { list, raw, sql } from "../sql"
import { updateFromValues } from "./update-from-values"

/** better-sqlite3 has `inTransaction` and is synchronous; sqlite3 takes a callback. */
interface Client {
  inTransaction?: boolean
  exec(text: string, done: (error: unknown) => void): unknown
}

function succeeds(client: Client, text: string): Promise<boolean> {
  return new Promise((resolve) => {
    client.exec(text, (error) => resolve(!error))
    if (client.inTransaction !== undefined) resolve(true)
  })
}

export const sqlite: Dialect = {
  isSingleWriter: true,

  comparesLoosely: false,
  nullIsGreatest: false,
  subtreeDeletion: "unlink-first",
  truncation: "none",
  abortsOnError: false,
  mostParameters: 32_766,
  typeRules: { hasUnsigned: true, refusesMisfits: false, lowersUuids: false, indexesAnyType: true },
  foldsColumnNames: true,
  locksJoinedRows: false,

  // sqlite3 has several threads, so a stranger's statement could run after a BEGIN that was sent later.
  prepareDriver(driver) {
    if (String(driver.options.type) === "sqlite")
      Reflect.get(driver, "databaseConnection").serialize?.()
  },

  placeholder: () => "?",
  parameter(value) {
    if (typeof value === "boolean") return Number(value)
    if (typeof value !== "object" || !types.isDate(value)) return value
    return value.toISOString().replace("T", " ").replace("Z", "")
  },
  // TypeORM inlines numbers, so each key would need its own prepared statement.
  builderParameter: (value) => (typeof value === "number" ? String(value) : value),
  integer: (value) => sql`${value}`,
  text: (expression) => expression,
  concat: (beginning, rest) => sql`(${beginning} || ${rest})`,
  characters: (expression) => sql`length(${expression})`,
  sameValue: (a, b) => sql`${a} IS ${b}`,
  canReadChangedTable: () => true,
  canCarry: () => true,
  tupleList: (tuples) => sql`(VALUES ${tuples})`,
  nextInstant: (expression) => sql`strftime('%Y-%m-%d %H:%M:%f', ${expression}, '+0.001 seconds')`,

  insertedValue(driver, column, value) {
    if (value === undefined) return raw(driver.normalizeDefault(column) ?? "NULL")
    return column.type === "jsonb" ? sql`jsonb(${value})` : value
  },
  // TypeORM's runner for sqlite3 drops the rows of an INSERT.
  canReturnInserted: (driver) => driver.options.type === "better-sqlite3",
  lastKeyOf: ({ raw }) => Number(raw),
  assignRows: updateFromValues,
  matchedRows: ({ affected }) => affected!,

  factsAbout(table) {
    const { tablePath, tableName } = table.mapping.metadata
    const catalog = table.quotePath(tablePath.replace(/[^.]+$/, "sqlite_master"))
    return sql`SELECT CASE type WHEN 'trigger' THEN 'may-alter-rows' ELSE 'table' END AS kind,
      '' AS name, '' AS detail FROM ${catalog} WHERE tbl_name = ${tableName} COLLATE NOCASE`
  },
  collationKey(_table, _column, collation, value) {
    if (/^nocase$/i.test(collation)) return sql`hex(lower(${value}))`
    return /^rtrim$/i.test(collation) ? sql`hex(rtrim(${value}, ' '))` : sql`hex(${value})`
  },
  hash: (parts) => list(parts, " || ',' || "),

  // Any write statement takes the database's write lock, even one that changes no row.
  lockStatement: (table) => sql`UPDATE ${table} SET "version" = "version" WHERE 1 = 0`,
  async withLockTimeout(query, milliseconds, work) {
    const { records } = await query(sql`PRAGMA busy_timeout`)
    // A pragma takes no parameters.
    const waitFor = (time: unknown): Promise<unknown> =>
      query(raw(`PRAGMA busy_timeout = ${Number(time)}`))
    await waitFor(milliseconds)
    try {
      return await work()
    } finally {
      await waitFor(records[0].timeout)
    }
  },
  async transactionState(client: Client) {
    const isOpen = client.inTransaction ?? !(await succeeds(client, "BEGIN; COMMIT"))
    return isOpen ? "open" : "none"
  },
  // The only connection cannot be replaced.
  discard: (client) => succeeds(client as Client, "ROLLBACK"),
  classify({ code, message }) {
    if (String(message).includes("UNIQUE constraint failed")) return "duplicate"
    if (String(code).startsWith("SQLITE_BUSY")) return "conflict"
    // SQLite has no code for this, and does not translate its messages.
    return String(message).includes("no such table") ? "missing-table" : undefined
  },
}
