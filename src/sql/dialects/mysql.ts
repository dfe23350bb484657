import type { Driver } from "typeorm"
import { typeName } from "../../mapping/column-types"
import type { Dialect } from "../dialect"
import { and, list, nothing, raw, sql, type Sql } from "../sql"

const defaultKeyword = raw("DEFAULT")
const inTransactionFlag = 1

const errors = {
  // MariaDB reports a write against a stale snapshot so, under innodb_snapshot_isolation.
  recordChanged: 1020,
  missingTable: 1146,
  lockWaitTimeout: 1205,
  // Also what Galera answers to the loser of a certification.
  deadlock: 1213,
}

/** TypeORM turns RETURNING on for MariaDB 10.5 and later, and never for MySQL. */
function isRecentMariadb(driver: Driver): boolean {
  return driver.isReturningSqlSupported("insert")
}

function lockStatement(table: Sql, names: string[]): Sql {
  return sql`INSERT INTO ${table} (name, version)
    VALUES ${list(names.map((name) => sql`(${name}, 1)`))}
    ON DUPLICATE KEY UPDATE version = version + 1`
}

/** MySQL 8 and MariaDB. */
export const mysql: Dialect = {
  isSingleWriter: false,
  lockingRead: raw(" LOCK IN SHARE MODE"),
  byPrimaryKey: raw(" FORCE INDEX (PRIMARY)"),
  // Both servers stop at 1,000 levels by default, MariaDB without an error.
  recursionLimit: 100,
  comparesLoosely: true,
  subtreeDeletion: "deepest-first",
  truncation: "commits",

  placeholder: () => "?",
  parameter: (value) => value,
  builderParameter: (value) => value,
  integer: (value) => sql`${value}`,
  text: (expression) => sql`CAST(${expression} AS CHAR)`,
  sameValue: (a, b) => sql`${a} <=> ${b}`,
  deleteCanReadItsTable: isRecentMariadb,
  // Longer text would move the temporary table to the disk.
  canCarry(driver, column) {
    const type = typeName(driver, column)
    if (/^(var)?char$/.test(type)) return Number(driver.getColumnLength(column)) <= 512
    return /^((tiny|small|medium|big)?int|decimal|double|date|datetime|timestamp|uuid)$/.test(type)
  },
  tupleList: (tuples) => sql`(${tuples})`,
  nextInstant: (expression, column, type) =>
    type === "date"
      ? sql`${expression} + INTERVAL 1 DAY`
      : sql`${expression} + INTERVAL ${10 ** (6 - (column.precision ?? 0))} MICROSECOND`,

  insertedValue(driver, column, value) {
    if (value === undefined) return defaultKeyword
    if (!driver.spatialTypes.includes(column.type)) return value
    return sql`ST_GeomFromText(${list(column.srid == null ? [value] : [value, column.srid])})`
  },
  canReturnInserted: isRecentMariadb,
  assignRows({ table, key, columns, rows, untouched }) {
    // The empty first SELECT lends the values the names and collations of their columns.
    const given = rows.map((row) => sql` UNION ALL SELECT ${list(row)}`)
    const changes = [
      ...columns.map((name) => sql`ns_row.${name} = ns_given.${name}`),
      ...untouched.map((name) => sql`ns_row.${name} = ns_row.${name}`),
    ]
    return sql`UPDATE
      (SELECT ${list([...key, ...columns])} FROM ${table} WHERE 1 = 0${list(given, "")}) ns_given
      STRAIGHT_JOIN ${table} ns_row FORCE INDEX (PRIMARY)
      ON ${and(...key.map((name) => sql`ns_row.${name} = ns_given.${name}`))}
      SET ${list(changes)}`
  },

  lockStatement,
  // A compound statement, since the driver refuses several statements in one text.
  opening: {
    isSupported: isRecentMariadb,
    statement: (table, name, select) => sql`BEGIN NOT ATOMIC START TRANSACTION;
      ${lockStatement(table, [name])};${select ? sql` ${select};` : nothing} END`,
    recordsIn: ({ records }) => records[0],
  },
  async withLockTimeout(query, milliseconds, work) {
    const { records } = await query(sql`SELECT @@SESSION.innodb_lock_wait_timeout AS previous`)
    const waitFor = (seconds: number): Promise<unknown> =>
      query(sql`SET SESSION innodb_lock_wait_timeout = ${seconds}`)
    await waitFor(Math.ceil(milliseconds / 1000))
    try {
      await work()
    } finally {
      await waitFor(Number(records[0].previous))
    }
  },
  isInTransaction: ({ raw }) =>
    ((raw?.serverStatus ?? inTransactionFlag) & inTransactionFlag) !== 0,
  classify({ errno }) {
    if (errno === errors.deadlock || errno === errors.recordChanged) return "conflict"
    if (errno === errors.lockWaitTimeout) return "lock-timeout"
    return errno === errors.missingTable ? "missing-table" : undefined
  },
}
