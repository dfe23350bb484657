// Runs a program's steps on one side, and notes all that a caller can observe.
import type { EntityManager } from "typeorm"
import { planCall, type Plan } from "./calls"
import { Claims } from "./chooser"
import type { HookRun, Permits } from "./hooks"
import type { Call, Step } from "./program"
import { checkTree, describeTables, type Row } from "./rows"
import { describeError, describeResult } from "./show"
import type { Side } from "./side"
import { expectedError, followSubtrees, inSavepoint, rowHooksFor } from "./twin-model"

export interface Observation {
  /** The line of the program. */
  text: string
  /** How many steps had begun. */
  stepCount: number
  outcome?: string[]
  "hook calls"?: string[]
  "hooks for rows"?: string[]
  "hook effects"?: string[]
  "transaction hooks"?: string[]
  rows?: string[]
  /** Not compared, but printed. */
  errors?: any[]
  /** Whether a hook's caught failure had aborted the transaction. */
  isLost?: boolean
  changesKey?: boolean
}

type Settled = { value?: unknown; error?: any }
const settle = (work: Promise<unknown>): Promise<Settled> =>
  work.then(
    (value) => ({ value }),
    (error) => ({ error }),
  )

const rollBack = () => Promise.reject(new Error("Rolled back by the caller"))

export class Run {
  readonly observations: Observation[] = []
  private stepCount = 0
  private commits = 0
  /** abortedTransaction: PostgreSQL will roll back the transaction at hand. */
  private isLost = false
  private comparesTransactionHooks = true

  constructor(
    private readonly side: Side,
    private readonly hooks: HookRun,
    /** On a connection of its own, so it sees only what was committed. */
    private readonly observer: EntityManager,
  ) {}

  async step(step: Step) {
    this.stepCount++
    if (step.transaction !== "none") return this.unit(() => this.transaction(step))
    const { manager } = this.side.source
    if (step.isConcurrent) return this.unit(() => this.concurrently(manager, step))
    for (const call of step.calls) await this.unit(() => this.call(manager, step, call))
  }

  /** Work that ends outside any transaction, and what it leaves stored. */
  private async unit(work: () => Promise<unknown>) {
    const { side, hooks } = this
    Object.assign(hooks, { transactionEvents: [], hasLooseWrite: false, commitLabel: undefined })
    this.isLost = false
    this.comparesTransactionHooks = true
    await work()
    const last = this.observations.at(-1)!
    last.isLost = this.isLost
    if (this.comparesTransactionHooks && !hooks.hasLooseWrite && !this.isLost) {
      last["transaction hooks"] = hooks.transactionEvents
    }
    const rows = await side.read(this.observer)
    last.rows = await describeTables(this.observer, rows)
    if (side.isTree) checkTree(rows, side.shape)
  }

  private observe(text: string): Observation {
    this.observations.push({ text, stepCount: this.stepCount })
    return this.observations.at(-1)!
  }

  private async transaction(step: Step) {
    const { source, isTree } = this.side
    const body = async (manager: EntityManager, calls: Call[], rollsBack = false) => {
      if (step.isConcurrent) await this.concurrently(manager, { ...step, calls })
      else for (const call of calls) if (!this.isLost) await this.call(manager, step, call)
      if (rollsBack) await rollBack()
    }
    const nested = async (manager: EntityManager) => {
      const [first, ...others] = step.calls
      this.observe("begin inner transaction")
      const inner = await settle(manager.transaction((m) => body(m, [first], step.rollsBack)))
      this.conclude("end inner transaction", inner)
      await body(manager, others)
    }
    const withRunner = async () => {
      const runner = source.createQueryRunner()
      try {
        await runner.startTransaction()
        await body(runner.manager, step.calls, step.rollsBack)
        await runner.commitTransaction()
      } catch (error) {
        if (runner.isTransactionActive) await runner.rollbackTransaction()
        throw error
      } finally {
        await runner.release()
      }
    }

    this.observe(`begin transaction (${step.transaction})`)
    this.hooks.commitLabel = `+commit.${++this.commits}`
    let work: Promise<unknown>
    if (step.transaction === "query runner") work = withRunner()
    else if (step.transaction === "nested") work = source.transaction(nested)
    else work = source.transaction((manager) => body(manager, step.calls, step.rollsBack))
    const settled = await settle(work)
    if (this.isLost && !isTree) settled.error ??= expectedError("TRANSACTION_ABORTED")
    this.conclude("end transaction", settled)
  }

  private conclude(text: string, { error }: Settled) {
    const outcome = [error ? describeError(error) : "commits"]
    Object.assign(this.observe(text), { outcome, errors: [error] })
  }

