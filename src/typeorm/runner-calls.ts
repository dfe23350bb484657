import type { DataSource, QueryRunner } from "typeorm"
import { treeOf } from "../sql/tree"
import { connectionOf, knownConnection, type Connection } from "../transactions/connection"
import { hasTransactionHooks } from "../transactions/hooks"
import { StatementGuard } from "../transactions/statement-guard"
import { arrivalOf, takeTurn } from "../transactions/take-turn"
import { setTransactionDepth, transactionDepthOf, type Wrapper } from "./internals"

const schemaChange = /^\s*(CREATE|ALTER|DROP|RENAME|DO(?! 1$))\b/i
const laterSchemaChange = /;\s*(CREATE|ALTER|DROP)\b/i
const ownBoundary =
  /^((START|BEGIN|SET) TRANSACTION\b|(COMMIT|ROLLBACK)$|[A-Z ]*SAVEPOINT typeorm_)/

function changesSchema(text: string): boolean {
  return schemaChange.test(text) || (text.includes(";") && laterSchemaChange.test(text))
}

async function notingDepth(connection: Connection, cross: () => unknown): Promise<void> {
  const { depthBefore } = connection
  connection.depthBefore = transactionDepthOf(connection.runner)
  try {
    await cross()
  } finally {
    connection.depthBefore = depthBefore
  }
}

/** Some releases of TypeORM count a boundary ahead of its statement, even if that then fails. */
function keepingDepth(
  { runner, depthBefore }: Connection,
  sent: Promise<unknown>,
): Promise<unknown> {
  return sent.catch((error: unknown) => {
    Object.assign(runner, { transactionDepth: depthBefore })
    throw error
  })
}

/** A transaction must not begin or end between two statements of someone's write. */
function inTurn(
  boundary: (connection: Connection, original: () => unknown) => Promise<void>,
): Wrapper<QueryRunner> {
  return (runner, args, original) => {
    const connection = connectionOf(runner)
    const cross = (): Promise<void> =>
      boundary(connection, () => notingDepth(connection, () => original(connection.runner, args)))
    if (connection.claimBoundary()) return cross()
    if (connection.isUndisturbed && !hasTransactionHooks(runner.connection))
      return connection.queue.run(cross)
    const arrival = arrivalOf({ connection: runner.connection, queryRunner: runner })!
    return takeTurn(arrival, cross, { isBoundary: true })
  }
}

export const runnerWrappers: Record<string, Wrapper<QueryRunner>> = {
  query(runner, args, original) {
    const connection = knownConnection(runner)
    const text = String(args[0])
    const send = (): unknown => original(connection?.runner ?? runner, args)
    const { transaction } = connection ?? {}
    const result = (
      transaction?.isWatched ? transaction.watch(text, send, args[2] === true) : send()
    ) as Promise<unknown>
    if (connection?.depthBefore !== undefined && ownBoundary.test(text))
      return keepingDepth(connection, result)
    return changesSchema(text) ? result.finally(() => forgetFacts(runner.connection)) : result
  },

  connect(runner, args, original) {
    const connection = knownConnection(runner)
    if (!connection?.transaction.isWatched) return original(connection?.runner ?? runner, args)
    const { transaction, dialect, openHooks } = connection
    const isForHook = openHooks > transaction.hooksAround && !transaction.outbox.isOvertaking
    if (isForHook && transaction.isImplicit && dialect.abortsOnError)
      transaction.guard ??= new StatementGuard()
    const { guard } = transaction
    const connect = (): Promise<never> => original(connection.runner, args) as Promise<never>
    // Whoever asks for the driver's own connection must find it inside the transaction.
    const client = transaction.outbox.clearFor()?.then(connect) ?? connect()
    return guard ? client.then((connected) => guard.wrap(connected, isForHook)) : client
  },

  release(runner, args, original) {
    const connection = knownConnection(runner)
    if (!connection || connection.isShared) return original(runner, args)
    const release = (): unknown => {
      const { isPrivate, transaction } = connection
      const isLeftOpen =
        !runner.isReleased && runner.isTransactionActive && (isPrivate || transaction.isWatched)
      const giveBack = (): unknown => original(connection.runner, args)
      return isLeftOpen ? connection.discard().then(giveBack) : giveBack()
    }
    // A hook may have started a write without awaiting it.
    const mustWait =
      !connection.queue.isFree &&
      !arrivalOf({ connection: runner.connection, queryRunner: runner })!.host
    return mustWait ? connection.queue.drain().then(release) : release()
  },

  beforeMigration(runner, args, original) {
    connectionOf(runner).isMigrating = true
    return original(runner, args)
  },

  afterMigration(runner, args, original) {
    connectionOf(runner).isMigrating = false
    return original(runner, args)
  },

  startTransaction: inTurn(async ({ runner, holder }, start) => {
    // A rollback to this savepoint must find no unfinished work from before it.
    if (runner.isTransactionActive && holder?.write?.hasPendingWork) await holder.write.flush()
    await start()
  }),

  commitTransaction: inTurn(async ({ runner, holder, transaction }, commit) => {
    transaction.checkNotLost()
    if (transactionDepthOf(runner) > 1) return void (await commit())
    await holder?.write?.complete()
    transaction.isEnding = true
    await commit()
  }),

  rollbackTransaction: inTurn(async (connection, rollback) => {
    const { runner, holder, transaction } = connection
    const depth = transactionDepthOf(runner)
    holder?.write?.forgetWrites()
    transaction.isEnding = depth <= 1
    try {
      await rollback()
    } catch (error) {
      const isStillOpen = runner.isTransactionActive && transactionDepthOf(runner) === depth
      if (isStillOpen && (depth <= 1 || transaction.isWatched)) transaction.markLost(error)
      // A hook may have thrown ahead of the statement. The connection's next user would commit.
      if (isStillOpen && depth <= 1)
        await runner.query("ROLLBACK").catch(() => connection.discard())
      throw error
    } finally {
      setTransactionDepth(runner, Math.max(0, depth - 1))
      if (depth <= 1) connection.forgetTransaction(transaction)
    }
  }),
}

function forgetFacts({ entityMetadatas }: DataSource): void {
  for (const tree of entityMetadatas.map(treeOf)) if (tree) tree.table.knowsFacts = false
}
