// The events of a runner that a tree has used. They tell when a transaction ends, and hooks that
// TypeORM fires in the middle of a turn get a pause of it.
import type { EntitySubscriberInterface } from "typeorm"
import { usersPauseAround } from "../transactions/arrival"
import { connectionKey, type Connection, type Runner } from "../transactions/connection"
import { hasStatementHooks, hasSubscriber } from "../transactions/hooks"
import { takeTurn } from "../transactions/take-turn"
import { pauseInContext, runningTurn } from "../transactions/turn"
import { awaitBroadcast, type Broadcast, type Broadcaster } from "./internals"
import { Broadcaster as BroadcasterClass } from "./private-classes"
import { requireMethods } from "./wrap"

type Hook = keyof EntitySubscriberInterface
type Fire = (result: Broadcast) => void
/** Fires the event, and adds to `result` what TypeORM is to wait for. */
type Event = (connection: Connection, result: Broadcast, fire: Fire) => void

function ofTransaction(hook: Hook): Event {
  return (connection, result, fire) => {
    const turn = hasSubscriber(connection.runner.connection, hook) && runningTurn(connection)
    if (turn) result.promises.push(turn.runHooks(() => awaitBroadcast(result, fire)))
    else fire(result)
  }
}

/** Others may be reading on the same connection, so only the async context tells whose it is. */
function ofStatement(hook: Hook): Event {
  return (connection, result, fire) => {
    const source = connection.runner.connection
    const hasHook = hook === "afterLoad" ? hasStatementHooks(source) : hasSubscriber(source, hook)
    const host = hasHook ? pauseInContext(connection) : undefined
    if (!host?.isOpen || host.runsUsersCode) return withCallersManager(connection, result, fire)
    const run = takeTurn(
      { connection, host, namesRunner: host.turn.keptManager !== undefined },
      (turn) => turn.runHooks(() => awaitBroadcast(result, fire)),
      { kind: host.kind === "reading" ? "tree-read" : "plain" },
    )
    result.promises.push(run)
  }
}

/** The manager of a shared runner is that of whoever has last asked for a runner. */
const withCallersManager: Event = (connection, result, fire) => {
  const pause = connection.isShared && usersPauseAround(pauseInContext(connection))
  return pause ? pause.bindEvents(() => fire(result)) : fire(result)
}

function ending(outcome: "committed" | "rolled back", event: Event): Event {
  return (connection, result, fire) => {
    const { runner, transaction } = connection
    if (!runner.isTransactionActive) transaction.end(outcome)
    else if (outcome === "rolled back") transaction.forgetFailure()
    event(connection, result, fire)
  }
}

const beforeCommit = ofTransaction("beforeTransactionCommit")
const changes = ["Insert", "Update", "Remove", "SoftRemove", "Recover"]

const events: Record<string, Event> = {
  BeforeTransactionStart: ofTransaction("beforeTransactionStart"),
  AfterTransactionStart: ofTransaction("afterTransactionStart"),
  BeforeTransactionCommit(connection, result, fire) {
    const { transaction, depth } = connection
    beforeCommit(connection, result, fire)
    if (transaction.isWatched && depth <= 1)
      result.promises = [Promise.all(result.promises).then(() => transaction.checkAlive())]
  },
  AfterTransactionCommit: ending("committed", ofTransaction("afterTransactionCommit")),
  BeforeTransactionRollback: ofTransaction("beforeTransactionRollback"),
  AfterTransactionRollback: ending("rolled back", ofTransaction("afterTransactionRollback")),
  BeforeQuery: ofStatement("beforeQuery"),
  AfterQuery: ofStatement("afterQuery"),
  Load: ofStatement("afterLoad"),
}

const onSharedRunners = Object.fromEntries(
  changes
    .flatMap((name) => [`Before${name}`, `After${name}`])
    .map((name) => [name, withCallersManager]),
)

function methodsFor(some: Record<string, Event>): Record<string, unknown> {
  const { prototype } = BroadcasterClass
  const methods: Record<string, unknown> = {}
  for (const [event, run] of Object.entries(some)) {
    const name = `broadcast${event}Event`
    // Query events came in the course of 0.3. Where they are lacking, no hook runs for them.
    if (event.endsWith("Query") ? !(name in prototype) : !requireMethods(prototype, [name]))
      continue
    const isAboutTransaction = event.includes("Transaction")
    methods[name] = function (this: Broadcaster, result: Broadcast, ...args: unknown[]): void {
      const connection = (this.queryRunner as Runner)[connectionKey]!
      const method = Reflect.get(prototype, name)
      if (!isAboutTransaction && connection.turns === 0) return method.call(this, result, ...args)
      run(connection, result, (own) => method.call(this, own, ...args))
    }
  }
  return methods
}

const methods = {
  pooled: methodsFor(events),
  shared: methodsFor({ ...events, ...onSharedRunners }),
}

export function wrapEvents({ runner, isShared }: Connection): void {
  Object.assign(runner.broadcaster, isShared ? methods.shared : methods.pooled)
}
