import type { EntityManager, ObjectLiteral, QueryRunner, SaveOptions } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf, type Values } from "../../mapping/values"
import { groupBy, takeAll } from "../../shared/collections"
import { Mutex } from "../../shared/mutex"
import type { NodeRow } from "../../sql/node-row"
import { treeOf, type Tree } from "../../sql/tree"
import type { Attempt } from "../../transactions/attempt"
import { runnerProxy } from "../../transactions/bound-manager"
import { hasHook } from "../../transactions/hooks"
import type { PersistMode } from "../../writes/entities/entity-graph"
import type { SavePlan } from "../../writes/entities/prepare-save"
import { requestIn, type TreeRequest } from "../../writes/entities/requests"
import { lift, lower } from "../../writes/make-way"
import { writerFor } from "../../writes/run-write"
import type { Writer } from "../../writes/writer"
import { callExtensionsOf, type CallExtension } from "../call-extension"
import type { Subject } from "../internals"
import { lockSubjects, type SaveCall } from "./save-call"
import { shareScopeOwners } from "./scope-owners"

const property = Symbol("persist call")
const changes = ["Insert", "Update", "Remove", "SoftRemove", "Recover"] as const
const hooksAt = {
  before: changes.map((change) => `before${change}` as const),
  after: changes.map((change) => `after${change}` as const),
}

/** The `save` or `remove` that TypeORM is working through with this runner. */
export function callOn(runner: QueryRunner | undefined): PersistCall | undefined {
  return runner && Reflect.get(runner, property)
}

export function isPersisting({ queryRunner }: { queryRunner: QueryRunner }): boolean {
  return Reflect.get(queryRunner, property) !== undefined
}

export function skipsLoading({ queryRunner }: { queryRunner: QueryRunner }): boolean {
  return Reflect.get(queryRunner, property)?.needsNoStoredRows === true
}

/** One attempt at a `save`, `remove`, `softRemove` or `recover`. TypeORM calls the steps in order. */
export class PersistCall implements SaveCall {
  readonly plans = new Map<Tree, SavePlan>()

  /** The subjects of each chunk. TypeORM has them all before it writes the first. */
  readonly chunks: Subject[][] = []
  readonly request: TreeRequest
  /** Whether TypeORM can do without loading the rows of the entities first. */
  needsNoStoredRows = false
  /** The entities that change each tree's structure. */
  private intents = new Map<Tree, Subject[]>()
  private hasRunHooks = false
  private readonly prepared = new Set<Writer>()
  /** The rows that wait outside their families while the call's statements run. */
  private readonly lifted = new Map<Writer, NodeRow[]>()
  private readonly statements = new Mutex()

  constructor(
    readonly attempt: Attempt,
    readonly mode: PersistMode,
    readonly options: SaveOptions,
  ) {
    this.request = requestIn(options)
  }

  /** What TypeORM is to work with. Its builders lead back to this call, and hooks never see it. */
  createManager(): EntityManager {
    const { runner } = this.attempt
    const properties = { [property]: this, manager: runner.connection.createEntityManager() }
    return Object.assign(properties.manager, { queryRunner: runnerProxy(runner, properties) })
  }

  /** TypeORM has found something to write. */
  begin(subjects: Subject[]): Promise<void> | undefined {
    const { attempt, options } = this
    const { runner, connection } = attempt
    this.intents = intentsOf(subjects)
    for (const [tree, nodes] of this.intents) {
      const hasSteps = options.chunk || (nodes.length > 1 && nodes.some((n) => !n.mustBeInserted))
      if (hasSteps) writerFor(attempt, tree).expectSteps()
    }
    const wantsTransaction = options.transaction !== false
    const lacksOne = !runner.isTransactionActive || connection.transaction.isImplicit
    // A later chunk may turn out to be structural, and must be able to undo this one.
    const mayBeStructural = this.intents.size > 0 || (this.plans.size > 0 && options.chunk)
    if (!mayBeStructural && !(wantsTransaction && lacksOne)) return undefined
    return attempt.begin({ isImplicit: !wantsTransaction })
  }

  runHooks(
    when: "before" | "after",
    subjects: Subject[],
    fire: () => Promise<void>,
  ): Promise<void> | undefined {
    const { attempt, options } = this
    if (when === "after" && !options.chunk && this.lifted.size > 0)
      return this.lowerRows().then(() => this.runHooks(when, subjects, fire))
    // Chunks fire their hooks in turn, so there `after` does not mean that all rows are written.
    if (when === "after" && !options.chunk && !attempt.isBatch && attempt.isUnsettled)
      return attempt.flush("last").then(() => this.runHooks(when, subjects, fire))
    const source = attempt.runner.connection
    // Subjects of one entity mostly follow each other.
    const hasHooks = subjects.some(
      ({ metadata }, index) =>
        metadata !== subjects[index - 1]?.metadata && hasHook(source, metadata, ...hooksAt[when]),
    )
    if (!hasHooks) return undefined
    this.hasRunHooks = true
    const showing = when === "after" && this.prepareEntities(subjects)
    return showing ? showing.then(() => attempt.runHooks(fire)) : attempt.runHooks(fire)
  }

