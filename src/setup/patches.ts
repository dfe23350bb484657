// All that the package wraps, and why. TypeORM has no plugin interface, and its subscribers see
// neither a builder's condition, nor an edited `children` array, nor a call with `listeners: false`.
// Each function is idempotent. Two things replace a method of one driver: typeorm/one-session.ts
// hands out one runner, and typeorm/own-tables.ts looks for a table once.
import {
  DataSource,
  EntityManager,
  getMetadataArgsStorage,
  QueryBuilder,
  SelectQueryBuilder,
  TreeRepository,
} from "typeorm"
import { builtInReads } from "../features/compat/built-in-reads"
import { hasTrees } from "../sql/tree"
import { connectionKey, realRunner, wrapRunnersWith, type Runner } from "../transactions/connection"
import { wrapEvents } from "../typeorm/broadcasts"
import { executeStatement } from "../typeorm/builders/execute"
import { addCommonTableExpression } from "../typeorm/builders/structure"
import { dataSourceOf, writingBuilders } from "../typeorm/internals"
import { clear, repositoryFor, transaction } from "../typeorm/manager-calls"
import { asOwnTypeorm, findTree } from "../typeorm/other-typeorm"
import * as classes from "../typeorm/private-classes"
import { migrating, release, rollBack, runnerCalls } from "../typeorm/runner-calls"
import { executorSteps, validate } from "../typeorm/save/executor"
import { persist } from "../typeorm/save/persist"
import { isPersisting, skipsLoading } from "../typeorm/save/persist-call"
import { isSelectWatched, loadRawResults, stream } from "../typeorm/selects"
import { betweenCalls, createGeneratedMap, outsideWrites } from "../typeorm/sqljs"
import { gateBroadcast } from "../typeorm/statement-gate"
import { hasForeignQuery, observeQuery } from "../typeorm/statement-observers"
import {
  checkNothingIsMissing,
  replace,
  requireMethods,
  wrapAll,
  wrapObject,
  type Wrapper,
} from "../typeorm/wrap"

/** The steps of `initialize()`. */
export interface StartUp {
  beforeInitialize(dataSource: DataSource): void
  /** The classes to build metadata for, given those that a data source lists. */
  entityClasses(listed: unknown[]): unknown[]
  afterMetadata(dataSource: DataSource): void
  /** Runs ahead of any change of the schema, and once more when `initialize()` ends. */
  afterConnect(dataSource: DataSource): Promise<void>
}

/** `applies` is asked on each call in the process. Where it says no, TypeORM's own code runs. */
function patch<Self>(
  type: { prototype: object },
  wrappers: Record<string, Wrapper<Self>>,
  applies?: (self: Self) => boolean,
): void {
  wrapAll(type.prototype, wrappers, applies)
}

/** When the first entity is decorated. */
export function patchTypeorm(startUp: StartUp): void {
  patchStart(startUp)
  // Hand out the tree repository.
  patch(EntityManager, { getRepository: repositoryFor, getTreeRepository: repositoryFor })
  // Let subclasses of TypeORM's own tree repository read a decorated entity.
  patch(TreeRepository, builtInReads, ({ manager }) => hasTrees(manager))
  // Make each of these one write. `transaction` takes a turn on a shared connection.
  patch(
    EntityManager,
    {
      save: persist("save"),
      remove: persist("remove"),
      softRemove: persist("softRemove"),
      recover: persist("recover"),
      transaction,
      clear,
    },
    hasTrees,
  )
  // Follow the steps of such a call. `validate` wraps the others, on that one executor.
  patch(classes.SubjectExecutor, { validate }, isPersisting)
  requireMethods(classes.SubjectExecutor.prototype, Object.keys(executorSteps))
  // Spare a `remove` the load of a row that no hook would see.
  patch(classes.SubjectDatabaseEntityLoader, { load: () => Promise.resolve() }, skipsLoading)
  // Every write of TypeORM ends here.
  for (const type of Object.values(writingBuilders))
    patch(type, { execute: executeStatement }, hasTrees)
  // Except one that becomes a part of another statement, which is refused.
  patch(QueryBuilder, { addCommonTableExpression })
  // Keep the query cache out of writes, and let a `find` in a batch wait for a flush.
  patch(
    SelectQueryBuilder,
    { loadRawResults },
    (builder) => !!builder.connection.queryResultCache || isSelectWatched(builder),
  )
  patch(SelectQueryBuilder, { stream }, isSelectWatched)
  // Notice another copy of TypeORM, which shares this store and has none of the wrappers.
  wrapAll(getMetadataArgsStorage(), { findTree })
}

