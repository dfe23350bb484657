import { QueryResult } from "typeorm"
import { NestedSetError } from "../shared/errors"
import { isRetryable } from "../sql/dialects"
import { raw } from "../sql/sql"
import type { Connection } from "./connection"
import { Outbox, startTransaction } from "./outbox"
import type { StatementGuard } from "./statement-guard"

const opening = /^(START TRANSACTION|SET TRANSACTION ISOLATION LEVEL [A-Z ]+)$/
const setsSavepoint = /(^|;)\s*SAVEPOINT\b/i
// MySQL commits ahead of a change of the schema.
const endsSavepoints = /(^|;)\s*(RELEASE|ROLLBACK|COMMIT|CREATE|ALTER|DROP|TRUNCATE)\b/i

/** For a statement that was not sent. Another package's wrapper of `query` may read the result. */
function emptyResult(isStructured: boolean): unknown {
  return isStructured ? Object.assign(new QueryResult(), { raw: [] }) : []
}

/**
 * One transaction on a connection. Once a write has joined, it sees each statement, since a caught
 * error can end it unnoticed: PostgreSQL answers the COMMIT with a rollback, and MySQL rolls back
 * at once after a deadlock and commits the later statements one by one.
 */
export class Transaction {
  readonly outbox: Outbox
  isWatched = false
  /** Opened for the tree's sake, where TypeORM would have had none. */
  isImplicit = false
  /** The hooks that were running already when it began. */
  hooksAround = 0
  /** While set, the statements that start it go to the outbox. */
  isOpening = false
  /** Whether a COMMIT or ROLLBACK comes from TypeORM, rather than from SQL text. */
  isEnding = false
  isCommitted = false
  /** Whether a plain read could miss what was committed before a lock was taken. */
  hasOldSnapshot = false
  guard?: StatementGuard
  private loss?: { cause: unknown }
  /** A statement's error, until the transaction has proved to be alive. */
  private failure?: { cause: unknown }
  private savepoints = 0

  constructor(private readonly connection: Connection) {
    this.outbox = new Outbox(connection)
  }

  /** Every statement on the runner comes through here. */
  async watch(text: string, send: () => unknown, isStructured: boolean): Promise<unknown> {
    const { outbox, connection } = this
    if (this.isOpening && opening.test(text)) {
      outbox.hold(text)
      return emptyResult(isStructured)
    }
    if (outbox.unreleased && outbox.isEmpty) {
      // Later, its release would take the new savepoint along.
      if (setsSavepoint.test(text)) outbox.releaseNext()
      else if (endsSavepoints.test(text)) outbox.unreleased = undefined
    }
    if (text === "COMMIT" || text === "ROLLBACK")
      return (await this.end(text, send)) ?? emptyResult(isStructured)

    const cleared = outbox.clearFor(text)
    if (cleared) await cleared
    try {
      const result = await send()
      if (text.startsWith("ROLLBACK TO ")) this.failure = undefined
      return result
    } catch (cause) {
      const isMended = this.guard?.hasMended(Object(cause).driverError)
      if (connection.runner.isTransactionActive && !isMended) this.failure ??= { cause }
      throw cause
    }
  }

  private async end(text: "COMMIT" | "ROLLBACK", send: () => unknown): Promise<unknown> {
    const { outbox, connection } = this
    const isCommit = text === "COMMIT"
    if (isCommit) await this.checkAlive()
    const hasBegun = !outbox.holds(startTransaction)
    outbox.clear()
    const result = hasBegun ? await send() : undefined
    // A statement that nobody awaited may have failed just ahead of the COMMIT.
    const isFromServer = Object(this.failure?.cause).severity !== undefined
    if (isCommit && isFromServer && connection.dialect.abortsOnError) throw this.aborted()
    if (!isCommit) this.markLost()
    if (!this.isEnding) return result
    this.isCommitted = isCommit
    connection.forgetTransaction(this)
    return result
  }

  /** It is gone, or holds a part of a write that could not be undone. */
  markLost(cause?: unknown): void {
    if (!this.connection.runner.isTransactionActive) return
    this.isWatched = true
    this.loss ??= { cause }
  }

  get isLost(): boolean {
    return this.loss !== undefined
  }

  checkNotLost(): void {
    if (!this.loss) return
    const message =
      "This transaction cannot go on after an earlier failure, such as a deadlock. " +
      "Roll it back and start it again."
    throw new NestedSetError("WRITE_CONFLICT", message, this.loss)
  }

  /** Asks the database, if a statement has failed since it was last asked. */
  checkAlive(): Promise<void> | undefined {
    this.checkNotLost()
    return this.failure && this.probe(this.failure.cause)
  }

  private async probe(cause: unknown): Promise<void> {
    const { dialect, runner, query, isMigrating } = this.connection
    if (isMigrating && !dialect.abortsOnError) return
    if (await dialect.isAlive(query, runner).catch(() => false)) this.failure = undefined
    // A rollback to a savepoint can still mend it.
    else if (dialect.abortsOnError) throw this.aborted()
    else this.markLost(cause)
    this.checkNotLost()
  }

  private aborted(): Error {
    const message =
      "A statement failed and its error was caught, so the database will not commit. " +
      "Put a statement that may fail in a transaction() of its own."
    const code = isRetryable(this.failure?.cause) ? "WRITE_CONFLICT" : "TRANSACTION_ABORTED"
    return new NestedSetError(code, message, this.failure)
  }

  /** Resolves to its name. `nesting` counts the writes around the caller. */
  async setSavepoint(nesting: number): Promise<string> {
    const { dialect, query, isMigrating } = this.connection
    if (this.outbox.canJoin && !isMigrating) {
      // Never an earlier name: if this one is not set, a rollback to it must fail.
      const name = `nested_set_n${++this.savepoints}`
      this.outbox.hold(`SAVEPOINT ${name}`)
      return name
    }
    const statement = raw(`SAVEPOINT nested_set_${nesting}`)
    if (!dialect.isInTransaction(await query(statement))) {
      if (!isMigrating) this.markLost()
      this.checkNotLost()
      await query(raw(startTransaction))
      await query(statement)
    }
    return `nested_set_${nesting}`
  }

  async release(savepoint: string): Promise<void> {
    const { outbox, connection } = this
    if (outbox.withdraw(`SAVEPOINT ${savepoint}`)) return
    if (outbox.canJoin && !connection.isMigrating) outbox.unreleased = savepoint
    else await connection.query(raw(`RELEASE SAVEPOINT ${savepoint}`))
  }

  async rollBackTo(savepoint: string, cause: unknown): Promise<void> {
    const { outbox, connection } = this
    if (outbox.withdraw(`SAVEPOINT ${savepoint}`)) return
    try {
      await connection.query(raw(`ROLLBACK TO SAVEPOINT ${savepoint}`))
      await this.release(savepoint)
    } catch {
      // A savepoint that was never set has nothing after it to undo.
      if (outbox.doubtful.includes(`SAVEPOINT ${savepoint}`)) this.failure = { cause }
      else this.markLost(cause)
    }
  }
}
