// Keeps the statements of other callers out of a write's transaction or savepoint.
import type { QueryRunner } from "typeorm"
import { sleep, untilIdle } from "../shared/clock"
import { select } from "../sql/statement-text"
import { arrivalOf } from "../transactions/arrival"
import {
  connectionKey,
  connectionOf,
  knownConnection,
  type Connection,
  type Runner,
} from "../transactions/connection"
import { takeTurn, type TurnOptions } from "../transactions/take-turn"
import {
  holderOf,
  mayBeLateWork,
  queueOf,
  runningTurn,
  type OpenStatement,
  type Turn,
} from "../transactions/turn"
import type { Broadcast, Broadcaster } from "./internals"
import type { Method } from "./wrap"

/** The milliseconds for which a wrapper may keep a statement of ours from reaching TypeORM. */
const patience = 100

/** Runs `send` at once if it cannot land inside someone else's write, and otherwise after that. */
export function inTurn<T>(
  through: QueryRunner,
  passes: TurnOptions["passes"],
  isBoundary: boolean,
  send: () => Promise<T>,
): Promise<T> {
  const connection = connectionOf(through)
  if (!connection.isBusy) return send()
  const start = (): Promise<T> => {
    const { transaction } = connection
    const holder = holderOf(connection)
    // A wrapper may count on the transaction that the runner claims to be in.
    const goesAhead = holder?.readsUnlocked && !isBoundary && !connection.hasForeignQuery
    return transaction.start && !goesAhead ? transaction.start().then(send) : send()
  }
  const own = runningTurn(connection)
  // Late work of a hook may add statements to a write's private transaction, but not end it.
  if (own && (!isBoundary || connection.claimBoundary() || !mayBeLateWork(own))) return start()
  const arrival = arrivalOf({ connection: through.connection, queryRunner: through }, true)!
  const isEarlier = connection.headStart !== undefined && !isBoundary
  if (!arrival.host && (isEarlier || (passes === "select" && connection.isShared))) return send()
  return takeTurn(arrival, start, { kind: "plain", passes })
}

export function sendStatement<T>(
  runner: QueryRunner,
  text: unknown,
  send: () => Promise<T>,
): Promise<T> {
  return inTurn(runner, select.test(String(text)) ? "select" : "guest", false, send)
}

/** A wrapper that queues statements may have lost the async context on the way, so the text counts too. */
function senderOf(connection: Connection | undefined, text: string): Turn | undefined {
  if (!connection?.isBusy) return undefined
  const holder = holderOf(connection)
  for (const statement of holder?.openStatements ?? []) {
    if (statement.hasArrived || !text.includes(statement.text)) continue
    statement.hasArrived = true
    return holder
  }
  return runningTurn(connection)
}

/** For a stranger's statement that a slow hook or wrapper has held up until a write got ahead. */
async function waitIfOvertaken(runner: QueryRunner, text: string, sender?: Turn): Promise<void> {
  const connection = connectionOf(runner)
  const holder = holderOf(connection)
  if (sender && sender === holder) return sender.noteSent()
  const { host } = arrivalOf({ connection: runner.connection, queryRunner: runner }, true)!
  if (!(host?.turn.queue ?? queueOf(connection)).holder?.hasSent) return
  // A wrapper may have added it to one of the write's, which then cannot come through by itself.
  const awaited = [...(holder?.openStatements ?? [])].find(({ hasArrived }) => !hasArrived)
  if (awaited && !(await hasArrivedSoon(awaited, holder!))) return
  await new Promise<void>((resolve, reject) => {
    sendStatement(runner, text, () => (resolve(), untilIdle())).catch(reject)
  })
}

async function hasArrivedSoon(statement: OpenStatement, turn: Turn): Promise<boolean> {
  const isThrough = (): boolean => statement.hasArrived || !turn.openStatements.has(statement)
  for (let waited = 0; waited < patience && !isThrough(); waited++) await sleep(1)
  return isThrough()
}

/** As TypeORM's `broadcast`, tick for tick. It is the last step before the driver gets a statement. */
async function beforeQuery(broadcaster: Broadcaster, args: unknown[]): Promise<void> {
  const { queryRunner } = broadcaster
  const text = String(args[0])
  const sender = senderOf(knownConnection(queryRunner), text)
  const result: Broadcast = { count: 0, promises: [] }
  Reflect.get(broadcaster, "broadcastBeforeQueryEvent").call(broadcaster, result, ...args)
  await (result.promises.length > 0 ? Promise.all(result.promises).then() : undefined)
  if (knownConnection(queryRunner)?.isBusy) await waitIfOvertaken(queryRunner, text, sender)
}

/** The early releases of TypeORM 0.3 lack the event, or do not wait for it. */
let awaitsBeforeQuery = false

export function gateBroadcast(broadcast: Method<Broadcaster>): Method<Broadcaster> {
  return function (event, ...args) {
    if (event === "BeforeQuery") {
      const runner: Runner = this.queryRunner
      awaitsBeforeQuery = true
      if (runner[connectionKey]?.isBusy) return beforeQuery(this, args)
      for (const subscriber of runner.connection.subscribers)
        if (subscriber.beforeQuery) return beforeQuery(this, args)
    }
    return broadcast.call(this, event, ...args)
  }
}

/** In those releases the last step is TypeORM's `query` itself. */
export function beforeOwnQuery(runner: QueryRunner, text: string): Promise<void> | void {
  if (!awaitsBeforeQuery) return waitIfOvertaken(runner, text, senderOf(connectionOf(runner), text))
}