/**
 * `initialize` and `buildMetadatas` are running already when an entity is loaded by a path pattern,
 * so the work is done in the steps that they call afterwards.
 */
function patchStart(startUp: StartUp): void {
  patch<DataSource>(DataSource, {
    async initialize(dataSource, args, original) {
      startUp.beforeInitialize(dataSource)
      const result = await original(dataSource, args)
      await startUp.afterConnect(dataSource).catch(async (error: unknown) => {
        await dataSource.destroy()
        throw error
      })
      return result
    },
  })
  patch<object>(classes.EntitySchemaTransformer, {
    transform: (transformer, args, original) => asOwnTypeorm(() => original(transformer, args)),
  })
  const afterConnect: Wrapper<object> = async (driver, args, original) => {
    await startUp.afterConnect(dataSourceOf(driver))
    return original(driver, args)
  }
  patch<object>(classes.EntityMetadataBuilder, {
    build(builder, [listed], original) {
      wrapAll(Object.getPrototypeOf(dataSourceOf(builder).driver), { afterConnect })
      const all = Array.isArray(listed) ? startUp.entityClasses(listed) : listed
      return asOwnTypeorm(() => original(builder, [all]))
    },
  })
  afterMetadata(startUp.afterMetadata)
}

const metadataListeners = new Set<StartUp["afterMetadata"]>()

/** Lets `listener` complete the metadata of every data source. */
export function afterMetadata(listener: StartUp["afterMetadata"]): void {
  metadataListeners.add(listener)
  patch<object>(classes.EntityMetadataValidator, {
    validateMany(validator, args, original) {
      original(validator, args)
      for (const each of metadataListeners) each(dataSourceOf(args[1] as object))
    },
  })
}

/** When a data source with a tree starts. A runner that no tree has used passes each after one look. */
export function patchRunners(dataSource: DataSource): void {
  const type = runnerClassOf(dataSource)
  patchQuery(dataSource)
  // Stop a stranger's statement that a write has overtaken, just ahead of the driver.
  replace(classes.Broadcaster.prototype, "broadcast", gateBroadcast)
  // Keep a connection that holds the tree's lock out of the pool.
  patch<Runner>(type, { release }, (runner) => runner[connectionKey]?.isShared === false)
  patch<Runner>(type, { rollbackTransaction: rollBack }, (runner) => {
    const { isWatched, owner } = runner[connectionKey]?.transaction ?? {}
    return isWatched === true || owner !== undefined
  })
  // On MySQL a migration's transaction ends at each change of the schema, and is not lost by that.
  patch(type, { beforeMigration: migrating(true), afterMigration: migrating(false) }, hasTrees)
  wrapRunnersWith({
    hasForeignQuery,
    // On a runner that a tree has used: learn when its transactions end, and pause for hooks.
    wrapEvents,
    // On one runner, while a write has or awaits its turn: make other callers wait.
    wrapCalls: ({ runner }) => wrapObject(realRunner(runner), runnerCalls),
  })
}

/** Hear of failed statements and of changes to the schema. The lookups follow all statements. */
export function patchQuery(dataSource: DataSource): void {
  replace(runnerClassOf(dataSource).prototype, "query", observeQuery)
}

/** When a data source with a tree starts on sql.js. */
export function patchSqljs({ driver, manager }: DataSource): void {
  wrapAll(driver, {
    export: outsideWrites,
    save: outsideWrites,
    load: outsideWrites,
    createGeneratedMap,
  })
  wrapAll(manager, { saveDatabase: betweenCalls, loadDatabase: betweenCalls })
  checkNothingIsMissing()
}

function runnerClassOf({ driver }: DataSource): { prototype: object } {
  return { prototype: Object.getPrototypeOf(driver.createQueryRunner("master")) }
}
