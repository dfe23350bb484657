import type { QueryRunner } from "typeorm"
import {
  checkNotLost,
  forgetLoss,
  markLost,
  migratingRunners,
} from "../transactions/lost-transactions"
import { runInTurn } from "../transactions/run"
import type { Turn } from "../transactions/turn"
import { setTransactionDepth, transactionDepthOf, type Wrapper } from "./internals"

/** A transaction must not begin or end between two statements of someone's write. */
function inTurn(
  boundary: (turn: Turn, original: () => unknown) => Promise<unknown>,
): Wrapper<QueryRunner> {
  return (runner, args, original) =>
    runInTurn({ connection: runner.connection, queryRunner: runner }, (turn) =>
      boundary(turn!, () => original(runner, args)),
    )
}

export const runnerWrappers: Record<string, Wrapper<QueryRunner>> = {
  beforeMigration(runner, args, original) {
    migratingRunners.add(runner)
    return original(runner, args)
  },

  afterMigration(runner, args, original) {
    migratingRunners.delete(runner)
    return original(runner, args)
  },

  startTransaction: inTurn(async ({ runner, session }, start) => {
    // A rollback to this savepoint must find no unfinished work from before it.
    if (runner.isTransactionActive && session?.deferred.size) await session.flush()
    const opening = session?.opening
    if (!opening || runner.isTransactionActive) return start()
    setTransactionDepth(runner, 1)
    opening.result = await session.query(opening.statement)
  }),

  commitTransaction: inTurn(async ({ runner, session }, commit) => {
    checkNotLost(runner)
    if (transactionDepthOf(runner) <= 1) await session?.complete()
    await commit()
  }),

  rollbackTransaction: inTurn(async ({ runner, session }, rollback) => {
    const depth = transactionDepthOf(runner)
    session?.forgetWrites()
    try {
      await rollback()
    } catch (error) {
      const isStillOpen = runner.isTransactionActive && transactionDepthOf(runner) === depth
      if (isStillOpen && depth > 1) markLost(runner, error)
      // A hook may have thrown ahead of the statement. The connection's next user would commit.
      else if (isStillOpen) await runner.query("ROLLBACK").catch(() => undefined)
      throw error
    } finally {
      setTransactionDepth(runner, Math.max(0, depth - 1))
      if (depth <= 1) forgetLoss(runner)
    }
  }),
}
