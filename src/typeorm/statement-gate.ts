// Keeps the statements of other callers out of a write's transaction or savepoint.
import type { QueryRunner } from "typeorm"
import { untilIdle } from "../shared/clock"
import { arrivalOf } from "../transactions/arrival"
import {
  connectionKey,
  connectionOf,
  knownConnection,
  type Runner,
} from "../transactions/connection"
import { takeTurn, type TurnOptions } from "../transactions/take-turn"
import { runningTurn } from "../transactions/turn"
import type { Broadcast, Broadcaster } from "./internals"
import * as classes from "./private-classes"
import { replace } from "./wrap"

const select =
  /^(\s|\(|\/\*[^]*?\*\/|--.*)*(SELECT\b|WITH\b(?![^]*\b(INSERT|UPDATE|DELETE|REPLACE)\b))/i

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
    const { transaction, holder } = connection
    return transaction.start && !holder?.isGlancing ? transaction.start().then(send) : send()
  }
  // Late work of a hook may add statements to a write's private transaction, but must not end it.
  const own = runningTurn(connection)
  if (own && (!isBoundary || connection.claimBoundary() || !own.isAlone)) return start()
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

/** For a statement that a slow hook or wrapper has held up until a write has got ahead of it. */
function waitIfOvertaken(runner: QueryRunner, text: unknown): Promise<void> | void {
  const connection = knownConnection(runner)
  if (!connection?.isBusy) return undefined
  const own = runningTurn(connection)
  if (own) return own.noteSent()
  const { host } = arrivalOf({ connection: runner.connection, queryRunner: runner }, true)!
  if (!(host?.turn ?? connection).queue.holder?.hasSent) return undefined
  return new Promise((resolve, reject) => {
    sendStatement(runner, text, () => (resolve(), untilIdle())).catch(reject)
  })
}

/** As TypeORM's `broadcast`, tick for tick. It is the last step before the driver gets a statement. */
async function beforeQuery(broadcaster: Broadcaster, args: unknown[]): Promise<void> {
  const result: Broadcast = { count: 0, promises: [] }
  Reflect.get(broadcaster, "broadcastBeforeQueryEvent").call(broadcaster, result, ...args)
  await (result.promises.length > 0 ? Promise.all(result.promises).then() : undefined)
  const waiting = waitIfOvertaken(broadcaster.queryRunner, args[0])
  if (waiting) await waiting
}

/** The early releases of TypeORM 0.3 lack the event, or do not wait for it. */
let awaitsBeforeQuery = false

/** Idempotent. */
export function wrapBeforeQuery(): void {
  replace<Broadcaster>(classes.Broadcaster.prototype, "broadcast", (broadcast) => {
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
  })
}

/** In those releases the last step is TypeORM's `query` itself. */
export function beforeOwnQuery(runner: QueryRunner, text: string): Promise<void> | void {
  if (!awaitsBeforeQuery) return waitIfOvertaken(runner, text)
}
