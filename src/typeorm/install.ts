// Where the wrappers go. TypeORM has no plugin interface, and its subscribers see neither query
// builders' conditions nor calls with `listeners: false`.
import {
  DataSource,
  DeleteQueryBuilder,
  EntityManager,
  InsertQueryBuilder,
  QueryBuilder,
  SelectQueryBuilder,
  TreeRepository,
  UpdateQueryBuilder,
  type ObjectLiteral,
  type QueryRunner,
} from "typeorm"
import { treesAmong } from "../sql/tree"
import { beforeSelect, selectWatchersAmong } from "./call-extension"
import { dataSourceOf, runnerOf, variantOf, type Builder, type Executor } from "./internals"
import { asOwnTypeorm } from "./other-typeorm"
import * as classes from "./private-classes"
import { requireMethods, wrap, wrapAll, wrapObject, type Wrapper } from "./wrap"

export interface Wrappers {
  beforeInitialize(dataSource: DataSource): void
  /** The classes to build metadata for, given those that a data source lists. */
  entityClasses(listed: unknown[]): unknown[]
  afterMetadata(dataSource: DataSource): void
  /** Runs ahead of any change of the schema, and once more when `initialize()` ends. */
  afterConnect(dataSource: DataSource): Promise<void>
  repository: Wrapper<EntityManager>
  /** These run only on data sources with a tree. */
  manager: Record<string, Wrapper<EntityManager>>
  treeRepository: Record<string, Wrapper<TreeRepository<ObjectLiteral>>>
  /** Whether a SELECT on this runner must get past a query cache that is always enabled. */
  needsCurrentRows(runner: QueryRunner): boolean
  execute: Wrapper<Builder>
  /** Sees a builder that becomes a common table expression, and so is never executed by itself. */
  beforeEmbedding(builder: Builder): void
  /** These wrap an executor only where `isPersisting`. */
  executor: Record<string, Wrapper<Executor>>
  isPersisting(this: void, executor: Executor): boolean
  /** Whether the `save` or `remove` on this runner may skip loading its entities' rows. */
  skipsLoading(this: void, loader: { queryRunner: QueryRunner }): boolean
}

export const writingBuilders = {
  insert: InsertQueryBuilder,
  update: UpdateQueryBuilder,
  delete: DeleteQueryBuilder,
  softDelete: classes.SoftDeleteQueryBuilder,
}

/** Goes by the metadata, so that it holds for copies and proxies of a data source. */
export function isActive({ connection }: { connection: DataSource }): boolean {
  return treesAmong(connection.entityMetadatas).length > 0
}

/** Idempotent. */
export function install(wrappers: Wrappers): void {
  wrapStart(wrappers)
  wrap(EntityManager.prototype, "getRepository", wrappers.repository)
  wrap(EntityManager.prototype, "getTreeRepository", wrappers.repository)
  wrapAll(EntityManager.prototype, wrappers.manager, isActive)
  wrapAll(TreeRepository.prototype, wrappers.treeRepository, ({ manager }) => isActive(manager))
  wrapSelects(wrappers)
  for (const { prototype } of Object.values(writingBuilders))
    wrap(prototype, "execute", wrappers.execute, isActive)
  requireMethods(classes.SubjectExecutor.prototype, Object.keys(wrappers.executor))
  // Its constructor calls this one first.
  const { validate, ...laterSteps } = wrappers.executor
  wrap<Executor>(
    classes.SubjectExecutor.prototype,
    "validate",
    (executor, args, original) => {
      wrapObject(executor, laterSteps)
      return validate(executor, args, original)
    },
    wrappers.isPersisting,
  )
  wrap<{ queryRunner: QueryRunner }>(
    classes.SubjectDatabaseEntityLoader.prototype,
    "load",
    () => Promise.resolve(),
    wrappers.skipsLoading,
  )
  wrap(QueryBuilder.prototype, "addCommonTableExpression", (builder, args, original) => {
    const [embedded] = args
    if (embedded instanceof QueryBuilder && isActive(embedded)) wrappers.beforeEmbedding(embedded)
    return original(builder, args)
  })
}

function wrapSelects(wrappers: Wrappers): void {
  const { prototype } = SelectQueryBuilder
  const isWatched = (builder: Builder): boolean =>
    selectWatchersAmong(builder.connection.entityMetadatas).length > 0
  const mayBeCached = (builder: Builder): boolean =>
    !!builder.connection.queryResultCache && !builder.expressionMap.cache && isActive(builder)
  const whenReady = (
    builder: Builder,
    runner: QueryRunner | undefined,
    send: () => unknown,
  ): unknown => beforeSelect(builder, runner)?.then(send) ?? send()

  wrap<Builder>(
    prototype,
    "loadRawResults",
    (builder, args, original) => {
      const [runner] = args as [QueryRunner]
      const bypasses = mayBeCached(builder) && wrappers.needsCurrentRows(runner)
      return whenReady(builder, runner, () =>
        original(bypasses ? variantOf(builder, runner, { cache: false }) : builder, args),
      )
    },
    (builder) => !!builder.connection.queryResultCache || isWatched(builder),
  )
  wrap<Builder>(
    prototype,
    "stream",
    (builder, args, original) =>
      whenReady(builder, runnerOf(builder), () => original(builder, args)),
    isWatched,
  )
}

/**
 * `initialize` and `buildMetadatas` are running already when an entity is loaded by a path pattern,
 * so the work is done in the steps that they call afterwards.
 */
function wrapStart(wrappers: Wrappers): void {
  const followDriver = ({ driver }: DataSource): void =>
    wrap<object>(Object.getPrototypeOf(driver), "afterConnect", async (self, args, original) => {
      await wrappers.afterConnect(dataSourceOf(self))
      return original(self, args)
    })

  wrap<DataSource>(DataSource.prototype, "initialize", async (dataSource, args, original) => {
    wrappers.beforeInitialize(dataSource)
    const result = await original(dataSource, args)
    await wrappers.afterConnect(dataSource).catch(async (error: unknown) => {
      await dataSource.destroy()
      throw error
    })
    return result
  })
  wrap(classes.EntitySchemaTransformer.prototype, "transform", (transformer, args, original) =>
    asOwnTypeorm(() => original(transformer, args)),
  )
  wrap<object>(classes.EntityMetadataBuilder.prototype, "build", (builder, [listed], original) => {
    followDriver(dataSourceOf(builder))
    const all = Array.isArray(listed) ? wrappers.entityClasses(listed) : listed
    return asOwnTypeorm(() => original(builder, [all]))
  })
  afterMetadata(wrappers.afterMetadata)
}

const metadataListeners = new Set<Wrappers["afterMetadata"]>()

/** Lets `listener` complete the metadata of every data source. Idempotent. */
export function afterMetadata(listener: Wrappers["afterMetadata"]): void {
  metadataListeners.add(listener)
  wrap(classes.EntityMetadataValidator.prototype, "validateMany", (validator, args, original) => {
    original(validator, args)
    for (const each of metadataListeners) each(dataSourceOf(args[1] as object))
  })
}
