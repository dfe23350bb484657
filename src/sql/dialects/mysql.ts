import type { Driver, ObjectLiteral } from "typeorm"
import { typeName } from "../../mapping/column-types"
import type { Compound, Dialect, Fact } from "../dialect"
import { and, list, raw, sql, Sql } from "../sql"
import type { TableNames } from "../table-names"

const defaultKeyword = raw("DEFAULT")
const inTransactionFlag = 1
const autocommitFlag = 2

const mariadbRecursion = {
  // Two steps are kept for what follows the climb.
  levels: raw("(GREATEST(@@max_recursive_iterations, 2) - 2)"),
  lifted: "SET STATEMENT max_recursive_iterations = 4294967295 FOR ",
}

const errors = {
  // MariaDB reports a write against a stale snapshot so, under innodb_snapshot_isolation.
  recordChanged: 1020,
  duplicate: 1062,
  missingTable: 1146,
  updateWithoutKey: 1175,
  lockWaitTimeout: 1205,
  // Also what Galera answers to the loser of a certification.
  deadlock: 1213,
  // Group Replication's answer to the COMMIT of the loser of a conflict.
  rolledBackAtCommit: 3101,
}

/** TypeORM turns RETURNING on for MariaDB 10.5 and later, and never for MySQL. */
function isRecentMariadb(driver: Driver): boolean {
  return driver.isReturningSqlSupported("insert")
}

interface Client {
  query(text: string, values: [], done: (error: unknown, rows: ObjectLiteral[]) => void): void
  destroy(): void
}

function ask(client: object, text: string): Promise<ObjectLiteral[]> {
  return new Promise((resolve, reject) =>
    (client as Client).query(text, [], (error, rows) => (error ? reject(error) : resolve(rows))),
  )
}

function isOutsideTransaction(answer: ObjectLiteral | undefined): boolean {
  return ((answer?.serverStatus ?? inTransactionFlag) & inTransactionFlag) === 0
}

const compound: Compound = {
  of: (statements) => sql`BEGIN NOT ATOMIC ${list(statements, "; ")}; END`,
  recordsIn: ({ raw }) => (Array.isArray(raw) ? raw.slice(0, -1) : []),
}

function factsAbout({ mapping }: TableNames): Sql {
  const { metadata, lockTable } = mapping
  const schema = metadata.database ? sql`${metadata.database}` : sql`DATABASE()`
  const fact = (kind: Fact["kind"], name: string, detail: string): Sql =>
    raw(
      `SELECT '${kind}' AS kind, CAST(${name} AS CHAR) AS name, CAST(${detail} AS CHAR) AS detail`,
    )
  const isTable = (name: string): Sql => sql`TABLE_SCHEMA = ${schema} AND TABLE_NAME = ${name}`
  const engines = [metadata.tableName, lockTable.split(".").at(-1)!].map(
    (name) => sql`${fact("cannot-roll-back", "TABLE_NAME", "ENGINE")}
      FROM information_schema.TABLES WHERE ${isTable(name)}
      AND ENGINE IN (SELECT ENGINE FROM information_schema.ENGINES WHERE TRANSACTIONS = 'NO')`,
  )
  const columns = sql`FROM information_schema.COLUMNS WHERE ${isTable(metadata.tableName)}`
  const capacities = [
    sql`${fact("characters", "COLUMN_NAME", "CHARACTER_MAXIMUM_LENGTH")} ${columns}`,
    sql`${fact("bytes", "COLUMN_NAME", "CHARACTER_OCTET_LENGTH")} ${columns} AND DATA_TYPE LIKE '%text'`,
  ]
  return sql`${list(mapping.derived.length > 0 ? [...engines, ...capacities] : engines, " UNION ALL ")}
    UNION ALL ${fact("table", "''", "''")} FROM information_schema.TABLES
      WHERE ${isTable(metadata.tableName)}
    UNION ALL ${fact("primary-index", "''", "''")} FROM information_schema.STATISTICS
      WHERE ${isTable(metadata.tableName)} AND INDEX_NAME = 'PRIMARY'
    UNION ALL ${fact("may-alter-rows", "''", "''")} FROM information_schema.TABLES
      WHERE ${isTable(metadata.tableName)} AND TABLE_TYPE = 'VIEW'
    UNION ALL ${fact("may-alter-rows", "''", "''")} FROM information_schema.TRIGGERS
      WHERE EVENT_OBJECT_SCHEMA = ${schema} AND EVENT_OBJECT_TABLE = ${metadata.tableName}
    UNION ALL ${fact("collation", "COLUMN_NAME", "COLLATION_NAME")} ${columns}
      AND COLLATION_NAME IS NOT NULL
    UNION ALL ${fact("most-bytes", "''", "@@max_allowed_packet")}`
}