  private prepareEntities(subjects: Subject[]): Promise<void> | undefined {
    const trees = [...this.intents.keys()].filter(({ mapping }) => mapping.derived.length > 0)
    const show = async (): Promise<void> => {
      for (const tree of trees) {
        const saved = subjects.filter(({ metadata }) => treeOf(metadata) === tree)
        await writerFor(this.attempt, tree).prepareEntities(
          saved.flatMap(({ entity }) => entity ?? []),
        )
      }
    }
    return trees.length > 0 && this.plans.size > 0 ? show() : undefined
  }

  /** The `before` hooks have run, so it is known what the statements will do. */
  lock(subjects: Subject[]): Promise<void> | undefined {
    const { attempt } = this
    if (this.hasRunHooks) this.intents = intentsOf(subjects)
    for (const [tree, nodes] of this.intents) {
      const { mapping } = tree
      if (mapping.line.length === 0) continue
      shareScopeOwners(mapping, nodes, this.plans.get(tree)?.parents)
      if (!this.request.place)
        writerFor(attempt, tree).expect(nodes.flatMap((node) => rowsNamedBy(mapping, node)))
    }
    if (this.intents.size === 0) return attempt.connection.transaction.start?.()
    // A single statement takes the lock along with its read. Others must not lock rows ahead of it.
    const isOneOfMany =
      this.chunks.length > 1 || (subjects.length > 1 && subjects.filter(isWritten).length > 1)
    return isOneOfMany ||
      [...this.intents.keys()].some((tree) => this.awaitingLock(tree).length > 0)
      ? this.lockTrees()
      : undefined
  }

  private awaitingLock({ mapping }: Tree): CallExtension[] {
    return this.options.listeners === false
      ? []
      : callExtensionsOf(mapping).filter(({ locked }) => locked)
  }

  private async lockTrees(): Promise<void> {
    for (const tree of this.intents.keys()) {
      await this.attempt.begin({ isImplicit: this.options.transaction === false })
      await writerFor(this.attempt, tree).lock()
      if (this.mode === "save") await this.prepareRows(writerFor(this.attempt, tree))
    }
    for (const [tree, nodes] of this.intents)
      for (const each of this.awaitingLock(tree))
        await each.locked!(writerFor(this.attempt, tree), this, nodes)
  }

  /** Precedes the first statement of a `save` that changes stored rows among several. */
  private async prepareRows(writer: Writer): Promise<void> {
    const { attempt, lifted } = this
    if (this.prepared.has(writer)) return
    this.prepared.add(writer)
    const nodes = this.nodesOf(writer.tree)
    const stored = nodes.filter(({ mustBeInserted }) => !mustBeInserted)
    if (nodes.length < 2 || stored.length === 0) return
    await writer.placeEarlierRows()
    // TypeORM writes row by row, so one may arrive where another has yet to leave.
    attempt.allowMakingWay()
    if (!attempt.way) return
    await writer.flushBounds()
    lifted.set(writer, await lift(writer, await lockSubjects(writer, stored)))
  }

  /** Follows the call's last statement. */
  async lowerRows(): Promise<void> {
    for (const [writer, rows] of takeAll(this.lifted)) {
      // Those that are to move get their parents by that.
      const { reparentings } = writer.pending
      await lower(
        writer,
        rows.filter(({ key }) => !reparentings.has(idOf(key))),
      )
    }
  }

  nodesOf(tree: Tree): Subject[] {
    return (this.chunks.length > 1 ? intentsOf(this.chunks.flat()) : this.intents).get(tree) ?? []
  }

  isOneStatement(tree: Tree): boolean {
    return !this.options.chunk && this.intents.get(tree)?.length === 1
  }

  removedKey(tree: Tree): Values | undefined {
    const [{ entity, mustBeRemoved } = {} as Subject] = this.intents.get(tree) ?? []
    return this.isOneStatement(tree) && mustBeRemoved && entity
      ? keyIfSet(tree.mapping, entity)
      : undefined
  }

  /** TypeORM starts statements side by side. If they change structure, they must run one by one. */
  inOrder<T>(statement: () => Promise<T>): Promise<T> {
    const step = (): Promise<T> => this.attempt.step(statement)
    return this.intents.size > 0 ? this.statements.run(step) : step()
  }
}

function isWritten(subject: Subject): boolean {
  const { mustBeInserted, mustBeUpdated, mustBeRemoved, mustBeSoftRemoved, mustBeRecovered } =
    subject
  return Boolean(
    mustBeInserted || mustBeUpdated || mustBeRemoved || mustBeSoftRemoved || mustBeRecovered,
  )
}

function intentsOf(subjects: Subject[]): Map<Tree, Subject[]> {
  const structural = subjects.filter((subject) => {
    const watched = treeOf(subject.metadata)?.mapping.watched
    if (!watched || !isWritten(subject)) return false
    if (!subject.mustBeUpdated) return true
    const columns = subject.changeMaps.flatMap(
      ({ column, relation }) => column ?? relation!.joinColumns,
    )
    return columns.some((column) => watched.has(column))
  })
  return groupBy(structural, ({ metadata }) => treeOf(metadata)!)
}

function rowsNamedBy(
  { parentRelation }: TreeMapping,
  { entity, databaseEntity }: Subject,
): unknown[] {
  const parent: ObjectLiteral | undefined = entity && parentRelation?.getEntityValue(entity)
  return [databaseEntity ?? entity, parent]
}
