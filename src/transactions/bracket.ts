// What makes a write all or nothing: a transaction of its own, or a savepoint in the one that is open.
import { raw } from "../sql/sql"
import type { Connection } from "./connection"
import { hasTransactionHooks } from "./hooks"
import type { Transaction } from "./transaction"
import type { Turn } from "./turn"

export interface Bracket {
  transaction: Transaction
  isSavepoint: boolean
  keep(): Promise<void>
  /** Never fails. What it cannot undo is lost with the transaction. */
  undo(cause: unknown): Promise<void>
}

/** `nesting` counts the writes around this one. */
export async function openBracket(
  turn: Turn,
  nesting: number,
  isImplicit: boolean,
): Promise<Bracket> {
  const { connection } = turn
  const { runner } = connection
  if (runner.isTransactionActive && (connection.depth > 0 || connection.transaction.start)) {
    const savepoint = await setSavepoint(connection, nesting)
    if (savepoint) return savepoint
  }
  turn.arrivedIn?.checkNotLost()
  if (connection.isPrivate) return beginTransaction(turn, isImplicit)
  // A caller's `startTransaction` is under way. Its BEGIN must not come in behind the question.
  if (runner.isTransactionActive) turn.noteSent()
  const state = await connection.transactionState()
  // Without autocommit there is nearly always one, and TypeORM's `save` commits it too.
  if (state === "none" || (state === "no-autocommit" && !isImplicit))
    return beginTransaction(turn, isImplicit)
  if (runner.isTransactionActive) return (await setSavepoint(connection, nesting))!
  return joinRawTransaction(turn, nesting)
}

async function beginTransaction(turn: Turn, isImplicit: boolean): Promise<Bracket> {
  const { connection } = turn
  const { runner, transaction } = connection
  // Set by a `startTransaction` that waits for this write, or whose hook has made it.
  const { isTransactionActive } = runner
  const ended = (): void => void Object.assign(runner, { isTransactionActive })
  const start = async (): Promise<void> => {
    transaction.noteStart(Reflect.get(runner.connection.options, "isolationLevel") ? 2 : 1)
    await connection
      .crossBoundary(() => runner.startTransaction())
      .catch((error: unknown) => {
        transaction.markLost(error)
        throw error
      })
  }
  const bracket: Bracket = {
    transaction,
    isSavepoint: false,
    keep: () => connection.crossBoundary(() => runner.commitTransaction()).then(ended),
    async undo() {
      // If this fails too, the connection is discarded. The first error says why.
      if (runner.isTransactionActive && !transaction.start)
        await connection.crossBoundary(() => runner.rollbackTransaction()).catch(() => undefined)
      connection.forgetTransaction(transaction)
      ended()
    },
  }
  transaction.belongTo(turn, isImplicit)
  transaction.watchFailures()
  if (isImplicit) transaction.guardHooks()
  // So `before` hooks hold no connection, and may use another. Where TypeORM would have begun by
  // now, its hooks must fire in their order.
  if (
    connection.isPrivate &&
    turn.isAlone &&
    (isImplicit || !hasTransactionHooks(runner.connection))
  ) {
    Object.assign(runner, { isTransactionActive: true })
    transaction.startLater(start)
    return bracket
  }
  await start().catch(async (error: unknown) => {
    await bracket.undo(error)
    throw error
  })
  return bracket
}

/** For the length of the write TypeORM is told of it, so that no hook's call begins or commits. */
async function joinRawTransaction(turn: Turn, nesting: number): Promise<Bracket> {
  const { connection } = turn
  const { transaction } = connection
  transaction.belongTo(turn, true)
  const leave = (): void => {
    connection.setDepth(0)
    connection.forgetTransaction(transaction)
  }
  connection.setDepth(1)
  try {
    const savepoint = (await setSavepoint(connection, nesting))!
    return {
      ...savepoint,
      keep: () => savepoint.keep().then(leave),
      undo: (cause) => savepoint.undo(cause).then(leave),
    }
  } catch (error) {
    leave()
    throw error
  }
}

/** Undefined if the transaction has ended, by a COMMIT or ROLLBACK that was on its way already. */
export async function setSavepoint(
  connection: Connection,
  nesting: number,
): Promise<Bracket | undefined> {
  const { transaction, dialect } = connection
  const send = (verb: string) =>
    transaction.unguarded(() => connection.query(raw(`${verb} nested_set_${nesting}`)))
  transaction.watchFailures()
  const result = await send("SAVEPOINT").catch((error: unknown) => {
    if (!transaction.outcome) throw error
  })
  if (!result || transaction.outcome) return undefined
  if (dialect.ranOutsideTransaction?.(result)) {
    if (!connection.isMigrating) transaction.markLost()
    transaction.checkNotLost()
    await connection.query(raw("START TRANSACTION"))
    await send("SAVEPOINT")
  }
  return {
    transaction,
    isSavepoint: true,
    async keep() {
      await transaction.checkAlive()
      await send("RELEASE SAVEPOINT")
    },
    async undo(cause) {
      try {
        await send("ROLLBACK TO SAVEPOINT")
        transaction.forgetFailure()
        await send("RELEASE SAVEPOINT")
      } catch {
        transaction.markLost(cause)
      }
    },
  }
}
