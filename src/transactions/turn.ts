import type { EntityManager } from "typeorm"
import { AsyncContext } from "../shared/async-context"
import { now } from "../shared/clock"
import { memoize } from "../shared/memoize"
import { Mutex } from "../shared/mutex"
import { bindingOf, bindManager } from "./bound-manager"
import type { Connection } from "./connection"
import { hasStatementHooks } from "./hooks"
import type { Transaction } from "./transaction"

/**
 * What a turn waits for:
 * - `hooks` and `callback`: the user's code. Each call that it makes is a write of its own.
 * - `batch`: the user's code too, but its calls share the turn's write.
 * - `delegate`: a call of ours to the entity manager, which shares the write as well.
 * - `reading` and `writing`: its own statements. Hooks that these fire get a pause of their own.
 */
export type PauseKind = "hooks" | "callback" | "batch" | "delegate" | "reading" | "writing"

const context = new AsyncContext<Pause>()

/** A call of `query` without an answer yet. It has arrived once it is through all wrappers. */
export interface OpenStatement {
  text: string
  hasArrived: boolean
}

export class Queue extends Mutex {
  holder?: Turn
  /** The open pause that takes every call on a private runner. */
  pauseForAll?: Pause
}

const queueOfSession = memoize<object, Queue>(() => new Queue())

export function queueOf({ session }: Connection): Queue {
  return queueOfSession(session)
}

/** The innermost turn that is running. */
export function holderOf(connection: Connection | undefined): Turn | undefined {
  let turn = connection && queueOf(connection).holder
  while (turn?.queue.holder) turn = turn.queue.holder
  return turn?.connection === connection ? turn : undefined
}

/** The sole use of a connection for the length of one call. */
export class Turn {
  /** The calls that were made in its pauses. */
  readonly queue = new Queue()
  readonly depth: number
  /** Whether the runner was made for it, so that there are no strangers to tell apart. */
  readonly isAlone: boolean
  /** Otherwise the async context tells its statements and its hooks' from those of others. */
  readonly needsContext: boolean

  /** Set while it waits for the user's code. */
  awaited?: Pause
  /** The application's transaction that its call was made in. */
  arrivedIn?: Transaction
  /** For a call that touches no tree: the manager that TypeORM would give the user's code. */
  keptManager?: EntityManager
  /** Whether a call that may be a stranger's has run inside it, and must not be undone unnoticed. */
  hasGuests = false
  /** Whether TypeORM would release the runner afterwards, if it were not shared. */
  endsRunner = false
  /** While set, its statement goes out ahead of a BEGIN that is still to be sent. */
  readsUnlocked = false
  /** Whether a statement of its own, or of a call in it, has reached the driver, so that others' must wait. */
  hasSent = false
  readonly openStatements = new Set<OpenStatement>()
  lastAwaited?: Pause
  private boundManager?: EntityManager

  constructor(
    readonly connection: Connection,
    /** The pause of another turn that it runs in. */
    readonly host: Pause | undefined,
    /** No failure of it can undo the statements of others. */
    private readonly onlyReads: boolean,
  ) {
    this.depth = host ? host.turn.depth + 1 : 0

    this.isAlone = host ? !host.runsUsersCode && host.turn.isAlone : connection.isPrivate
    this.needsContext =
      !this.isAlone || connection.hasForeignQuery || hasStatementHooks(connection.runner.connection)
  }

  /** For the user's code. Its calls join this turn from any async context. */
  get manager(): EntityManager {
    const { runner } = this.connection
    if (this.isAlone) return runner.manager
    return this.keptManager ?? (this.boundManager ??= bindManager(runner, () => this.lastAwaited!))
  }

