import { AsyncLocalStorage } from "node:async_hooks"
import type { EntityManager, QueryRunner } from "typeorm"
import { treesWithPaths } from "../sql/tree"
import { standInFor, type Connection } from "./connection"
import { Mutex } from "./mutex"
import type { Write } from "./write"

/**
 * What a turn waits for:
 * - `hooks` and `callback`: the user's code. Each call that it makes is a write of its own.
 * - `batch`: the user's code too, but its calls share the turn's write.
 * - `delegate`: a call of ours to the entity manager, which shares the write as well.
 * - `reading`: statements of ours. Hooks that these fire get a pause of their own.
 */
export type PauseKind = "hooks" | "callback" | "batch" | "delegate" | "reading"

/** On a manager or a runner's stand-in: the pause that its calls join, from any async context. */
export const boundPause = Symbol("pause")

// For calls through other managers. It slows every promise in the process, so it is on only while
// a pause needs it.
const context = new AsyncLocalStorage<Pause>()
let pausesInContext = 0

/** The sole use of a connection for the length of one call. */
export class Turn {
  /** The calls that were made in its pauses. */
  readonly queue = new Mutex()
  readonly depth: number
  /** The innermost write that it is part of. */
  write?: Write
  /** Set while it waits for the user's code. */
  awaited?: Pause
  /** Whether a call that may be a stranger's has run inside it, and must not be undone unnoticed. */
  hasGuests = false

  constructor(
    readonly connection: Connection,
    /** The pause of another turn that it runs in. */
    readonly host: Pause | undefined,
    /** Whether any call on the runner may join its pauses: there are no strangers to keep out. */
    readonly takesAll: boolean,
  ) {
    this.depth = host ? host.turn.depth + 1 : 0
    this.write = host?.turn.write
  }

  /**
   * Lets the calls that `work` makes use the connection, one by one. They have all ended when this
   * resolves, awaited or not. One that comes later waits for a turn further out.
   */
  async pause<T>(kind: PauseKind, work: (pause: Pause) => Promise<T> | T): Promise<T> {
    const { connection } = this
    const current = context.getStore()
    const pause = new Pause(this, kind, firstOpen(current))
    const isForAll = this.takesAll && pause.runsUsersCode
    const needsContext = current !== undefined || !(isForAll || kind === "delegate")
    if (isForAll) connection.pauseForAll = pause
    if (needsContext) pausesInContext++
    if (pause.runsUsersCode) this.awaited = pause
    if (kind === "hooks") connection.openHooks++
    try {
      return await (needsContext ? context.run(pause, work, pause) : work(pause))
    } finally {
      pause.close()
      if (isForAll) connection.pauseForAll = undefined
      if (!this.queue.isFree) await this.queue.drain()
      // A statement that nobody awaited may still be waiting for BEGIN.
      const { sent } = connection.transaction.outbox
      if (sent && pause.runsUsersCode) await sent.catch(() => undefined)
      if (pause.runsUsersCode) this.awaited = undefined
      if (kind === "hooks") connection.openHooks--
      if (needsContext && --pausesInContext === 0) context.disable()
    }
  }

  /** `fire` broadcasts events. */
  runHooks<T>(fire: () => Promise<T> | T): Promise<T> {
    return this.pause("hooks", (pause) => pause.bindEvents(fire))
  }
}

/** A stretch of a turn in which other calls may use its connection. */
export class Pause {
  isOpen = true
  /** When it opened, or the last call in it ended. */
  idleSince = performance.now()
  /** Whether it is a batch or lies in one, so that a `find` may have to wait for paths. */
  readonly defersPaths: boolean
  private bound?: EntityManager

  constructor(
    readonly turn: Turn,
    readonly kind: PauseKind,
    /** The pause, perhaps on another connection, in whose async context it began. */
    public around: Pause | undefined,
  ) {
    this.defersPaths =
      kind === "batch"
        ? treesWithPaths(turn.connection.runner.connection).length > 0
        : turn.host?.defersPaths === true
  }

  get runsUsersCode(): boolean {
    return this.kind !== "delegate" && this.kind !== "reading"
  }

  /** Its calls join this pause. It has the real runner, by which users may keep their own state. */
  get manager(): EntityManager {
    const { runner, isPrivate } = this.turn.connection
    const takesAll = this.turn.takesAll && this.runsUsersCode
    if (takesAll && (isPrivate || this.kind === "hooks")) return runner.manager
    return (this.bound ??= bindManager(runner, this))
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
    this.bound = undefined
  }
}

function firstOpen(start: Pause | undefined): Pause | undefined {
  let pause = start
  while (pause && !pause.isOpen) pause = pause.around
  return pause
}

/** The pause, open or not, that the running code's async context has on this connection. */
export function pauseInContext(connection: Connection): Pause | undefined {
  let pause = context.getStore()
  while (pause && pause.turn.connection !== connection) pause = pause.around
  return pause
}

function bindManager(runner: QueryRunner, pause: Pause): EntityManager {
  const binding = { [boundPause]: pause }
  // Given a runner, a new manager would become that runner's own.
  const manager = runner.connection.createEntityManager()
  const { createQueryBuilder } = manager
  // What the user has put on the transaction's manager.
  for (const [name, value] of Object.entries(runner.manager))
    if (!(name in manager)) Reflect.set(manager, name, value)
  return Object.assign(manager, binding, {
    queryRunner: runner,
    createQueryBuilder(...args: []) {
      const builder = createQueryBuilder.apply(manager, args)
      const isOnRunner = Reflect.get(builder, "queryRunner") === runner
      return isOnRunner ? builder.setQueryRunner(standInFor(runner, binding)) : builder
    },
  })
}
