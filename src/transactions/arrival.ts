// Where a call has to queue.
import { QueryRunnerAlreadyReleasedError, type DataSource, type QueryRunner } from "typeorm"
import { connectionOf, hasSharedRunner, type Connection } from "./connection"
import { boundPauseOf, pauseInContext, queueOf, type Pause } from "./turn"

/** An entity manager or a query builder. It has a runner when it is part of a transaction. */
export interface Caller {
  readonly connection: DataSource
  readonly queryRunner?: QueryRunner
}

export interface Arrival {
  connection: Connection
  /** The pause that it joins. Without one it waits for the whole connection. */
  host?: Pause
  /** Whether it was made by code that has outlived its own pause. */
  isLate?: boolean
  /** False for a call that is on a shared connection only because all are. */
  namesRunner?: boolean
}

/** Undefined for a caller that gets a connection from the pool. */
export function arrivalOf(caller: Caller, isStatement = false): Arrival | undefined {
  const { connection: source, queryRunner } = caller
  if (!queryRunner && !hasSharedRunner(source.driver)) return undefined
  const runner = queryRunner ?? source.createQueryRunner()
  const connection = connectionOf(runner)
  const bound = boundPauseOf(caller) ?? boundPauseOf(runner)
  if (bound?.turn.endsRunner && !bound.isOpen) throw new QueryRunnerAlreadyReleasedError()
  const origins = [bound, pauseInContext(connection), queueOf(connection).pauseForAll]
  let host: Pause | undefined
  let isLate = origins.some((pause) => pause?.isOpen === false)
  for (const origin of origins) {
    // Between two statements of a write the tree is not whole, so no call may come in there.
    const isOpen = origin?.isOpen && (isStatement || origin.kind !== "writing")
    const open = isOpen ? origin : usersPauseAround(origin)
    if (!open || (host && open.turn.depth <= host.turn.depth)) continue
    host = open
    isLate = open !== origin
  }
  return { connection, host, isLate, namesRunner: queryRunner !== undefined }
}

/** A late call joins the nearest pause further out in which the user's code is still running. */
export function usersPauseAround(origin: Pause | undefined): Pause | undefined {
  let pause = origin
  while (pause && !(pause.isOpen && pause.runsUsersCode)) pause = pause.turn.host
  return pause
}
