import { AsyncLocalStorage } from "node:async_hooks"
import type { QueryRunner } from "typeorm"
import { NestedSetError } from "../shared/errors"
import { memoize } from "../shared/memoize"
import type { Session } from "./write"

/** A call in a queue. */
interface Ticket {
  /** Lets it run. Unset once it has given up. */
  admit?: () => void
  next?: Ticket
}

interface Queue {
  /** The call that runs and the last that waits. Undefined while none runs. */
  waiting: { current: Ticket; last: Ticket } | undefined
}

/**
 * The sole use of a query runner for the length of one call. Calls made from inside a turn, by a
 * hook for instance, queue on that turn instead of behind it, so nesting cannot deadlock.
 */
export interface Turn extends Queue {
  readonly runner: QueryRunner
  readonly outer: Turn | undefined
  isOpen: boolean
  session: Session | undefined
  /** The `save` or `remove` that has this very turn. */
  call: object | undefined
}

const currentTurn = new AsyncLocalStorage<Turn>()
const queueOf = memoize<QueryRunner, Queue>(() => ({ waiting: undefined }))

/** The turn on this runner that the caller runs inside. */
export function enclosingTurn(runner: QueryRunner): Turn | undefined {
  let turn = currentTurn.getStore()
  while (turn && !(turn.runner === runner && turn.isOpen)) turn = turn.outer
  return turn
}

/** Runs `work` as part of a turn, for a caller whose async context has lost track of it. */
export function insideTurn<T>(turn: Turn | undefined, work: () => T): T {
  return turn?.isOpen && !enclosingTurn(turn.runner) ? currentTurn.run(turn, work) : work()
}

export function takeTurn<T>(
  runner: QueryRunner,
  work: (turn: Turn) => Promise<T>,
  timeout?: number,
): Promise<T> {
  const holder = enclosingTurn(runner)
  const queue = holder ?? queueOf(runner)
  if (!queue.waiting) {
    const ticket: Ticket = {}
    queue.waiting = { current: ticket, last: ticket }
    return hold(runner, queue, holder, work)
  }
  return waitIn(queue, timeout).then(() => hold(runner, queue, holder, work))
}

async function hold<T>(
  runner: QueryRunner,
  queue: Queue,
  holder: Turn | undefined,
  work: (turn: Turn) => Promise<T>,
): Promise<T> {
  const turn: Turn = {
    runner,
    outer: currentTurn.getStore(),
    isOpen: true,
    session: holder?.session,
    call: undefined,
    waiting: undefined,
  }
  try {
    return await currentTurn.run(turn, work, turn)
  } finally {
    // Calls that were started inside it and not awaited are still part of it.
    while (turn.waiting) await waitIn(turn).then(() => passOn(turn))
    turn.isOpen = false
    turn.session = undefined
    passOn(queue)
  }
}

/** Resolves when the caller has been passed the queue. */
function waitIn({ waiting }: Queue, timeout?: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => {
      ticket.admit = undefined
      const message = `Waited ${timeout} ms for another call on the same connection to finish.`
      reject(new NestedSetError("LOCK_TIMEOUT", message))
    }
    const timer = timeout === undefined ? undefined : setTimeout(giveUp, timeout)
    const admit = (): void => {
      clearTimeout(timer)
      resolve()
    }
    const ticket: Ticket = { admit }
    waiting!.last.next = ticket
    waiting!.last = ticket
  })
}

function passOn(queue: Queue): void {
  let ticket = queue.waiting!.current.next
  while (ticket && !ticket.admit) ticket = ticket.next
  queue.waiting = ticket && { current: ticket, last: queue.waiting!.last }
  ticket?.admit!()
}
