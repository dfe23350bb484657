// These wrap one runner, and only while a write has or awaits its turn on it. They lie
// above any wrapper of the application's, so what that adds to a statement stays with it.
import type { QueryRunner } from "typeorm"
import { arrivalOf } from "../transactions/arrival"
import { attemptIn, type Attempt } from "../transactions/attempt"
import { withoutProxy } from "../transactions/bound-manager"
import { connectionOf, type Connection } from "../transactions/connection"
import { takeTurn, type TurnOptions } from "../transactions/take-turn"
import { holderOf, queueOf, runningTurn } from "../transactions/turn"
import { inTurn, sendStatement } from "./statement-gate"
import type { Wrapper } from "./wrap"

function boundary(
  passes: (connection: Connection) => TurnOptions["passes"],
  prepare: (attempt: Attempt, connection: Connection) => Promise<void> | void,
): Wrapper<QueryRunner> {
  return (runner, args, original) => {
    const connection = connectionOf(runner)
    const cross = async (): Promise<void> => {
      // In the middle of a statement the tree may not be whole.
      const holder = holderOf(connection)
      const attempt = attemptIn(holder)
      if (attempt && !holder!.isInsideStatement) await prepare(attempt, connection)
      await original(withoutProxy(runner), args)
    }
    return inTurn(runner, passes(connection), true, () => connection.transaction.unguarded(cross))
  }
}

export const runnerCalls: Record<string, Wrapper<QueryRunner>> = {
  query(runner, args, original) {
    const connection = connectionOf(runner)
    return sendStatement(runner, args[0], async () => {
      const statement = { text: String(args[0]), hasArrived: false }
      const open = runningTurn(connection)?.openStatements.add(statement)
      try {
        return await original(withoutProxy(runner), args)
      } finally {
        open?.delete(statement)
      }
    })
  },

  // TypeORM calls it for each statement that it sends to a server.
  connect(runner, args, original) {
    const connection = connectionOf(runner)
    const connect = (): Promise<object> => {
      connection.transaction.countStatement()
      return connection.transaction.guarded(original(withoutProxy(runner), args) as Promise<object>)
    }
    // Whoever asks for the driver's own connection must find it inside the transaction.
    return connection.transaction.start ? inTurn(runner, "guest", false, connect) : connect()
  },

  // A rollback to its savepoint must find no unfinished work from before it.
  startTransaction: boundary(
    () => "never",
    (attempt) => (attempt.hasPendingWork ? attempt.flush() : undefined),
  ),

  commitTransaction: boundary(
    () => "never",
    (attempt, { transaction, depth }) =>
      depth <= 1 && !transaction.isLost ? attempt.complete() : undefined,
  ),

  rollbackTransaction: boundary(
    ({ depth }) => (depth > 1 ? "last" : "rollback"),
    (attempt) => attempt.forgetWrites(),
  ),
}

/** A ROLLBACK that was asked for takes place, even if a hook throws ahead of it or it fails. */
export const rollBack: Wrapper<QueryRunner> = async (runner, args, original) => {
  const connection = connectionOf(runner)
  const { transaction, depth } = connection
  try {
    await original(runner, args)
  } catch (error) {
    if (transaction.outcome || !runner.isTransactionActive) throw error
    if (depth <= 1 || transaction.isWatched) transaction.markLost(error)
    if (depth <= 1) await runner.query("ROLLBACK").catch(() => connection.discard())
    throw error
  } finally {
    connection.setDepth(Math.max(0, depth - 1))
    if (depth <= 1) transaction.end("rolled back")
  }
}

/** Wraps TypeORM's own method, since test helpers replace it with one that keeps the connection. */
export const release: Wrapper<QueryRunner> = (runner, args, original) => {
  const connection = connectionOf(runner)
  const giveBack = async (): Promise<unknown> => {
    const { transaction, isPrivate } = connection
    if (runner.isTransactionActive && (transaction.isWatched || isPrivate))
      await connection.discard()
    return original(withoutProxy(runner), args)
  }
  // A hook may have started a write without awaiting it.
  const { holder, isFree } = queueOf(connection)
  if (!holder && isFree) return giveBack()
  const arrival = arrivalOf({ connection: runner.connection, queryRunner: runner }, true)!
  if (arrival.host || holder?.arrivedIn?.outcome === "rolled back") return giveBack()
  return takeTurn(arrival, giveBack, { kind: "plain", passes: "last" })
}

export function migrating(isMigrating: boolean): Wrapper<QueryRunner> {
  return (runner, args, original) => {
    connectionOf(runner).isMigrating = isMigrating
    return original(runner, args)
  }
}
