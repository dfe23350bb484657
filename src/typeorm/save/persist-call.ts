import type {
  EntityManager,
  EntityMetadata,
  ObjectLiteral,
  QueryRunner,
  SaveOptions,
} from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import type { TreeMapping } from "../../mapping/tree-mapping"
import type { Values } from "../../mapping/values"
import { groupBy } from "../../shared/collections"
import { treeOf, type Tree } from "../../sql/tree"
import { standInFor } from "../../transactions/connection"
import { hasHook } from "../../transactions/hooks"
import { Mutex } from "../../transactions/mutex"
import type { Write } from "../../transactions/write"
import type { SavePlan } from "../../writes/entities/prepare-save"
import { requestIn, type Request } from "../../writes/entities/requests"
import { writerFor } from "../../writes/run-write"
import type { Subject } from "../internals"
import { shareScopeOwners } from "./scope-owners"

const property = Symbol("persist call")
const changes = ["Insert", "Update", "Remove", "SoftRemove", "Recover"] as const

/** The `save` or `remove` that TypeORM is working through with this runner. */
export function callOn(runner: QueryRunner | undefined): PersistCall | undefined {
  return runner && Reflect.get(runner, property)
}

/** One attempt at a `save`, `remove`, `softRemove` or `recover`. TypeORM calls the steps in order. */
export class PersistCall {
  readonly plans = new Map<Tree, SavePlan>()
  readonly request: Request
  /** Whether TypeORM can do without loading the rows of the entities first. */
  needsNoStoredRows = false
  /** The entities that change each tree's structure. */
  private intents = new Map<Tree, Subject[]>()
  private readonly statements = new Mutex()

  constructor(
    readonly write: Write,
    private readonly options: SaveOptions,
  ) {
    this.request = requestIn(options)
  }

  /** What TypeORM is to work with. Its builders lead back to this call, and hooks never see it. */
  createManager(): EntityManager {
    const { runner } = this.write
    const properties = { [property]: this, manager: runner.connection.createEntityManager() }
    return Object.assign(properties.manager, { queryRunner: standInFor(runner, properties) })
  }

  /** TypeORM has found something to write. */
  async begin(subjects: Subject[]): Promise<void> {
    const { write, options } = this
    const { runner, connection } = write
    const wantsTransaction = options.transaction !== false
    const lacksOne = !runner.isTransactionActive || connection.transaction.isImplicit
    // A later chunk may turn out to be structural, and must be able to undo this one.
    const isStructural = this.plans.size > 0 && options.chunk ? true : intentsOf(subjects).size > 0
    if (isStructural || (wantsTransaction && lacksOne))
      await write.begin({ isImplicit: !wantsTransaction })
  }

  async runHooks(
    when: "before" | "after",
    subjects: Subject[],
    fire: () => Promise<void>,
  ): Promise<void> {
    const { write, options } = this
    // Chunks fire their hooks in turn, so there `after` does not mean that all rows are written.
    if (when === "after" && !options.chunk && !write.isBatch && write.hasPendingWork)
      await write.flush()
    const hooks = changes.map((change) => `${when}${change}` as const)
    const isHeard = (metadata: EntityMetadata): boolean =>
      hooks.some((hook) => hasHook(write.runner.connection, metadata, hook))
    if ([...new Set(subjects.map(({ metadata }) => metadata))].some(isHeard))
      await write.runHooks(fire)
  }

  /** The `before` hooks have run, so it is known what the statements will do. */
  async lock(subjects: Subject[]): Promise<void> {
    const { write, options } = this
    this.intents = intentsOf(subjects)
    for (const [tree, nodes] of this.intents) {
      const writer = writerFor(write, tree)
      shareScopeOwners(tree.mapping, nodes, this.plans.get(tree)?.parents)
      if (!this.request.place)
        writer.expect(nodes.flatMap((node) => rowsNamedBy(tree.mapping, node)))
      await write.begin({ isImplicit: options.transaction === false })
      // Ahead of any row's own lock. A single statement takes it along with its read.
      if (subjects.filter(isWritten).length > 1) await writer.lock()
    }
  }

  /** Whether the next structural statement on the tree is the only one. */
  isOneStatement(tree: Tree): boolean {
    return !this.options.chunk && this.intents.get(tree)?.length === 1
  }

  /** The key of the entity, if the call removes one of the tree's and changes no other. */
  removedKey(tree: Tree): Values | undefined {
    const [{ entity, mustBeRemoved } = {} as Subject] = this.intents.get(tree) ?? []
    return this.isOneStatement(tree) && mustBeRemoved && entity
      ? keyIfSet(tree.mapping, entity)
      : undefined
  }

  /** TypeORM starts statements side by side. They must run one by one. */
  inOrder<T>(statement: () => Promise<T>): Promise<T> {
    return this.statements.run(() => this.write.step(statement))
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
