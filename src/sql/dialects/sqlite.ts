import { types } from "node:util"
import type { Dialect } from "../dialect"
import { nothing, raw, sql } from "../sql"
import { updateFromValues } from "./update-from-values"

export const sqlite: Dialect = {
  isSingleWriter: true,
  byPrimaryKey: nothing,
  comparesLoosely: false,
  subtreeDeletion: "unlink-first",
  truncation: "none",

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
  sameValue: (a, b) => sql`${a} IS ${b}`,
  deleteCanReadItsTable: () => true,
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

  // Any write statement takes the database's write lock, even one that changes no row.
  lockStatement: (table) => sql`UPDATE ${table} SET "version" = "version" WHERE 1 = 0`,
  async withLockTimeout(query, milliseconds, work) {
    const { records } = await query(sql`PRAGMA busy_timeout`)
    // A pragma takes no parameters.
    const waitFor = (time: unknown): Promise<unknown> =>
      query(raw(`PRAGMA busy_timeout = ${Number(time)}`))
    await waitFor(milliseconds)
    try {
      await work()
    } finally {
      await waitFor(records[0].timeout)
    }
  },
  isInTransaction: () => true,
  classify({ code, message }) {
    if (String(code).startsWith("SQLITE_BUSY")) return "conflict"
    // SQLite has no code for this, and does not translate its messages.
    return String(message).includes("no such table") ? "missing-table" : undefined
  },
}
