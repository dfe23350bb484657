import { setTimeout as sleep } from "node:timers/promises"
import type { DataSource, QueryRunner } from "typeorm"
import { NestedSetError } from "../shared/errors"
import type { Dialect } from "../sql/dialect"
import { dialectOf, isRetryable } from "../sql/dialects"
import { checkNotLost } from "./lost-transactions"
import { Session } from "./write"
import { insideTurn, takeTurn, type Turn } from "./turn"

/** An entity manager or a query builder. It has a runner when it is part of a transaction. */
export interface Caller {
  readonly connection: DataSource
  readonly queryRunner?: QueryRunner
}

const longestPause = 200
const boundTurns = new WeakMap<object, Turn>()

/** A stand-in for a turn's runner. Calls through it join the turn from any async context. */
export function runnerBoundTo(turn: Turn): QueryRunner {
  const standIn = new Proxy(turn.runner, {})
  boundTurns.set(standIn, turn)
  return standIn
}

/** The runner that this caller may be sharing with others right now. */
function sharedRunner({ connection, queryRunner }: Caller): QueryRunner | undefined {
  if (queryRunner) return boundTurns.get(queryRunner)?.runner ?? queryRunner
  if (!dialectOf(connection.driver).isSingleWriter) return undefined
  const runner = connection.driver.createQueryRunner("master")
  return runner.manager ? runner : connection.createQueryRunner()
}

/** Runs `work` when no other call is in the middle of a write on the same connection. */
export function runInTurn<T>(
  caller: Caller,
  work: (turn?: Turn) => Promise<T>,
  timeout?: number,
): Promise<T> {
  const runner = sharedRunner(caller)
  if (!runner) return work()
  return insideTurn(boundTurns.get(caller.queryRunner ?? runner), () =>
    takeTurn(runner, work, timeout),
  )
}

/** A read from inside a hook or a batch first numbers what that write has stored so far. */
export function runRead<T>(caller: Caller, work: () => Promise<T>): Promise<T> {
  return runInTurn(caller, (turn) =>
    turn?.session?.deferred.size ? turn.session.flush().then(work) : work(),
  )
}

/** Runs `work` atomically, and again after a conflict if the transaction is its own. */
export async function runWrite<T>(
  caller: Caller,
  work: (session: Session) => Promise<T>,
  timeout?: number,
): Promise<T> {
  const { connection } = caller
  const dialect = dialectOf(connection.driver)
  const write = (turn: Turn): Promise<T> => writeInTurn(turn, dialect, work)
  if (sharedRunner(caller)) return await runInTurn(caller, (turn) => write(turn!), timeout)
  const runner = connection.createQueryRunner("master")
  try {
    return await takeTurn(runner, write)
  } finally {
    await runner.release()
  }
}

async function writeInTurn<T>(
  turn: Turn,
  dialect: Dialect,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  checkNotLost(turn.runner)
  const outer = turn.session
  if (outer?.isBatch && !outer.isCommitted) return outer.step(() => joinBatch(outer, work))
  if (outer?.deferred.size) await outer.flush()

  for (let attempt = 0; ; attempt++) {
    const session = (turn.session = new Session(turn.runner, dialect, outer))
    try {
      const result = await work(session)
      await takeTurn(turn.runner, () => session.finish())
      return result
    } catch (error) {
      await takeTurn(turn.runner, () => session.abort(error))
      if (!session.isRepeatable || !isRetryable(error)) throw error
      if (attempt >= session.retries) throw attempt === 0 ? error : outOfRetries(attempt, error)
      await sleep(Math.random() * Math.min(longestPause, 2 ** (attempt + 1)))
    }
  }
}

async function joinBatch<T>(batch: Session, work: (session: Session) => Promise<T>): Promise<T> {
  const result = await work(batch)
  if ([...batch.deferred.values()].some(({ canWait }) => !canWait)) await batch.flush()
  return result
}

function outOfRetries(retries: number, cause: unknown): Error {
  const message = `The write still met other writers after ${retries} retries. Nothing was changed.`
  return new NestedSetError("WRITE_CONFLICT", message, { cause })
}

/** Runs a write that touches no tree. It must not land in the middle of one that does. */
export function runBystander<T>(caller: Caller, work: () => Promise<T>): Promise<T> {
  return runInTurn(caller, async (turn) => {
    if (turn) checkNotLost(turn.runner)
    const session = turn?.session
    const result = await (session?.isBatch && !session.isCommitted ? session.step(work) : work())
    session?.noteWrite()
    return result
  })
}