  /**
   * Lets the calls that `work` makes use the connection, one by one. They have all ended when this
   * resolves, awaited or not. One that comes later waits for a turn further out.
   */
  async pause<T>(kind: PauseKind, work: (pause: Pause) => Promise<T> | T): Promise<T> {
    const { connection } = this
    const pause = new Pause(this, kind, firstOpen(context.current))
    const isForAll = this.isAlone && pause.runsUsersCode
    if (isForAll) queueOf(connection).pauseForAll = pause
    if (pause.runsUsersCode) this.awaited = this.lastAwaited = pause
    if (kind === "hooks") connection.openHooks++
    try {
      return await (this.needsContext ? context.run(pause, () => work(pause)) : work(pause))
    } finally {
      pause.close()
      if (isForAll) queueOf(connection).pauseForAll = undefined
      if (!this.queue.isFree) await this.queue.drain()
      if (pause.runsUsersCode) this.awaited = undefined
      if (kind === "hooks") connection.openHooks--
    }
  }

  /** Whether it runs in the middle of a statement, for a wrapper or a query hook. */
  get isInsideStatement(): boolean {
    return this.openStatements.size > 0 || this.host?.turn.isInsideStatement === true
  }

  noteSent(): void {
    this.hasSent = !this.onlyReads
    this.host?.turn.noteSent()
  }

  /** `fire` broadcasts events. */
  runHooks<T>(fire: () => Promise<T> | T): Promise<T> {
    return this.pause("hooks", (pause) => pause.bindEvents(fire))
  }
}

/** A stretch of a turn in which other calls may use its connection. */
export class Pause {
  isOpen = true
  /** After a guest, the next need not wait. After a read that was older than it, none may come. */
  guests?: "welcome" | "unwelcome"
  readonly openedAt = now()
  /** When it opened, or the last call in it ended. */
  idleSince = this.openedAt
  /** A shared runner gets another one whenever someone asks the data source for a runner. */
  readonly runnersManager: EntityManager
  /** Whether it is a batch or lies in one, so that a `find` may have to wait for a flush. */
  readonly isInBatch: boolean

  constructor(
    readonly turn: Turn,
    readonly kind: PauseKind,
    /** The pause, perhaps on another connection, in whose async context it began. */
    public around: Pause | undefined,
  ) {
    const { runner } = turn.connection
    this.runnersManager = runner.manager
    this.isInBatch = kind === "batch" || turn.host?.isInBatch === true
  }

  get runsUsersCode(): boolean {
    return this.kind === "hooks" || this.kind === "callback" || this.kind === "batch"
  }

  /** Its calls join this pause. */
  get manager(): EntityManager {
    const { turn } = this
    return this.runsUsersCode ? turn.manager : bindManager(turn.connection.runner, () => this)
  }

  /** Makes `manager` the one in the events that `fire` broadcasts before it returns. */
  bindEvents<T>(fire: () => T): T {
    const { runner } = this.turn.connection
    const { manager } = runner
    Object.assign(runner, { manager: this.manager })
    try {
      return fire()
    } finally {
      Object.assign(runner, { manager })
    }
  }

  /** An async context may outlive it, and must not keep a chain of ended calls alive. */
  close(): void {
    this.isOpen = false
    this.around = firstOpen(this.around)
  }
}

function firstOpen(start: Pause | undefined): Pause | undefined {
  let pause = start
  while (pause && !pause.isOpen) pause = pause.around
  return pause
}

/** The pause, open or not, that the running code's async context has on this connection. */
export function pauseInContext(connection: Connection): Pause | undefined {
  let pause = context.current
  while (pause && pause.turn.connection !== connection) pause = pause.around
  return pause
}

/** The turn that holds the connection, if the running code is that turn's own and not a user's. */
export function runningTurn(connection: Connection): Turn | undefined {
  const holder = holderOf(connection)
  if (!holder || holder.awaited) return undefined
  if (holder.isAlone) return holder
  const pause = pauseInContext(connection)
  return pause?.turn === holder && pause.isOpen ? holder : undefined
}

/** Whether code that `runningTurn` takes for the turn's own may have been left running by a hook. */
export function mayBeLateWork({ connection, isAlone, lastAwaited }: Turn): boolean {
  return isAlone && lastAwaited !== undefined && !pauseInContext(connection)?.isOpen
}

/** The pause that calls through a manager or a runner join, from any async context. */
export function boundPauseOf(through: object): Pause | undefined {
  return bindingOf(through) as Pause | undefined
}
