// The listeners and the subscriber of a program, and the record of what they heard and did.
import { AsyncResource } from "node:async_hooks"
import type { EntityManager, EntitySubscriberInterface } from "typeorm"
import { operations } from "./entities"
import type { Action, Hook, Hooks } from "./program"
import { describeError, source } from "./show"
import type { Side } from "./side"
import { expectedError, inSavepoint, inTransaction } from "./twin-model"

/** What hooks may do during a call, so that plain TypeORM's outcome does not hang on a race. */
export interface Permits {
  throws?: boolean
  catches?: boolean
  /** On the twin: the call's transaction is the model's, which a caught failure must not abort. */
  shieldsCatch?: boolean
  leavesUnawaited?: boolean
  isConcurrent?: boolean
}

/** The audit row that is there from the start, so that inserting it fails. */
export const takenLabel = "taken"

// Like a worker that was started before any request, it runs jobs outside their async context.
const worker = new AsyncResource("JobQueue")
const enqueue = (job: () => Promise<unknown>) =>
  new Promise((resolve) => worker.runInAsyncScope(() => setImmediate(() => resolve(job()))))

export class HookRun {
  /** Calls for the caller's own rows, in order. */
  heard: string[] = []
  /** What came of the hooks' own work, which overlaps and so has no order. */
  effects: string[] = []
  /** descendantHooks: these calls are compared with what became of the rows, and do nothing. */
  rowsHeard: string[] = []
  transactionEvents: string[] = []
  hasCaughtStatement = false
  /** Whether a hook wrote in a way that may or may not have had a transaction of its own. */
  hasLooseWrite = false
  /** What the next commit's hook is to write. */
  commitLabel?: string
  private permits?: Permits
  private callNumber = 0
  private unlabelled = 0
  private awaited: Promise<unknown>[] = []
  private unawaited: Promise<unknown>[] = []
  private previous: Promise<unknown> = Promise.resolve()

  constructor(
    private readonly side: Side,
    private readonly hooks: Hooks,
  ) {}

  begin(permits: Permits) {
    Object.assign(this, {
      permits,
      heard: [],
      rowsHeard: [],
      effects: [],
      unlabelled: 0,
      awaited: [],
    })
    this.hasCaughtStatement = false
    this.callNumber++
  }

  async drain() {
    await Promise.allSettled([...this.awaited, ...this.unawaited.splice(0)])
  }

  listener = (event: string, entity: any) => {
    if (!this.permits || this.isForEachRow(event) || !this.note(`@${event}`, entity)) return
    if (/Before(Insert|Update)/.test(event)) entity.note = `${event} ${this.callNumber}`
    const throws = this.side.shape.listeners === "throw" && event.startsWith("After")
    return throws && this.permits.throws ? this.fail() : undefined
  }

  subscribers(): EntitySubscriberInterface[] {
    const subscriber: any = {}
    for (const moment of ["before", "after"] as const) {
      const hook = this.hooks[moment]
      for (const operation of hook ? operations : []) {
        const name = moment + operation
        subscriber[name] = (event: any) => this.hear(hook!, name, event)
      }
      for (const stage of this.hooks.transaction ? ["Start", "Commit", "Rollback"] : []) {
        const name = `${moment}Transaction${stage}`
        subscriber[name] = ({ manager }: any) => this.hearTransaction(name, manager)
      }
    }
    for (const operation of operations.filter((each) => this.isForEachRow(each))) {
      for (const name of [`before${operation}`, `after${operation}`])
        subscriber[name] = ({ entity }: any) => void this.rowsHeard.push(`${name} ${entity?.label}`)
    }
    return Object.keys(subscriber).length ? [subscriber] : []
  }

  private isForEachRow(event: string): boolean {
    return this.side.shape.descendantHooks && /Remove|Recover/.test(event)
  }

  /** Whether the row is the caller's. Hooks do not act on the rows of hooks. */
  private note(name: string, entity: any, details = ""): boolean {
    const isCallers = !entity?.label?.startsWith("+")
    const shown = source(this.side, entity && { label: entity.label, name: entity.name })
    ;(isCallers ? this.heard : this.effects).push(`${name} ${shown}${details}`)
    return isCallers
  }