/** MySQL 8 and MariaDB. */
export const mysql: Dialect = {
  isSingleWriter: false,
  lockingRead: raw(" LOCK IN SHARE MODE"),
  byPrimaryKey: raw(" FORCE INDEX (PRIMARY)"),
  withoutKeyCheck(driver, statement) {
    if (isRecentMariadb(driver)) return sql`SET STATEMENT sql_safe_updates = 0 FOR ${statement}`
    const [head, ...rest] = statement.strings
    return new Sql(
      [head.replace(" ", " /*+ SET_VAR(sql_safe_updates = 0) */ "), ...rest],
      statement.values,
    )
  },
  // Both servers stop at 1,000 levels by default, MariaDB without an error.
  recursionLimit: 100,
  recursionSetting: (driver) => (isRecentMariadb(driver) ? mariadbRecursion : undefined),
  overlooksRanges: true,
  comparesLoosely: true,
  nullIsGreatest: false,
  subtreeDeletion: "deepest-first",
  truncation: "commits",
  abortsOnError: false,
  // The driver writes the values into the text.
  mostParameters: Infinity,
  typeRules: {
    hasUnsigned: true,
    refusesMisfits: false,
    lowersUuids: false,
    indexesAnyType: false,
  },
  foldsColumnNames: true,
  locksJoinedRows: false,

  placeholder: () => "?",
  parameter: (value) => value,
  builderParameter: (value) => value,
  integer: (value) => sql`${value}`,
  text: (expression) => sql`CAST(${expression} AS CHAR)`,
  concat: (beginning, rest) => sql`CONCAT(${beginning}, ${rest})`,
  characters: (expression) => sql`CHAR_LENGTH(${expression})`,
  // These are sorted by their position in the type, but compared as text.
  sortValue: (driver, column, value) =>
    /^(enum|set)$/.test(typeName(driver, column)) ? sql`${value} + 0` : value,
  sameValue: (a, b) => sql`${a} <=> ${b}`,
  canReadChangedTable: isRecentMariadb,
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
  assignRows({ table, key, columns, rows, untouched, byPrimaryKey }) {
    // The empty first SELECT lends the values the names and collations of their columns.
    const given = rows.map((row) => sql` UNION ALL SELECT ${list(row)}`)
    const changes = [
      ...columns.map((name) => sql`ns_row.${name} = ns_given.${name}`),
      ...untouched.map((name) => sql`ns_row.${name} = ns_row.${name}`),
    ]
    return sql`UPDATE
      (SELECT ${list([...key, ...columns])} FROM ${table} WHERE 1 = 0${list(given, "")}) ns_given
      STRAIGHT_JOIN ${table} ns_row${byPrimaryKey}
      ON ${and(...key.map((name) => sql`ns_row.${name} = ns_given.${name}`))}
      SET ${list(changes)}`
  },

  // Without the driver's FOUND_ROWS flag, only the message counts rows that stayed as they were.
  matchedRows: ({ raw, affected }) =>
    Number(/\d+/.exec(raw?.info ?? raw?.message)?.[0] ?? affected),

  factsAbout,
  collationKey(table, _, collation, value) {
    // The name of a collation starts with that of its character set.
    const text = sql`CONVERT(${value} USING ${table.quote(collation.split("_")[0])})
      COLLATE ${table.quote(collation)}`
    // Most collations ignore trailing spaces, which have weights all the same.
    return sql`HEX(WEIGHT_STRING(IF(${text} = RTRIM(${text}), RTRIM(${text}), ${text})))`
  },
  hash: (parts) => sql`LEFT(SHA2(CONCAT_WS(',', ${list(parts)}), 256), 40)`,

  lockStatement: (table, names) => sql`INSERT INTO ${table} (name, version)
    VALUES ${list(names.map((name) => sql`(${name}, 1)`))}
    ON DUPLICATE KEY UPDATE version = version + 1`,
  // A replacement for the usual driver may not take several results.
  compound: (driver) =>
    isRecentMariadb(driver) && !Reflect.get(driver.options, "driver") ? compound : undefined,
  async withLockTimeout(query, milliseconds, work) {
    const { records } = await query(sql`SELECT @@SESSION.innodb_lock_wait_timeout AS previous`)
    const waitFor = (seconds: number): Promise<unknown> =>
      query(sql`SET SESSION innodb_lock_wait_timeout = ${seconds}`)
    await waitFor(Math.ceil(milliseconds / 1000))
    try {
      return await work()
    } finally {
      await waitFor(Number(records[0].previous))
    }
  },
  ranOutsideTransaction: ({ raw }) => isOutsideTransaction(raw),
  async transactionState(client) {
    const answer: ObjectLiteral = await ask(client, "DO 1")
    if (isOutsideTransaction(answer)) return "none"
    return answer.serverStatus & autocommitFlag ? "open" : "no-autocommit"
  },
  discard: async (client, isOnlySession) =>
    isOnlySession ? ask(client, "ROLLBACK") : (client as Client).destroy(),
  server: { ask, session: "SELECT CONNECTION_ID() AS id, @@hostname AS host, @@port AS port" },
  classify({ errno }) {
    const { deadlock, recordChanged, rolledBackAtCommit } = errors
    if ([deadlock, recordChanged, rolledBackAtCommit].includes(errno as number)) return "conflict"
    if (errno === errors.updateWithoutKey) return "lacks-key"
    if (errno === errors.duplicate) return "duplicate"
    if (errno === errors.lockWaitTimeout) return "lock-timeout"
    return errno === errors.missingTable ? "missing-table" : undefined
  },
}