  private async call(manager: EntityManager, step: Step, call: Call) {
    const { side, hooks } = this
    const before = await side.read(manager)
    const plan = planCall(side, before, call)
    const isInside = step.transaction !== "none"
    const permits = this.permits(step, call, plan)
    const observation = this.observe(plan.text + (permits.throws ? " // risky" : ""))
    if (!isInside && plan.isStructural) hooks.commitLabel = `+commit.${++this.commits}`
    if (plan.refusal && !isInside) this.comparesTransactionHooks = false

    hooks.begin(permits)
    const settled = await settle(this.execute(manager, plan, isInside))
    await hooks.drain()
    const isInTransaction =
      isInside || plan.opensTransaction || (plan.isPersist && plan.isStructural)
    this.isLost = side.database === "postgres" && hooks.hasCaughtStatement && isInTransaction
    if (this.isLost && !side.isTree && !isInside) {
      settled.error ??= expectedError("TRANSACTION_ABORTED")
    }
    // Either the call or the commit may report it, so the transaction is judged as a whole.
    if (this.isLost && isInside) return settled.error && Promise.reject(settled.error)
    // On PostgreSQL, nothing can follow a failure that had no savepoint.
    const endsTransaction = isInside && settled.error && !plan.isStructural

    if (!side.isTree && !settled.error) await followSubtrees(side, manager, before)
    const rows = endsTransaction ? undefined : await side.read(manager)
    this.noteOutcomes(observation, [plan], [settled])
    // parentsFirst: with chunks, the order also decides which rows were reached before a failure.
    if (!plan.refusal && !this.isLost && !(plan.mayReorder && settled.error)) {
      observation["hook calls"] = plan.mayReorder ? hooks.heard.toSorted() : [...hooks.heard]
      observation["hook effects"] = hooks.effects.toSorted()
    }
    if (side.shape.descendantHooks && rows && !settled.error) {
      const expected = /listeners\W+false/i.test(plan.text) ? [] : rowHooksFor(before, rows)
      observation["hooks for rows"] = (side.isTree ? hooks.rowsHeard : expected).toSorted()
    }
    if (rows && isInside) observation.rows = await describeTables(manager, rows)
    if (endsTransaction) throw settled.error
  }

  private permits(step: Step, { isRisky }: Call, plan: Plan): Permits {
    const { database, isTree } = this.side
    const isInside = step.transaction !== "none"
    const throws = isRisky && !plan.refusal
    // A transaction that is rolled back anyway would not show whether its loss is reported.
    const commitsDirectly = !isInside || (step.transaction !== "nested" && !step.rollsBack)
    const hasOnlyOurs = !isInside && plan.isStructural && !plan.opensTransaction
    return {
      throws,
      // `save` with `transaction: false` is promised neither of the two outcomes on PostgreSQL.
      catches:
        throws &&
        (database !== "postgres" ||
          (commitsDirectly && (isInside || plan.opensTransaction || !plan.isPersist))),
      shieldsCatch: throws && database === "postgres" && !isTree && hasOnlyOurs,
      leavesUnawaited: !isRisky && !plan.refusal && (isInside || plan.isStructural),
    }
  }

  private async execute(manager: EntityManager, plan: Plan, isInside: boolean) {
    if (this.side.isTree) return plan.run(manager)
    if (plan.refusal) throw expectedError(plan.refusal)
    if (!plan.isStructural) return plan.run(manager)
    if (isInside) return inSavepoint(manager, "model", () => plan.run(manager))
    return plan.opensTransaction ? plan.run(manager) : manager.transaction(plan.run)
  }

  private async concurrently(manager: EntityManager, step: Step) {
    const { side, hooks } = this
    const isInside = step.transaction !== "none"
    const before: Row[] = await side.read(manager)
    const claims = new Claims()
    const plans = step.calls
      .map((call) => planCall(side, before, { ...call, isRisky: false }, claims))
      // Any two transactions can deadlock, and only a structural write is then retried.
      .filter(({ isStructural }) => isInside || isStructural)
    const observation = this.observe(
      `Promise.all([${plans.map((p) => `\n    ${p.text},`).join("")}\n  ])`,
    )
    if (!isInside) this.comparesTransactionHooks = false

    hooks.begin({ isConcurrent: true })
    const start = (plan: Plan) => settle(this.execute(manager, plan, isInside))
    const results: Settled[] = []
    // concurrency: the twin takes them in turn.
    if (side.isTree) results.push(...(await Promise.all(plans.map(start))))
    else {
      for (const plan of plans) results.push(await start(plan))
      await followSubtrees(side, manager, before)
    }
    await side.read(manager)
    this.noteOutcomes(observation, plans, results)
    if (plans.some(({ refusal }) => refusal)) return
    const sorted = (lines: string[]) => (isInside ? [...lines] : [...new Set(lines)]).sort()
    observation["hook calls"] = sorted(hooks.heard)
    observation["hook effects"] = sorted(hooks.effects)
  }

  private noteOutcomes(observation: Observation, plans: Plan[], results: Settled[]) {
    observation.changesKey = plans.some(({ changesKey }) => changesKey)
    observation.errors = results.map(({ error }) => error)
    observation.outcome = results.map(({ value, error }, index) =>
      error ? describeError(error) : describeResult(this.side, value, plans[index].guessesKeys),
    )
  }
}
