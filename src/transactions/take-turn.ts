import {
  clearInterval,
  clearTimeout,
  now,
  setInterval,
  setTimeout,
  untilIdle,
} from "../shared/clock"
import { NestedSetError } from "../shared/errors"
import type { Arrival } from "./arrival"
import { attemptIn } from "./attempt"
import { queueOf, Turn, type Pause } from "./turn"

export interface TurnOptions {
  /** `plain` is a call that touches no tree, and `tree-read` keeps only calls out, not statements. */
  kind?: "write" | "plain" | "tree-read"
  /** How it may get past user's code that seems to be waiting for it. The default is `guest`. */
  passes?: "guest" | "select" | "rollback" | "last" | "never"
  timeout?: number
}

/** The milliseconds for which the user's code must leave the connection idle. */
const patience = { select: 100, guest: 1500, rollback: 1500, last: 15_000 }

/** Runs `work` when no other call is in the middle of using the connection. */
export async function takeTurn<T>(
  arrival: Arrival,
  work: (turn: Turn) => Promise<T>,
  options: TurnOptions = {},
): Promise<T> {
  const { connection, namesRunner } = arrival
  const { runner, transaction, isShared, isPrivate } = connection
  const { kind = "write" } = options
  const isApplications = runner.isTransactionActive && !transaction.owner && !isShared
  const { manager } = runner
  if (kind !== "tree-read") {
    if (!connection.isBusy && !isPrivate)
      connection.headStart = untilIdle().then(() => void (connection.headStart = undefined))
    connection.addCall()
  }
  try {
    let { host } = arrival
    let queue = host?.turn.queue ?? queueOf(connection)
    if (queue.isFree) queue.enter(() => undefined)
    else {
      host = await waitForTurn(arrival, options)
      queue = host?.turn.queue ?? queueOf(connection)
    }
    const turn = (queue.holder = new Turn(
      connection,
      host,
      kind === "tree-read" && !attemptIn(host?.turn),
    ))
    connection.turns++
    try {
      if (connection.headStart && kind !== "tree-read") await connection.headStart
      if (isApplications) turn.arrivedIn = transaction
      if (kind === "plain" && !attemptIn(turn) && namesRunner)
        turn.keptManager = host?.turn.manager ?? manager
      if (!turn.needsContext) return await work(turn)
      return await turn.pause(kind === "tree-read" ? "reading" : "writing", () => work(turn))
    } finally {
      connection.turns--
      queue.holder = undefined
      if (host) host.idleSince = now()
      queue.leave()
    }
  } finally {
    if (kind !== "tree-read") connection.removeCall()
  }
}

/**
 * Resolves to the pause whose queue the call then holds. A hook may await a call that nothing ties
 * to it, such as one from a job queue through another manager. Each would wait for the other for
 * ever, so the call becomes that hook's guest, or fails.
 */
function waitForTurn(arrival: Arrival, options: TurnOptions): Promise<Pause | undefined> {
  const { connection, host } = arrival
  const { passes = "guest", timeout } = options
  const queue = host?.turn.queue ?? queueOf(connection)
  const arrivedAt = now()
  // A call that was waiting before a hook began is not that hook's.
  const possibleHosts = new Set<Pause>()
  for (let turn = queue.holder; turn; turn = turn.queue.holder)
    if (
      turn.awaited &&
      turn.awaited.guests !== "unwelcome" &&
      isInSameTransaction(arrival, turn.awaited)
    )
      possibleHosts.add(turn.awaited)

  const mayJoin = (pause: Pause, idle: number): boolean => {
    if (passes === "never" || pause.turn.connection !== connection) return false
    if (passes === "guest")
      return possibleHosts.has(pause) && (pause.guests === "welcome" || idle >= patience.guest)
    if (connection.isShared && !isInSameTransaction(arrival, pause)) return false
    return idle >= patience[passes]
  }

  return new Promise((resolve, reject) => {
    const stop = (): void => {
      queue.withdraw(admit)
      clearTimeout(timer)
      clearInterval(watch)
    }
    const admit = (): void => resolve((stop(), host))
    const fail = (message: string): void =>
      reject((stop(), new NestedSetError("LOCK_TIMEOUT", message)))
    const lookForStall = (): void => {
      let turn = queue.holder
      while (turn?.queue.holder) turn = turn.queue.holder
      const pause = turn?.awaited
      if (!pause?.isOpen || !pause.turn.queue.isFree) return
      const idle = now() - Math.max(pause.idleSince, arrivedAt)
      if (mayJoin(pause, idle)) {
        stop()
        if (passes !== "select") markGuest(pause, host)
        // What its caller does next would look as if the hook had started it.
        else if (arrivedAt < pause.openedAt) pause.guests ??= "unwelcome"
        pause.turn.queue.enter(() => resolve(pause))
      } else if (idle >= patience.last && timeout === undefined) fail(cannotEnd)
    }
    const tooLong = `Waited ${timeout} ms for another call on the same connection to finish.`
    const timer = timeout === undefined ? undefined : setTimeout(fail, timeout, tooLong)
    const watch = setInterval(lookForStall, patience.select)
    queue.enter(admit)
    if (passes === "guest") lookForStall()
  })
}

const cannotEnd =
  "This call waits for a transaction or a hook on the same connection, which may be waiting for " +
  "it. Make the call through that transaction's manager or event.manager, or do not await it there."

/** Whether TypeORM itself would run the call in the transaction of the pause. */
function isInSameTransaction({ connection, host, namesRunner }: Arrival, pause: Pause): boolean {
  const { owner, isImplicit } = connection.transaction
  if (!owner || (host && host.turn.depth >= owner.depth)) return true
  const hadRunner = namesRunner === true && connection.runner.manager === pause.runnersManager
  return hadRunner && !isImplicit && (pause.kind === "hooks" || !connection.isShared)
}

function markGuest(joined: Pause, own: Pause | undefined): void {
  joined.guests = "welcome"
  for (let pause: Pause | undefined = joined; pause && pause !== own; pause = pause.turn.host)
    pause.turn.hasGuests = true
}
