import type { DataSource, QueryRunner } from "typeorm"
import { NestedSetError } from "../shared/errors"
import { connectionOf, hasSharedRunner, type Connection } from "./connection"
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
  /** False for a call that is on a shared connection only because all are. */
  namesRunner?: boolean
}

export interface TurnOptions {
  timeout?: number
  /** It starts or ends a transaction, and so opens no savepoint that could undo a stranger's call. */
  isBoundary?: boolean
  /** It runs hooks, and no statement of ours. */
  isForHooks?: boolean
}

/**
 * The milliseconds that the user's code may leave the connection idle, before a waiting call is
 * taken for one that this code awaits. A suspect arrived during that code, or comes from a hook.
 */
const patience = { suspect: 1500, other: 2500, withoutRunner: 60_000 }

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
  if (!hasSharedRunner(source.driver)) return undefined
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
  else if (!(await waitForTurn(arrival, options))) return joinAsGuest(arrival, work, options)

  const takesAll = host
    ? host.kind === "delegate" && host.turn.takesAll
    : connection.isPrivate || (options.isBoundary === true && !connection.isShared)
  const turn = (connection.holder = new Turn(connection, host, takesAll))
  try {
    // The pause tells its statements from those of the user's code.
    const needsPause =
      !options.isForHooks && (host?.defersPaths || hasStatementHooks(connection.runner.connection))
    return await (needsPause ? turn.pause("reading", () => work(turn)) : work(turn))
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
function waitForTurn(arrival: Arrival, { timeout, isBoundary }: TurnOptions): Promise<boolean> {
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
      const awaited = connection.holder?.awaited
      const idle = awaited?.isOpen ? performance.now() - awaited.idleSince : 0
      if (namesRunner && idle >= (isSuspect ? patience.suspect : patience.other)) stop(false)
      else if (awaited?.kind === "hooks" && idle >= patience.withoutRunner)
        stop("This call waits for a hook, which may be waiting for it. Use event.manager in hooks.")
    }
    const admit = (): void => stop(true)
    const tooLong = `Waited ${timeout} ms for another call on the same connection to finish.`
    const timer = timeout === undefined ? undefined : setTimeout(stop, timeout, tooLong)
    const isSuspect = isLate || connection.holder?.awaited !== undefined
    const mayBeAwaited = !isBoundary && (namesRunner || isSuspect)
    const watch = mayBeAwaited ? setInterval(lookForStall, 250) : undefined
    queue.enter(admit)
  })
}

function joinAsGuest<T>(
  arrival: Arrival,
  work: (turn: Turn) => Promise<T>,
  options: TurnOptions,
): Promise<T> {
  const { awaited } = arrival.connection.holder!
  for (let pause = awaited; pause && pause !== arrival.host; pause = pause.turn.host)
    pause.turn.hasGuests = true
  return takeTurn({ ...arrival, host: awaited, isLate: true }, work, options)
}
