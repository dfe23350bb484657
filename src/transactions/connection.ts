import type { Driver, QueryRunner } from "typeorm"
import { runSql, type Dialect, type Query } from "../sql/dialect"
import { dialectOf } from "../sql/dialects"
import { serverOf } from "../sql/dialects/servers"
import { hasStatementHooks } from "./hooks"
import { Mutex } from "./mutex"
import { Transaction } from "./transaction"
import type { Pause, Turn } from "./turn"

const property = Symbol("connection")
type Runner = QueryRunner & { [property]?: Connection }

const sharedSessions = new WeakMap<Driver, Mutex>()
const queuesBySession = new Map<string, Mutex>()

/** For a driver whose connections are one session. Data sources on the same one take turns too. */
export function setSharedSession(driver: Driver, session: string | undefined): void {
  if (session === undefined) return void sharedSessions.delete(driver)
  if (!queuesBySession.has(session)) queuesBySession.set(session, new Mutex())
  sharedSessions.set(driver, queuesBySession.get(session)!)
}

export function isSharedSession(session: string | undefined): boolean {
  return session !== undefined && queuesBySession.has(session)
}

/** Whether all callers get the same runner. */
export function hasSharedRunner(driver: Driver): boolean {
  return dialectOf(driver).isSingleWriter || sharedSessions.has(driver)
}

/** What is known of a query runner. It is kept on the runner, so its stand-ins share it. */
export class Connection {
  readonly dialect: Dialect
  /** Whether it serves all callers, as SQLite's does. */
  readonly isShared: boolean
  readonly queue: Mutex
  /** The innermost turn that is running. */
  holder?: Turn
  /** The open pause that takes every call on the runner, if there is one. */
  pauseForAll?: Pause
  openHooks = 0
  /** The current transaction, or the next one. */
  transaction: Transaction
  /** Made for one call, so that only this call's hooks can know of it. */
  isPrivate = false
  /** On MySQL each change of the schema commits a migration's transaction, and loses nothing. */
  isMigrating = false
  /** While TypeORM starts or ends a transaction: how deep it was before. */
  depthBefore?: number
  private expectsBoundary = false

  constructor(readonly runner: QueryRunner) {
    const { driver } = runner.connection
    this.dialect = dialectOf(driver)
    this.isShared = hasSharedRunner(driver)
    this.queue = sharedSessions.get(driver) ?? new Mutex()
    this.transaction = new Transaction(this)
  }

  readonly query: Query = (statement) => runSql(this.runner, this.dialect, statement)

  /** Whether nothing can come between a statement and its result, so that it needs only the queue. */
  get isUndisturbed(): boolean {
    return (
      this.queue.isFree && !this.transaction.isWatched && !hasStatementHooks(this.runner.connection)
    )
  }

  /** Starts or ends a transaction for the turn that is running, which must not queue again. */
  async crossBoundary(call: (runner: QueryRunner) => Promise<void>): Promise<void> {
    this.expectsBoundary = true
    try {
      await call(this.runner)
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

  /** For a connection that may still be in a transaction, which its next user would commit. */
  async discard(): Promise<void> {
    const { runner, dialect, isShared } = this
    const { databaseConnection } = runner as { databaseConnection?: object }
    const client = isShared ? await runner.connect() : databaseConnection
    if (!client) return
    // The only session cannot be replaced.
    const server = isShared ? serverOf(dialect) : undefined
    const ending = server ? server.ask(client, "ROLLBACK") : dialect.discard(client)
    await ending.catch(() => undefined)
  }
}

export function knownConnection(runner: Runner): Connection | undefined {
  return runner[property]
}

export function connectionOf(runner: Runner): Connection {
  return (runner[property] ??= new Connection(runner))
}

/** The same runner with some properties replaced. Builders hand it on, and those with it. */
export function standInFor(runner: QueryRunner, properties: object): QueryRunner {
  return new Proxy(runner, {
    get: (target, name) => Reflect.get(Object.hasOwn(properties, name) ? properties : target, name),
  })
}
