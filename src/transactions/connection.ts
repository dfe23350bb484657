import { QueryRunnerAlreadyReleasedError, type Driver, type QueryRunner } from "typeorm"
import { runSql, type Dialect, type Query, type TransactionState } from "../sql/dialect"
import { dialectOf } from "../sql/dialects"
import { Transaction } from "./transaction"

/** On a runner that a tree has used. Any other runner is TypeORM's alone. */
export const connectionKey = Symbol("connection")
export type Runner = QueryRunner & { [connectionKey]?: Connection; transactionDepth?: number }

/** How the layer above gets between a runner and its callers. */
export interface RunnerWrapping {
  hasForeignQuery(runner: QueryRunner): boolean
  wrapEvents(connection: Connection): void
  /** Gives the function that takes the wrappers off again. */
  wrapCalls(connection: Connection): () => void
}

let wrapping: RunnerWrapping | undefined

export function wrapRunnersWith(given: RunnerWrapping): void {
  wrapping = given
}

/** For each session that serves all callers, an object that its connections have in common. */
const sharedSessions = new WeakMap<Driver, object>()
const sessionsByName = new Map<string, object>()

/** For a driver whose connections are one session. Data sources on the same one take turns too. */
export function setSharedSession(driver: Driver, session: string | undefined): void {
  if (session === undefined) return void sharedSessions.delete(driver)
  if (!sessionsByName.has(session)) sessionsByName.set(session, {})
  sharedSessions.set(driver, sessionsByName.get(session)!)
}

export function isSharedSession(session: string | undefined): boolean {
  return session !== undefined && sessionsByName.has(session)
}

/** Whether all callers get the same runner. */
export function hasSharedRunner(driver: Driver): boolean {
  return dialectOf(driver).isSingleWriter || sharedSessions.has(driver)
}

/** What is known of a query runner. */
export class Connection {
  readonly dialect: Dialect
  /** Whether it serves all callers, as SQLite's does. */
  readonly isShared: boolean
  /** Connections with the same one take turns. */
  readonly session: object
  /** The current transaction, or the next one. */
  transaction = new Transaction(this)
  /** Made for one write, so that only this write's hooks can know of it. */
  isPrivate = false
  /** On MySQL each change of the schema commits a migration's transaction, and loses nothing. */
  isMigrating = false

  /** How many turns on it are running, one inside the other. */
  turns = 0
  openHooks = 0
  /** Whether the application's code runs inside each call of `query`. */
  readonly hasForeignQuery: boolean
  /** While set, the first write waits for calls that were made before it to send their statements. */
  headStart?: Promise<void>
  /** Whether a write has or awaits its turn, or a call that had to wait for one. */
  isBusy = false
  private calls = 0
  private unwrapCalls?: () => void
  private expectsBoundary = false

  constructor(readonly runner: Runner) {
    const { driver } = runner.connection
    this.dialect = dialectOf(driver)
    this.isShared = hasSharedRunner(driver)
    this.session = sharedSessions.get(driver) ?? this
    this.hasForeignQuery = wrapping?.hasForeignQuery(runner) === true
    wrapping?.wrapEvents(this)
  }

  readonly query: Query = (statement) => runSql(this.runner, this.dialect, statement)

  addCall(): void {
    this.calls++
    this.isBusy = true
    this.unwrapCalls ??= wrapping?.wrapCalls(this)
  }

  removeCall(): void {
    if (--this.calls > 0) return
    this.isBusy = false
    this.unwrapCalls?.()
    this.unwrapCalls = undefined
  }

  /** 1 in a transaction, and one more in each nested one. */
  get depth(): number {
    return this.runner.transactionDepth!
  }

  /** A BEGIN or ROLLBACK that fails leaves TypeORM's count wrong, and SQLite's runner is never replaced. */
  setDepth(transactionDepth: number): void {
    Object.assign(this.runner, { isTransactionActive: transactionDepth > 0, transactionDepth })
  }

  /** Starts or ends a transaction or a savepoint for the turn that is running. */
  async crossBoundary<T>(call: (runner: QueryRunner) => Promise<T>): Promise<T> {
    this.expectsBoundary = true
    try {
      return await this.transaction.unguarded(() => call(this.runner))
    } finally {
      this.expectsBoundary = false
    }
  }

  /** True once for each `crossBoundary`. */
  claimBoundary(): boolean {
    const isExpected = this.expectsBoundary
    this.expectsBoundary = false
    return isExpected
  }

  forgetTransaction(ended: Transaction): void {
    if (this.transaction === ended) this.transaction = new Transaction(this)
  }

  /** A released runner still holds its connection, which the pool may have lent to someone else. */
  checkNotReleased(): void {
    if (this.runner.isReleased) throw new QueryRunnerAlreadyReleasedError()
  }

  /** Asks the driver, which also knows of a transaction that SQL has begun or the server has ended. */
  async transactionState(): Promise<TransactionState> {
    this.checkNotReleased()
    return this.dialect.transactionState(await this.runner.connect())
  }

  /** For a connection that may still be in a transaction, which its next user would commit. */
  async discard(): Promise<void> {
    const { runner, dialect, isShared } = this
    const { databaseConnection } = runner as { databaseConnection?: object }
    const client = isShared ? await runner.connect() : databaseConnection
    if (client && !runner.isReleased) await dialect.discard(client, isShared).catch(() => undefined)
  }
}

/** It is kept on the runner that TypeORM made, so all proxies of that one share it. */
export function connectionOf(runner: Runner): Connection {
  return runner[connectionKey] ?? (realRunner(runner)[connectionKey] = new Connection(runner))
}

export function knownConnection(runner: Runner): Connection | undefined {
  return runner[connectionKey]
}

export function realRunner({ broadcaster }: QueryRunner): Runner {
  return Reflect.get(broadcaster, "queryRunner")
}
