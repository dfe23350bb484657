import type { Dialect } from "../dialect"
import { list, nothing, raw, sql, type Sql } from "../sql"
import { updateFromValues } from "./update-from-values"

const defaultKeyword = raw("DEFAULT")

function lockStatement(table: Sql, names: (string | Sql)[]): Sql {
  return sql`INSERT INTO ${table} AS ns_lock ("name", "version")
    VALUES ${list(names.map((name) => sql`(${name}, 1)`))}
    ON CONFLICT ("name") DO UPDATE SET "version" = ns_lock."version" + 1`
}

export const postgres: Dialect = {
  isSingleWriter: false,
  byPrimaryKey: nothing,
  comparesLoosely: false,
  subtreeDeletion: "at-once",
  truncation: "transactional",

  placeholder: (position) => `$${position}`,
  parameter: (value) => value,
  builderParameter: (value) => value,
  integer: (value) => sql`CAST(${value} AS bigint)`,
  text: (expression) => sql`CAST(${expression} AS text)`,
  // IS NOT DISTINCT FROM cannot use an index.
  sameValue: (a, b) => sql`(${a} = ${b} OR (${a} IS NULL AND ${b} IS NULL))`,
  // With few distinct parents, the planner expects an early hit and scans the table for a leaf.
  probeIndex: (column, value) =>
    sql`${column} BETWEEN ${value} AND ${value} ORDER BY ${column} LIMIT 1`,
  deleteCanReadItsTable: () => true,
  canCarry: () => true,
  tupleList: (tuples) => sql`(${tuples})`,
  nextInstant(expression, column, type) {
    const step = type === "date" ? "1 day" : `${10 ** (6 - (column.precision ?? 6))} microseconds`
    return sql`${expression} + CAST(${step} AS interval)`
  },

  insertedValue(driver, column, value) {
    if (value === undefined) return defaultKeyword
    if (!driver.spatialTypes.includes(column.type)) return value
    const shape = sql`ST_GeomFromGeoJSON(${value})`
    const placed = column.srid == null ? shape : sql`ST_SetSRID(${shape}, ${column.srid})`
    return sql`CAST(${placed} AS ${raw(String(column.type))})`
  },
  canReturnInserted: () => true,
  skipUsedKeys(table, tableName, column, columnName) {
    const sequence = sql`pg_get_serial_sequence(${tableName}, ${columnName})`
    return sql`SELECT setval(${sequence}, GREATEST(MAX(${column}), nextval(${sequence}))) FROM ${table}`
  },
  assignRows(assignment) {
    // A first row of typed NULLs tells the server the types of the parameters below it.
    const { table, key, columns } = assignment
    const typed = [...key, ...columns].map(
      (name) => sql`(SELECT ${name} FROM ${table} WHERE false)`,
    )
    return updateFromValues({ ...assignment, rows: [typed, ...assignment.rows] })
  },

  lockStatement,
  // A text of two statements takes no parameters. The name is a hash of the table's, in hex digits.
  opening: {
    isSupported: () => true,
    statement: (table, name) => sql`START TRANSACTION; ${lockStatement(table, [raw(`'${name}'`)])}`,
  },
  async withLockTimeout(query, milliseconds, work) {
    const { records } = await query(sql`SELECT current_setting('lock_timeout') AS previous,
      set_config('lock_timeout', ${String(milliseconds)}, true)`)
    // After a failure the rollback restores the setting.
    await work()
    await query(sql`SELECT set_config('lock_timeout', ${records[0].previous}, true)`)
  },
  isInTransaction: () => true,
  classify({ code }) {
    if (code === "40001" || code === "40P01") return "conflict"
    if (code === "55P03") return "lock-timeout"
    return code === "42P01" ? "missing-table" : undefined
  },
}
