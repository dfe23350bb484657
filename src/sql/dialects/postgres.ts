import type { ObjectLiteral } from "typeorm"
import type { Dialect, TransactionState } from "../dialect"
import { list, nothing, raw, sql } from "../sql"
import { updateFromValues } from "./update-from-values"

const defaultKeyword = raw("DEFAULT")

interface Client {
  query(text: string): Promise<{ rows: ObjectLiteral[] }>
  end(): Promise<void>
  /** Recent releases of pg have these. */
  getTransactionStatus?(): string | null
  readyForQuery?: boolean
}

const states: Record<string, TransactionState> = { I: "none", T: "open", E: "aborted" }

async function ask(client: object, text: string): Promise<ObjectLiteral[]> {
  return (await (client as Client).query(text)).rows
}

async function transactionState(client: Client): Promise<TransactionState> {
  const known = client.readyForQuery && states[String(client.getTransactionStatus?.())]
  if (known) return known
  try {
    // A local setting outlasts its statement only in a transaction.
    await ask(client, "SELECT set_config('nested_set.probe', 'open', true)")
    const [{ state }] = await ask(
      client,
      "SELECT current_setting('nested_set.probe', true) AS state",
    )
    return state === "open" ? "open" : "none"
  } catch (error) {
    if (Object(error).code === "25P02") return "aborted"
    throw error
  }
}

export const postgres: Dialect = {
  isSingleWriter: false,

  comparesLoosely: false,
  nullIsGreatest: true,
  subtreeDeletion: "at-once",
  truncation: "transactional",
  abortsOnError: true,
  // PGlite 0.3 reads the count as a signed number.
  mostParameters: 32_767,
  typeRules: { hasUnsigned: false, refusesMisfits: true, lowersUuids: true, indexesAnyType: false },
  foldsColumnNames: false,
  locksJoinedRows: true,

  placeholder: (position) => `$${position}`,
  parameter: (value) => value,
  builderParameter: (value) => value,
  integer: (value) => sql`CAST(${value} AS bigint)`,
  text: (expression) => sql`CAST(${expression} AS text)`,
  concat: (beginning, rest) => sql`(CAST(${beginning} AS text) || ${rest})`,
  characters: (expression) => sql`char_length(${expression})`,
  // IS NOT DISTINCT FROM cannot use an index.
  sameValue: (a, b) => sql`(${a} = ${b} OR (${a} IS NULL AND ${b} IS NULL))`,
  // With few distinct parents, the planner expects an early hit and scans the table for a leaf.
  probeIndex: (column, value) =>
    sql`${column} BETWEEN ${value} AND ${value} ORDER BY ${column} LIMIT 1`,
  canReadChangedTable: () => true,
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
  // `setval` needs a further privilege, and could undo another writer's `nextval`. So it is kept
  // for a leap that no writer makes in the middle of a statement.
  skipUsedKeys: (table, tableName, column, columnName) => sql`SELECT CASE
      WHEN steps <= 100000 THEN (SELECT COUNT(*) FROM (SELECT nextval(id) FROM generate_series(1, steps)) ns_skipped)
      WHEN has_sequence_privilege(id, 'UPDATE') THEN setval(id, used) END
    FROM (SELECT seqrelid AS id, used, (used - nextval(seqrelid)) / seqincrement AS steps
      FROM pg_sequence, (SELECT MAX(${column}) AS used FROM ${table}) ns_keys
      WHERE seqrelid = to_regclass(pg_get_serial_sequence(${tableName}, ${columnName}))
      AND seqincrement > 0 AND has_sequence_privilege(seqrelid, 'USAGE, UPDATE')) ns_sequence`,
  assignRows(assignment) {
    // A first row of typed NULLs tells the server the types of the parameters below it.
    const { table, key, columns } = assignment
    const typed = [...key, ...columns].map(
      (name) => sql`(SELECT ${name} FROM ${table} WHERE false)`,
    )
    return updateFromValues({ ...assignment, rows: [typed, ...assignment.rows] })
  },

  matchedRows: ({ affected }) => affected!,

  factsAbout(table) {
    const oid = sql`to_regclass(${table.name.toText(String)})`
    const lengths = sql` UNION ALL SELECT 'characters', CAST(attname AS text),
      CAST(atttypmod - 4 AS text) FROM pg_attribute WHERE attrelid = ${oid} AND atttypmod > 4`
    // A domain has the output function of the type below it. The collation is read through JSON, since
    // servers before 12 lack that column.
    return sql`SELECT 'table' AS kind, '' AS name, '' AS detail FROM pg_class WHERE oid = ${oid}
      UNION ALL SELECT 'may-alter-rows', '', '' FROM pg_class c WHERE oid = ${oid}
        AND (relkind <> 'r' OR relrowsecurity OR relhasrules OR relhassubclass
          OR EXISTS (SELECT 1 FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal))
      UNION ALL SELECT 'collation', CAST(attname AS text), CAST(typname AS text) FROM pg_attribute
        JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_collation c ON c.oid = attcollation
        WHERE attrelid = ${oid}
        AND (CAST(typoutput AS text) LIKE '%citextout' OR to_jsonb(c) ->> 'collisdeterministic' = 'false')${table.mapping.derived.length > 0 ? lengths : nothing}`
  },
  // The empty subquery lends the value its column's type and collation, whose hash follows equality.
  collationKey: (table, column, _, value) => sql`CAST(hash_array_extended(ARRAY[COALESCE(
    (SELECT ${table.column(undefined, column)} FROM ${table.name} WHERE false), ${value})], 0) AS text)`,
  hash: (parts) =>
    sql`left(encode(sha256(convert_to(${list(parts, " || ',' || ")}, 'UTF8')), 'hex'), 40)`,

  lockStatement: (table, names) => sql`INSERT INTO ${table} AS ns_lock ("name", "version")
    VALUES ${list(names.map((name) => sql`(${name}, 1)`))}
    ON CONFLICT ("name") DO UPDATE SET "version" = ns_lock."version" + 1`,
  async withLockTimeout(query, milliseconds, work) {
    const { records } = await query(sql`SELECT current_setting('lock_timeout') AS previous,
      set_config('lock_timeout', ${String(milliseconds)}, true)`)
    // After a failure the rollback restores the setting.
    const result = await work()
    await query(sql`SELECT set_config('lock_timeout', ${records[0].previous}, true)`)
    return result
  },
  transactionState,
  // The pool drops a client that is ending. Its goodbye may never be answered.
  discard: async (client, isOnlySession) =>
    isOnlySession ? ask(client, "ROLLBACK") : void (client as Client).end().catch(() => undefined),
  server: {
    ask,
    // PGlite is a server in single-user mode, also when it is reached through a socket.
    session: `SELECT pg_backend_pid() AS id,
      CAST(extract(epoch FROM pg_postmaster_start_time()) AS text) AS since,
      EXISTS (SELECT 1 FROM pg_stat_activity WHERE backend_type = 'standalone backend') AS alone`,
    trial: "WITH RECURSIVE ns_trial (n) AS (SELECT 1) SELECT n FROM ns_trial",
  },
  classify({ code }) {
    if (code === "23505") return "duplicate"
    if (code === "40001" || code === "40P01") return "conflict"
    if (code === "55P03") return "lock-timeout"
    return code === "42P01" ? "missing-table" : undefined
  },
}
