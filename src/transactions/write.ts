import type { QueryResult, QueryRunner } from "typeorm"
import { runSql, type Dialect, type Query } from "../sql/dialect"
import type { Connection } from "../sql/row-reader"
import { raw, sql, type Sql } from "../sql/sql"
import { checkNotLost, markLost, migratingRunners } from "./lost-transactions"

/** Work that a write leaves for the end of its call, so that many rows are numbered at once. */
export interface DeferredWork {
  /** Whether a batch may put it off beyond the call that caused it. */
  readonly canWait: boolean
  flush(): Promise<void>
}

const runnersWithOldSnapshots = new WeakSet<QueryRunner>()

/**
 * One attempt at one write call, all or nothing. It opens a transaction, or a savepoint in the
 * caller's, only when the call turns out to touch structure.
 */
export class Session implements Connection {
  readonly clock: { now: number }
  readonly locks: Set<string>
  readonly deferred = new Map<object, DeferredWork>()
  /** By tree, for the layer above to keep. */
  readonly writers = new Map<object, object>()
  readonly joinsTransaction: boolean
  /** Further calls join this session, and their numbering waits for its end. */
  isBatch = false
  isCommitted = false
  retries = 0
  /** While `beginWith` runs, what the runner is to send in the place of its START TRANSACTION. */
  opening?: { statement: Sql; result?: QueryResult }

  private readonly nesting: number
  private readonly finalSteps: (() => Promise<void>)[] = []
  private readonly undoSteps: (() => void)[] = []
  private guard: "none" | "transaction" | "savepoint" = "none"
  private completedAt: number
  private hasLastingWrites = false
  private failure?: { error: unknown }

  constructor(
    readonly runner: QueryRunner,
    readonly dialect: Dialect,
    private readonly outer?: Session,
  ) {
    this.joinsTransaction = runner.isTransactionActive
    this.clock = outer?.clock ?? { now: 0 }
    this.completedAt = this.clock.now
    this.locks = new Set(this.joinsTransaction ? outer?.locks : [])
    this.nesting = outer ? outer.nesting + 1 : 0
  }

  readonly query: Query = (statement) => runSql(this.runner, this.dialect, statement)

  /** Sticks to the runner: later calls in its transaction could no longer tell. */
  get hasOldSnapshot(): boolean {
    return runnersWithOldSnapshots.has(this.runner)
  }

  markSnapshotOld(): void {
    runnersWithOldSnapshots.add(this.runner)
  }

  /** Only an attempt that left nothing behind can run again. */
  get isRepeatable(): boolean {
    return !this.joinsTransaction && !this.hasLastingWrites
  }

  /** Follows each write and commit on the runner. Outside a transaction, nothing can undo them. */
  noteWrite(): void {
    if (this.runner.isTransactionActive) return
    this.hasLastingWrites = true
    this.outer?.noteWrite()
  }

  allowRetries(retries: number): void {
    this.retries = Math.max(this.retries, retries)
    this.outer?.allowRetries(retries)
  }

  /** A last step inside the transaction, run if any structure changed. */
  beforeCommit(step: () => Promise<void>): void {
    this.finalSteps.push(step)
  }

  /** Puts something in memory back when the attempt fails. */
  onFailure(undo: () => void): void {
    this.undoSteps.push(undo)
  }

  /** Whether the session has a transaction or savepoint of its own. */
  get hasBegun(): boolean {
    return this.guard !== "none"
  }

  async begin(): Promise<void> {
    if (this.hasBegun) return
    this.isCommitted = false
    if (this.joinsTransaction) {
      await this.setSavepoint()
      this.guard = "savepoint"
    } else if (!this.runner.isTransactionActive) {
      this.guard = "transaction"
      await this.runner.startTransaction()
    }
  }

  /** Begins with a statement that does more than that. Resolves to its result, if it was sent. */
  async beginWith(statement: Sql): Promise<QueryResult | undefined> {
    this.opening = { statement }
    try {
      await this.begin()
      return this.opening.result
    } finally {
      this.opening = undefined
    }
  }

  /**
   * Runs a part of the call. Once a part has failed no other runs, even if the error was caught:
   * the server may have rolled back, and a statement would then commit on its own.
   */
  async step<T>(work: () => Promise<T> | T): Promise<T> {
    if (this.failure) throw this.failure.error
    try {
      return await work()
    } catch (error) {
      this.failure ??= { error }
      throw error
    }
  }

  /** Makes the stored bounds agree with the parent columns. */
  flush(): Promise<void> {
    return this.step(async () => {
      for (const [owner, work] of this.deferred) {
        this.deferred.delete(owner)
        await work.flush()
      }
    })
  }

  /** Everything that must precede the commit. */
  async complete(): Promise<void> {
    if (this.deferred.size > 0 || this.failure) await this.flush()
    if (this.completedAt === this.clock.now || this.isCommitted) return
    for (const step of this.finalSteps) await step()
    this.completedAt = this.clock.now
  }

  async finish(): Promise<void> {
    await this.complete()
    if (this.guard === "savepoint") await this.query(sql`RELEASE SAVEPOINT ${this.savepoint}`)
    if (this.guard === "transaction") await this.runner.commitTransaction()
    for (const undo of this.joinsTransaction ? this.undoSteps : []) this.outer?.onFailure(undo)
  }

  /** A rollback took the locks with it, and all that was written since the last settling. */
  forgetWrites(): void {
    this.deferred.clear()
    this.locks.clear()
    this.clock.now++
  }

  async abort(error: unknown): Promise<void> {
    this.failure ??= { error }
    if (this.isCommitted) return
    this.forgetWrites()
    for (const undo of this.undoSteps.reverse()) undo()
    try {
      if (this.guard === "savepoint") {
        await this.query(sql`ROLLBACK TO SAVEPOINT ${this.savepoint}`)
        await this.query(sql`RELEASE SAVEPOINT ${this.savepoint}`)
      } else if (!this.joinsTransaction && this.runner.isTransactionActive) {
        await this.runner.rollbackTransaction()
      }
    } catch {
      // The transaction or the connection is gone. The first error says why.
      markLost(this.runner, error)
      if (this.outer && this.joinsTransaction) this.outer.failure ??= { error }
    }
  }

  private async setSavepoint(): Promise<void> {
    const statement = sql`SAVEPOINT ${this.savepoint}`
    if (this.dialect.isInTransaction(await this.query(statement))) return
    if (!migratingRunners.has(this.runner)) markLost(this.runner)
    checkNotLost(this.runner)
    await this.query(sql`START TRANSACTION`)
    await this.query(statement)
  }

  private get savepoint(): Sql {
    return raw(`nested_set_${this.nesting}`)
  }
}
