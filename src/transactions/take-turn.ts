import type { DataSource, QueryRunner } from "typeorm"
import { NestedSetError } from "../shared/errors"
import { dialectOf } from "../sql/dialects"
import { connectionOf, type Connection } from "./connection"
import { hasStatementHooks } from "./hooks"
import { boundPause, pauseInContext, Turn, type Pause } from "./turn"

/** An entity manager or a query builder. It has a runner when it is part of a transaction. */
export interface Caller {
  readonly connection: DataSource
  readonly queryRunner?: QueryRunner
}

/** Where a call has to queue. */
export interface Arrival {
  connection: Connection
  /** The pause that it joins. Without one it waits for the whole connection. */
  host?: Pause
  /** Whether it was made by code that has outlived its own pause. */
  isLate?: boolean
  /** False for a call that is on SQLite's connection only because all are. */
  namesRunner?: boolean
}

export interface TurnOptions {
  timeout?: number
  /** It opens no savepoint, so it cannot undo a stranger's call. */
  isHarmless?: boolean
  /** It runs hooks, and no statement of ours. */
  isForHooks?: boolean
}

/** The milliseconds that hooks may leave the connection idle while a call waits for them. */
const patience = { onRunner: 1000, outside: 10_000 }

/** Undefined for a caller that gets a connection from the pool. */
export function arrivalOf(caller: Caller): Arrival | undefined {
  const runner = caller.queryRunner ?? sharedRunner(caller.connection)
  if (!runner) return undefined
  const connection = connectionOf(runner)
  const bound: Pause | undefined =
    Reflect.get(caller, boundPause) ?? Reflect.get(runner, boundPause)
  const origins = [bound, pauseInContext(connection), connection.pauseForAll]
  let host: Pause | undefined
  let isLate = origins.some((pause) => pause?.isOpen === false)
  for (const origin of origins) {
    const open = origin && joinable(origin)
    if (!open || (host && open.turn.depth <= host.turn.depth)) continue
    host = open
    isLate = open !== origin
  }
  return { connection, host, isLate, namesRunner: caller.queryRunner !== undefined }
}

function sharedRunner(source: DataSource): QueryRunner | undefined {
  if (!dialectOf(source.driver).isSingleWriter) return undefined
  const runner = source.driver.createQueryRunner("master")
  return runner.manager ? runner : source.createQueryRunner()
}

/** A late call joins the nearest pause further out in which the user's code is still running. */
function joinable(origin: Pause): Pause | undefined {
  if (origin.isOpen) return origin
  let pause = origin.turn.host
  while (pause && !(pause.isOpen && pause.runsUsersCode)) pause = pause.turn.host
  return pause
}

/** Runs `work` when no other call is in the middle of using the connection. */
export async function takeTurn<T>(
  arrival: Arrival,
  work: (turn: Turn) => Promise<T>,
  options: TurnOptions = {},
): Promise<T> {
  const { connection, host } = arrival
  const queue = host?.turn.queue ?? connection.queue
  if (queue.isFree) queue.enter(() => undefined)
  else if (!(await waitForTurn(arrival, options.timeout)))
    return joinAsGuest(arrival, work, options)

  const takesAll = host
    ? host.kind === "delegate" && host.turn.takesAll
    : connection.isPrivate || (options.isHarmless === true && !connection.dialect.isSingleWriter)
  const turn = (connection.holder = new Turn(connection, host, takesAll))
  try {
    const mayFireHooks = !options.isForHooks && hasStatementHooks(connection.runner.connection)
    return await (mayFireHooks ? turn.pause("reading", () => work(turn)) : work(turn))
  } finally {
    turn.write = undefined
    connection.holder = host?.turn
    if (host) host.idleSince = performance.now()
    queue.leave()
  }
}

/**
 * A hook may await a call that nothing ties to it, such as one from a job queue through another
 * manager. Each would wait for the other for ever. Resolves to false when that seems to be so.
 */
function waitForTurn(arrival: Arrival, timeout?: number): Promise<boolean> {
  const { connection, host, isLate, namesRunner } = arrival
  const queue = host?.turn.queue ?? connection.queue
  return new Promise((resolve, reject) => {
    const stop = (outcome: boolean | string): void => {
      queue.withdraw(admit)
      clearTimeout(timer)
      clearInterval(watch)
      if (typeof outcome === "boolean") resolve(outcome)
      else reject(new NestedSetError("LOCK_TIMEOUT", outcome))
    }
    const lookForStall = (): void => {
      const hooks = connection.holder?.hooks
      const idle = hooks?.isOpen ? performance.now() - hooks.idleSince : 0
      if (namesRunner && idle >= patience.onRunner) stop(false)
      else if (idle >= patience.outside)
        stop("This call waits for a hook, which may be waiting for it. Use event.manager in hooks.")
    }
    const admit = (): void => stop(true)
    const tooLong = `Waited ${timeout} ms for another call on the same connection to finish.`
    const timer = timeout === undefined ? undefined : setTimeout(stop, timeout, tooLong)
    const mayBeAwaited = isLate || connection.openHooks > 0
    const watch = mayBeAwaited ? setInterval(lookForStall, patience.onRunner / 4) : undefined
    queue.enter(admit)
  })
}

function joinAsGuest<T>(
  arrival: Arrival,
  work: (turn: Turn) => Promise<T>,
  options: TurnOptions,
): Promise<T> {
  const { hooks, write } = arrival.connection.holder!
  write?.admitGuest()
  return takeTurn({ ...arrival, host: hooks }, work, options)
}
