import type { QueryRunner } from "typeorm"
import { NestedSetError } from "../shared/errors"
import type { Dialect, TransactionState } from "../sql/dialect"
import { isRetryable } from "../sql/dialects"
import { StatementGuard } from "./statement-guard"

/** What a transaction needs of its connection. */
interface Host {
  readonly runner: QueryRunner
  readonly dialect: Dialect
  readonly depth: number
  readonly openHooks: number
  readonly isMigrating: boolean
  transactionState(): Promise<TransactionState>
  forgetTransaction(ended: Transaction): void
}

/** The turn of a call. */
interface Owner {
  readonly depth: number
}

/**
 * One transaction on a connection. Once a write has joined, it hears of each failed statement, since
 * a caught error can end it unnoticed: PostgreSQL answers the COMMIT with a rollback, and MySQL rolls
 * back at once after a deadlock and commits the later statements one by one.
 */
export class Transaction {
  private watches = false
  private claim?: { owner: Owner; isImplicit: boolean }
  private ending?: "committed" | "rolled back"
  private begin?: () => Promise<void>
  private sent = Infinity
  private isSnapshotOld = false
  private guard?: StatementGuard
  /** The statements of hooks that are nested deeper than this get a savepoint each. */
  private unguardedHooks = Infinity
  private loss?: { cause: unknown }
  /** A statement's error, until the transaction has proved to be alive. */
  private failure?: { cause: unknown }

  constructor(private readonly connection: Host) {}

  get isWatched(): boolean {
    return this.watches
  }

  watchFailures(): void {
    this.watches = true
  }

  /** The call that it belongs to. Without one it is the application's, and so are all calls in it. */
  get owner(): Owner | undefined {
    return this.claim?.owner
  }

  /** Whether TypeORM would have had none, or knows nothing of it because SQL began it. */
  get isImplicit(): boolean {
    return this.claim?.isImplicit === true
  }

  belongTo(owner: Owner, isImplicit = this.isImplicit): void {
    this.claim = { owner, isImplicit }
  }

  get outcome(): "committed" | "rolled back" | undefined {
    return this.ending
  }

  /** On a private runner: sends BEGIN, which waits for the first statement. */
  get start(): (() => Promise<void>) | undefined {
    return this.begin
  }

  startLater(start: () => Promise<void>): void {
    this.begin = start
  }

  /** Precedes our BEGIN, which takes this many statements. */
  noteStart(statements: number): void {
    this.begin = undefined
    this.sent = -statements
  }

  /** How many have gone to the server since our BEGIN, those of hooks and wrappers included. */
  get statements(): number {
    return this.sent
  }

  countStatement(): void {
    this.sent++
  }

  /** Whether a plain read could miss what was committed before a lock was taken. */
  get hasOldSnapshot(): boolean {
    return this.isSnapshotOld
  }

  noteOldSnapshot(): void {
    this.isSnapshotOld = true
  }

  guardHooks(): void {
    const { dialect, openHooks } = this.connection
    if (dialect.abortsOnError) this.unguardedHooks = openHooks
  }

  /** For statements that begin or end a savepoint, which cannot lie inside another of their own. */
  async unguarded<T>(send: () => Promise<T>): Promise<T> {
    const { unguardedHooks, connection } = this
    this.unguardedHooks = Math.max(unguardedHooks, connection.openHooks)
    try {
      return await send()
    } finally {
      this.unguardedHooks = unguardedHooks
    }
  }

  /** The driver's connection as a statement is to see it. */
  guarded(client: Promise<object>): Promise<object> {
    const { openHooks, depth } = this.connection
    const isForHook = openHooks > this.unguardedHooks && depth > 0
    const guard = isForHook ? (this.guard ??= new StatementGuard()) : this.guard
    return guard
      ? client.then((connected) => guard.wrap(connected, () => isForHook && !this.outcome))
      : client
  }

  watch<T>(sent: Promise<T>): Promise<T> {
    return sent.catch((cause: unknown) => {
      if (!this.guard?.hasMended(Object(cause).driverError)) this.failure ??= { cause }
      throw cause
    })
  }

  /** A rollback to a savepoint has worked, which shows it to be alive. */
  forgetFailure(): void {
    this.failure = undefined
  }

  /** It is gone, or holds a part of a write that could not be undone. */
  markLost(cause?: unknown): void {
    if (!this.connection.runner.isTransactionActive) return
    this.watchFailures()
    this.loss ??= { cause }
  }

  get isLost(): boolean {
    return this.loss !== undefined
  }

  get mayBeLost(): boolean {
    return !!this.loss || (!!this.failure && !this.connection.dialect.abortsOnError)
  }

  checkNotLost(): void {
    if (!this.loss && this.outcome !== "rolled back") return
    if (!this.loss) {
      const message = "The transaction that this call was made in has been rolled back."
      throw new NestedSetError("TRANSACTION_ABORTED", message)
    }
    const message =
      "This transaction cannot go on after an earlier failure, such as a deadlock. " +
      "Roll it back and start it again."
    throw new NestedSetError("WRITE_CONFLICT", message, this.loss)
  }

  /** Asks the database, if a statement has failed since it was last asked. */
  checkAlive(): Promise<void> | undefined {
    this.checkNotLost()
    return this.failure && !this.outcome ? this.probe(this.failure.cause) : undefined
  }

  private async probe(cause: unknown): Promise<void> {
    const { connection } = this
    const { abortsOnError } = connection.dialect
    if (connection.isMigrating && !abortsOnError) return
    const state = await connection.transactionState().catch(() => "none")
    if (state !== "none" && state !== "aborted") this.forgetFailure()
    // A rollback to a savepoint can still mend it.
    else if (abortsOnError) throw this.aborted()
    else this.markLost(cause)
    this.checkNotLost()
  }

  /** Follows TypeORM's COMMIT or ROLLBACK. */
  end(outcome: "committed" | "rolled back"): void {
    const { connection, failure } = this
    // A statement that nobody awaited may have failed just ahead of the COMMIT.
    const isFromServer = Object(failure?.cause).severity !== undefined
    const wasRefused = outcome === "committed" && isFromServer && connection.dialect.abortsOnError
    this.ending = wasRefused ? "rolled back" : outcome
    connection.forgetTransaction(this)
    if (wasRefused) throw this.aborted()
  }

  private aborted(): Error {
    const message =
      "A statement failed and its error was caught, so the database will not commit. " +
      "Put a statement that may fail in a transaction() of its own."
    const code = isRetryable(this.failure?.cause) ? "WRITE_CONFLICT" : "TRANSACTION_ABORTED"
    return new NestedSetError(code, message, this.failure)
  }
}
