import type { QueryRunner } from "typeorm"
import { untilIdle } from "../shared/clock"
import { arrivalOf, type Arrival, type Caller } from "./arrival"
import { attemptIn } from "./attempt"
import { runAttempts, type Work } from "./attempts"
import {
  connectionKey,
  connectionOf,
  hasSharedRunner,
  knownConnection,
  type Runner,
} from "./connection"
import { takeTurn } from "./take-turn"
import { mayBeLateWork, runningTurn, type Turn } from "./turn"

/** Runs `work` atomically, and again after a conflict if the transaction is its own. */
export async function runWrite<T>(caller: Caller, work: Work<T>, timeout?: number): Promise<T> {
  const arrival = arrivalOf(caller)
  if (arrival)
    return await takeTurn(arrival, (turn) => runAndRelease(arrival, turn, work), { timeout })

  const queryRunner = caller.connection.createQueryRunner("master")
  const isNew = isUnused(queryRunner)
  const connection = connectionOf(queryRunner)
  if (isNew) connection.isPrivate = true
  try {
    // Test helpers give all callers the same runner.
    return await (isNew
      ? takeTurn({ connection }, (turn) => runAttempts(turn, work))
      : runWrite({ connection: caller.connection, queryRunner }, work, timeout))
  } finally {
    await queryRunner.release()
    if (isNew) connection.isPrivate = false
  }
}

function isUnused(runner: QueryRunner): boolean {
  const isConnected = Reflect.get(runner, "databaseConnectionPromise") !== undefined
  return !isConnected && !runner.isTransactionActive && !knownConnection(runner)
}

/** TypeORM releases even a shared runner after each call, and that is when sql.js saves. */
function runAndRelease<T>(arrival: Arrival, turn: Turn, work: Work<T>): Promise<T> {
  const running = joinOrRun(arrival, turn, work)
  if (arrival.host || arrival.namesRunner) return running
  return running.finally(() => turn.connection.runner.release())
}

async function joinOrRun<T>({ isLate }: Arrival, turn: Turn, work: Work<T>): Promise<T> {
  await checkCanGoOn(turn)
  const { host } = turn
  const batch = attemptIn(turn)
  const isShared = host?.kind === "batch" || host?.kind === "delegate"
  if (!isShared || isLate || !batch?.isOpen) return runAttempts(turn, work)
  return batch.step(async () => {
    const result = await work(batch)
    await batch.endCall()
    return result
  })
}

/** PostgreSQL refuses statements in a spoiled transaction by itself. */
function checkCanGoOn({ connection, arrivedIn }: Turn): Promise<void> | void {
  connection.checkNotReleased()
  arrivedIn?.checkNotLost()
  if (connection.transaction.mayBeLost) return connection.transaction.checkAlive()
}

/** A read from inside a hook or a batch first numbers what that write has stored so far. */
export function runRead<T>(caller: Caller, work: () => Promise<T>): Promise<T> {
  const arrival = arrivalOf(caller)
  if (!arrival) return work()
  const read = async (turn: Turn): Promise<T> => {
    const attempt = attemptIn(turn)
    if (attempt?.hasPendingWork) await attempt.flush()
    return await work()
  }
  return takeTurn(arrival, read, { kind: "tree-read", passes: "select" })
}

/**
 * Whether a call that touches no tree can run TypeORM's own code at once. On a shared connection it
 * cannot if it `begins` a transaction, which the writes of others might land in.
 */
export function runsApart(caller: Caller, begins: boolean): boolean {
  const { driver } = caller.connection
  const runner: Runner | undefined =
    caller.queryRunner ?? (hasSharedRunner(driver) ? driver.createQueryRunner("master") : undefined)
  const connection = runner?.[connectionKey]
  if (!connection) return !(runner && begins && hasSharedRunner(driver))
  if (!connection.isBusy)
    return !connection.transaction.mayBeLost && !(begins && connection.isShared)
  const own = runningTurn(connection)
  // A statement of a `save` that has its turn. Behind that turn it could come after a ROLLBACK.
  if (own && !attemptIn(own) && !begins) return true
  // It comes from a logger or a wrapper of `query`, which a statement of ours may be waiting for.
  return own !== undefined && own.openStatements.size > 0 && !mayBeLateWork(own)
}

/**
 * Otherwise it waits for its turn. It runs `asWrite` if it is a part of a write, or has to keep
 * others out of its transaction. If not, it keeps the turn only until it first waits for something.
 */
export async function runBystander<T>(
  caller: Caller,
  begins: boolean,
  call: () => Promise<T>,
  asWrite: Work<T>,
): Promise<T> {
  const arrival = arrivalOf(caller)!
  const { runner } = arrival.connection
  const start = async (turn: Turn): Promise<{ result: Promise<T> | T }> => {
    if (attemptIn(turn) || (begins && !runner.isTransactionActive))
      return { result: await runAndRelease(arrival, turn, asWrite) }
    await checkCanGoOn(turn)
    const result = call()
    await Promise.race([result, untilIdle()])
    return { result }
  }
  return await (
    await takeTurn(arrival, start, { kind: "plain" })
  ).result
}
