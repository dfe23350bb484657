import type { Driver, ObjectLiteral, QueryResult, QueryRunner } from "typeorm"
import type { TypeRules } from "../mapping/column-types"
import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import type { Sql } from "./sql"
import type { TableNames } from "./table-names"

/** The early releases of TypeORM 0.3 have no type parameter for the records. */
type Result = Omit<QueryResult, "records"> & { records: ObjectLiteral[] }

export type Query = (statement: Sql) => Promise<Result>

/** New values for many rows. Each row lists its key's values, then those of `columns`. */
export interface RowAssignment {
  table: Sql
  key: Sql[]
  columns: Sql[]
  rows: Values[]
  /** Columns that the database would change by itself. */
  untouched: Sql[]
  /** Follows the table's name. */
  byPrimaryKey: Sql
}

/** How several statements travel as one. */
export interface Compound {
  of(statements: Sql[]): Sql
  /** The rows of each SELECT. */
  recordsIn(result: QueryResult): ObjectLiteral[][]
}

export type TransactionState = "none" | "open" | "no-autocommit" | "aborted"

/** A row of `factsAbout`. `name` is that of a table or a column. */
export interface Fact {
  kind:
    | "table"
    | "may-alter-rows"
    | "primary-index"
    | "collation"
    | "cannot-roll-back"
    | "most-bytes"
    | "characters"
    | "bytes"
  name: string
  detail: string
}

/** All that differs between the databases. */
export interface Dialect {
  /** One connection serves all callers, and one writer locks the whole database. */
  readonly isSingleWriter: boolean
  /** Present where a plain read under the lock may show a snapshot older than the lock. */
  readonly lockingRead?: Sql
  /** Keeps a statement on a list of keys from scanning, and so locking, other rows. */
  readonly byPrimaryKey?: Sql
  /** An UPDATE or DELETE for a session that refuses those without a key in their WHERE. */
  withoutKeyCheck?(driver: Driver, statement: Sql): Sql
  /** Present where a recursive query is cut short: the levels that are safe to recurse. */
  readonly recursionLimit?: number
  /** Where the server tells them: the levels that it allows, and a prefix that allows any number. */
  recursionSetting?(driver: Driver): { levels: Sql; lifted: string } | undefined
  /** Whether the planner may look up all rows of a scope, and not the range of bounds in it. */
  overlooksRanges?: boolean
  /** Whether text that differs in case or accents may compare as equal. */
  readonly comparesLoosely: boolean
  readonly nullIsGreatest: boolean
  /** How a subtree is deleted without tripping, or nesting, the parent's foreign key. */
  readonly subtreeDeletion: "at-once" | "deepest-first" | "unlink-first"
  /** Whether TRUNCATE is there, and whether it can be part of a transaction. */
  readonly truncation: "transactional" | "commits" | "none"
  /** Whether a failed statement spoils its transaction, rather than only itself. */
  readonly abortsOnError: boolean
  readonly mostParameters: number
  readonly typeRules: TypeRules
  /** Whether a quoted name finds a column that is spelt in another case. */
  readonly foldsColumnNames: boolean
  /** Whether a SELECT with a lock must name its table, to spare a derived one that is joined. */
  readonly locksJoinedRows: boolean

  /** Runs once, when the driver has connected. */
  prepareDriver?(driver: Driver): void

  placeholder(position: number): string
  parameter(value: unknown): unknown
  /** The form of a key that a query builder binds, rather than writes into the text. */
  builderParameter(this: void, value: unknown): unknown
  /** A parameter where the database cannot infer that it is an integer. */
  integer(this: void, value: number): Sql
  text(expression: Sql): Sql
  concat(beginning: string, rest: Sql): Sql
  /** An expression for a column's value that compares as ORDER BY sorts it. */
  sortValue?(driver: Driver, column: Column, value: Sql): Sql
  /** The length of text. */
  characters(expression: Sql): Sql
  /** Equality that holds for two NULLs too, and can use an index. */
  sameValue(a: Sql, b: Sql): Sql
  /** Ends a subquery that finds one row with this value, where EXISTS might not use the index. */
  probeIndex?(column: Sql, value: Sql): Sql
  /** Whether an UPDATE or DELETE can have a subquery on its own table. */
  canReadChangedTable(driver: Driver): boolean
  /** Whether a column comes through a recursive query unchanged, and at little cost. */
  canCarry(driver: Driver, column: Column): boolean
  /** What follows IN when the left side has several columns. */
  tupleList(tuples: Sql): Sql
  /** The next instant after `expression` that the column can store. */
  nextInstant(expression: Sql, column: Column, type: string): Sql

  /** The value of a column in an INSERT; `undefined` asks for its default. */
  insertedValue(driver: Driver, column: Column, value: unknown): unknown
  canReturnInserted(driver: Driver): boolean
  /** Present where one INSERT's generated keys rise in the order of its rows. Gives the last. */
  lastKeyOf?(result: QueryResult): number
  /** Moves a key generator past keys that an INSERT gave itself. */
  skipUsedKeys?(table: Sql, tableName: string, column: Sql, columnName: string): Sql
  assignRows(assignment: RowAssignment): Sql

  /** The rows that an UPDATE or DELETE reached, whether or not they changed. */
  matchedRows(result: Pick<QueryResult, "raw" | "affected">): number

  /** Selects `Fact`s. */
  factsAbout(table: TableNames): Sql
  /** Text that is the same for all values which the column holds equal. */
  collationKey(table: TableNames, column: Column, collation: string, value: unknown): Sql
  /** Text that stands for all of the parts, and on the servers fits the name of a lock. */
  hash(parts: Sql[]): Sql

  /** Writes the lock rows of the given names, in order. */
  lockStatement(table: Sql, names: string[]): Sql
  compound?(driver: Driver): Compound | undefined
  withLockTimeout<T>(query: Query, milliseconds: number, work: () => Promise<T>): Promise<T>
  /** Present where a SAVEPOINT outside a transaction is no error, and has no effect. */
  ranOutsideTransaction?(result: QueryResult): boolean
  /** Asks on the driver's own connection, behind all that was sent on it. */
  transactionState(client: object): Promise<TransactionState>
  /** Ends whatever that connection is doing, after a ROLLBACK through TypeORM has failed. */
  discard(client: object, isOnlySession: boolean): Promise<unknown>
  /** Present where a pool may turn out to have one session only. */
  readonly server?: Server
  classify(
    error: DriverError,
  ): "conflict" | "lock-timeout" | "missing-table" | "duplicate" | "lacks-key" | undefined
}

/** How to question a server on a connection of its driver, past TypeORM. */
export interface Server {
  ask(this: void, client: object, text: string): Promise<ObjectLiteral[]>
  /** Selects a row that tells the session from all others, and `alone` if there can be no other. */
  readonly session: string
  /** A statement that fails where the database only imitates this one. */
  readonly trial?: string
}

export interface DriverError {
  code?: unknown
  errno?: unknown
  message?: unknown
}

export function runSql(runner: QueryRunner, dialect: Dialect, statement: Sql): Promise<Result> {
  const parameters: unknown[] = []
  const text = statement.toText((value) =>
    dialect.placeholder(parameters.push(dialect.parameter(value))),
  )
  return runner.query(text, parameters, true)
}