  private hear(hook: Hook, name: string, event: any) {
    const { permits } = this
    if (!permits || event.metadata.tableName !== "node") return
    const changed = [...(event.updatedColumns ?? []), ...(event.updatedRelations ?? [])]
    const was = event.databaseEntity ? ` was ${event.databaseEntity.name}` : ""
    // parentTwice: either name stands for both.
    const names = new Set(changed.map(({ propertyName }) => propertyName.replace(/Id$/, "")))
    const details = `${was} [${[...names].sort()}]`
    if (!this.note(name, event.entity, details)) return
    // In a Promise.all, only a label tells whose event it is.
    if (permits.isConcurrent && !event.entity?.label) return
    const label = `+${this.callNumber}.${name}.${event.entity?.label ?? this.unlabelled++}`
    const act = (action: Action) =>
      this.act(action, event.manager, label, event.entity).then(
        (outcome) => void (outcome && this.effects.push(`${label} ${action}: ${outcome}`)),
      )

    if (hook.timing === "unawaited" && permits.leavesUnawaited) {
      const writes = hook.actions.filter((each) => each === "audit" || each === "write tree")
      const report = (error: unknown) => this.effects.push(`${label} ${describeError(error)}`)
      const work = Promise.all(writes.map((action) => act(action).catch(report)))
      this.hasLooseWrite ||= writes.length > 0
      this.unawaited.push(work)
      // unawaited: the twin waits, as plain TypeORM would race the write against the commit.
      return this.side.isTree ? undefined : work
    }
    const job = async () => {
      for (const action of hook.actions) await act(action)
    }
    const start = () => (hook.timing === "queued" ? enqueue(job) : job())
    // The model's savepoint would also undo what another row's hook wrote meanwhile.
    const work = permits.shieldsCatch ? (this.previous = this.previous.then(start, start)) : start()
    this.awaited.push(work)
    const throws = permits.throws && hook.actions.includes("throw")
    return work.then(
      () => throws && this.fail(),
      (error) => this.fail(error),
    )
  }

  /** Waits for the other hooks of the call, whose writes would else race the rollback. */
  private async fail(error: unknown = new Error("A hook says no")) {
    await new Promise(setImmediate)
    await Promise.allSettled(this.awaited)
    throw error
  }

  private async act(action: Action, manager: EntityManager, label: string, entity?: any) {
    const { side, permits } = this
    const { Node, Audit } = side.entities
    const structural = <T>(work: (manager: EntityManager) => Promise<T>) =>
      side.isTree ? work(manager) : inTransaction(manager, work)

    if (action === "read" && entity?.label) {
      const where = { label: entity.label }
      const found = await manager.find<any>(Node, { where, withDeleted: true })
      return `[${found.map(({ name, deletedAt }) => (deletedAt ? `(${name})` : name))}]`
    }
    if (action === "audit") await manager.insert(Audit, { label })
    // Overlapping calls that each lock two scopes would deadlock, which takes seconds to resolve.
    if (action === "write tree" && !(permits?.isConcurrent && side.shape.scope !== "none")) {
      const values = { ...side.under(side.keyOf(side.anchor)), ...side.inScope(side.anchor.menu) }
      await structural((inner) => inner.insert(Node, side.newNode(label, values)))
    }
    if (action === "catch statement" && permits?.catches) {
      this.hasCaughtStatement = true
      const insert = () => manager.insert(Audit, { label: takenLabel })
      const attempt = permits.shieldsCatch ? inSavepoint(manager, "shield", insert) : insert()
      return attempt.then(() => "stored", describeError)
    }
    if (action === "catch refusal" && permits?.throws) {
      this.hasLooseWrite = true
      if (!side.isTree) return describeError(expectedError("INVALID_MOVE"))
      const id = side.keyOf(side.anchor)
      const cycle = manager.createQueryBuilder().update(Node, side.under(id)).where({ id })
      return cycle
        .callListeners(false)
        .execute()
        .then(() => "stored", describeError)
    }
  }

  private async hearTransaction(name: string, manager: EntityManager) {
    this.transactionEvents.push(name)
    const { commitLabel, hooks } = this
    if (name !== "beforeTransactionCommit" || !commitLabel || hooks.transaction === "listen") return
    this.commitLabel = undefined
    await this.act(hooks.transaction!, manager, commitLabel)
  }
}
