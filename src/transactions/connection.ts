import type { QueryRunner } from "typeorm"
import { runSql, type Dialect, type Query } from "../sql/dialect"
import { dialectOf } from "../sql/dialects"
import { hasStatementHooks } from "./hooks"
import { Mutex } from "./mutex"
import { Transaction } from "./transaction"
import type { Pause, Turn } from "./turn"

const property = Symbol("connection")
type Runner = QueryRunner & { [property]?: Connection }

/** What is known of a query runner. It is kept on the runner, so its stand-ins share it. */
export class Connection {
  readonly dialect: Dialect
  readonly queue = new Mutex()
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
  private expectsBoundary = false

  constructor(readonly runner: QueryRunner) {
    this.dialect = dialectOf(runner.connection.driver)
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
    const { databaseConnection } = this.runner as { databaseConnection?: object }
    const client = this.dialect.isSingleWriter ? await this.runner.connect() : databaseConnection
    if (client) await this.dialect.discard(client).catch(() => undefined)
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
