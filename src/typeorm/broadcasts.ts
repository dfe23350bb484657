// Hooks that TypeORM fires in the middle of a turn, rather than around the statements of a write.
import type { EntitySubscriberInterface } from "typeorm"
import { connectionOf, type Connection } from "../transactions/connection"
import { hasStatementHooks, hasSubscriber } from "../transactions/hooks"
import { takeTurn } from "../transactions/take-turn"
import { pauseInContext } from "../transactions/turn"
import { awaitBroadcast, type Broadcast, type Broadcaster, type Wrapper } from "./internals"

type RunHooks = (connection: Connection, fire: () => Promise<void>) => Promise<void> | undefined

/** `run` gives undefined to leave the event to TypeORM. */
function broadcastIn(run: RunHooks): Wrapper<Broadcaster> {
  return (broadcaster, args, original) => {
    const result = args[0] as Broadcast
    const fire = (): Promise<void> =>
      awaitBroadcast(result, (own) => original(broadcaster, args.with(0, own)))
    const running = run(connectionOf(broadcaster.queryRunner), fire)
    if (running) result.promises.push(running)
    else original(broadcaster, args)
  }
}

/** A transaction starts and ends in a turn, so the event is the holder's. */
function ofTransaction(hook: keyof EntitySubscriberInterface): Wrapper<Broadcaster> {
  return broadcastIn(({ runner, holder }, fire) =>
    hasSubscriber(runner.connection, hook) ? holder!.runHooks(fire) : undefined,
  )
}

/** Others may be reading on the same connection, so only the async context tells whose it is. */
function ofStatement(hook: keyof EntitySubscriberInterface): Wrapper<Broadcaster> {
  return broadcastIn((connection, fire) => {
    const host = pauseInContext(connection)
    if (!host?.isOpen || host.kind !== "reading") return undefined
    const source = connection.runner.connection
    if (!(hook === "afterLoad" ? hasStatementHooks(source) : hasSubscriber(source, hook)))
      return undefined
    return takeTurn({ connection, host }, (turn) => turn.runHooks(fire), { isForHooks: true })
  })
}

export const broadcastWrappers: Record<string, Wrapper<Broadcaster>> = {
  broadcastBeforeTransactionStartEvent: ofTransaction("beforeTransactionStart"),
  broadcastAfterTransactionStartEvent: ofTransaction("afterTransactionStart"),
  broadcastBeforeTransactionCommitEvent: ofTransaction("beforeTransactionCommit"),
  broadcastAfterTransactionCommitEvent: ofTransaction("afterTransactionCommit"),
  broadcastBeforeTransactionRollbackEvent: ofTransaction("beforeTransactionRollback"),
  broadcastAfterTransactionRollbackEvent: ofTransaction("afterTransactionRollback"),
  broadcastBeforeQueryEvent: ofStatement("beforeQuery"),
  broadcastAfterQueryEvent: ofStatement("afterQuery"),
  broadcastLoadEvent: ofStatement("afterLoad"),
}
