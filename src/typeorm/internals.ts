// All that reaches past TypeORM's public API. It has no plugin interface, and its subscribers see
// neither query builders' conditions nor calls with `listeners: false`.
// tests/core/typeorm-contract.test.ts pins each assumption on both supported versions.
import {
  DataSource,
  DeleteQueryBuilder,
  EntityManager,
  InsertQueryBuilder,
  QueryBuilder,
  UpdateQueryBuilder,
} from "typeorm"
import type { Driver, EntityMetadata, EntitySchema, ObjectLiteral, QueryRunner } from "typeorm"
import { EntitySchemaTransformer } from "typeorm/entity-schema/EntitySchemaTransformer"
import { EntityMetadataBuilder } from "typeorm/metadata-builder/EntityMetadataBuilder"
import { EntityMetadataValidator } from "typeorm/metadata-builder/EntityMetadataValidator"
import { ColumnMetadata } from "typeorm/metadata/ColumnMetadata"
import { IndexMetadata } from "typeorm/metadata/IndexMetadata"
import type { Subject } from "typeorm/persistence/Subject"
import { SubjectDatabaseEntityLoader } from "typeorm/persistence/SubjectDatabaseEntityLoader"
import { SubjectExecutor } from "typeorm/persistence/SubjectExecutor"
import { SoftDeleteQueryBuilder } from "typeorm/query-builder/SoftDeleteQueryBuilder"
import { Broadcaster as BroadcasterClass } from "typeorm/subscriber/Broadcaster"
import type { Column } from "../mapping/tree-mapping"
import { allEnded } from "../shared/all-ended"

export type Builder = QueryBuilder<ObjectLiteral>
export type Expression = Builder["expressionMap"]
export type { Subject }

/** Runs the statements and hooks of a `save` or `remove`, or of one chunk of it. */
export interface Executor {
  queryRunner: QueryRunner
  allSubjects: Subject[]
}

export interface Broadcaster {
  queryRunner: QueryRunner
}

/** The hooks that an event has run. TypeORM reads `count` after it has awaited the promises. */
export interface Broadcast {
  count: number
  promises: Promise<unknown>[]
}

/** The method as TypeORM has it. */
export type Original<Self> = (self: Self, args: unknown[]) => unknown
export type Wrapper<Self> = (self: Self, args: unknown[], original: Original<Self>) => unknown

export interface Wrappers {
  beforeInitialize(dataSource: DataSource): void
  /** The classes to build metadata for, given those that a data source lists. */
  entityClasses(listed: unknown[]): unknown[]
  afterMetadata(dataSource: DataSource): void
  repository: Wrapper<EntityManager>
  /** These run only on data sources that `activate` was called for. */
  manager: Record<string, Wrapper<EntityManager>>
  execute: Wrapper<Builder>
  /** Sees a builder that becomes a common table expression, and so is never executed by itself. */
  beforeEmbedding(builder: Builder): void
  /** These run only where `isPersisting`. */
  executor: Record<string, Wrapper<Executor>>
  isPersisting(runner: QueryRunner): boolean
  /** These run only where `isInTurn`. */
  broadcaster: Record<string, Wrapper<Broadcaster>>
  isInTurn(runner: QueryRunner): boolean
  /** Whether the `save` or `remove` on this runner may skip loading its entities' rows. */
  skipsLoading(runner: QueryRunner): boolean
}

interface BuilderInternals {
  queryRunner?: QueryRunner
  createCteExpression(): string
  createWhereExpression(): string
  createUpdateExpression(this: BuilderInternals): string
  getMainTableName(): string
  getTableName(path: string): string
  createOrderByExpression?(): string
  createLimitExpression?(): string
  replacePropertyNamesForTheWholeQuery(text: string): string
}

const wrapped = new WeakMap<object, Set<string>>()
const active = new WeakSet<DataSource>()

/** `applies` is asked on every call in the process, so it must be quick. */
function wrap<Self>(
  prototype: Self & object,
  name: string,
  wrapper: Wrapper<Self>,
  applies: (self: Self) => boolean = () => true,
): void {
  const names = wrapped.get(prototype) ?? new Set()
  if (names.has(name)) return
  wrapped.set(prototype, names.add(name))
  const methods = prototype as Record<string, (...args: unknown[]) => unknown>
  const method = methods[name]
  const original: Original<Self> = (self, args) => method.apply(self, args)
  methods[name] = function (this: Self, ...args: unknown[]) {
    return applies(this) ? wrapper(this, args, original) : method.apply(this, args)
  }
}

function wrapAll<Self>(
  prototype: object,
  wrappers: Record<string, Wrapper<Self>>,
  applies: (self: Self) => boolean,
): void {
  for (const [name, wrapper] of Object.entries(wrappers))
    wrap(prototype as Self & object, name, wrapper, applies)
}

function isActive({ connection }: { connection: DataSource }): boolean {
  return active.has(connection)
}

/** Idempotent. */
export function install(wrappers: Wrappers): void {
  wrap(DataSource.prototype, "initialize", async (dataSource, args, original) => {
    wrappers.beforeInitialize(dataSource)
    return original(dataSource, args)
  })
  wrap(EntityMetadataBuilder.prototype, "build", (builder, [listed], original) =>
    original(builder, [Array.isArray(listed) ? wrappers.entityClasses(listed) : listed]),
  )
  // The last step of buildMetadatas. That method itself is running already when an entity is
  // loaded by a path pattern, so it would be too late to wrap.
  wrap(EntityMetadataValidator.prototype, "validateMany", (validator, args, original) => {
    original(validator, args)
    const driver = args[1] as Driver & { dataSource?: DataSource; connection: DataSource }
    wrappers.afterMetadata(driver.dataSource ?? driver.connection)
  })
  wrap(EntityManager.prototype, "getRepository", wrappers.repository)
  wrap(EntityManager.prototype, "getTreeRepository", wrappers.repository)
  wrapAll(EntityManager.prototype, wrappers.manager, isActive)
  for (const { prototype } of [
    InsertQueryBuilder,
    UpdateQueryBuilder,
    DeleteQueryBuilder,
    SoftDeleteQueryBuilder,
  ]) {
    wrap<Builder>(prototype, "execute", wrappers.execute, isActive)
  }
  wrapAll(SubjectExecutor.prototype, wrappers.executor, ({ queryRunner }) =>
    wrappers.isPersisting(queryRunner),
  )
  wrapAll(BroadcasterClass.prototype, wrappers.broadcaster, ({ queryRunner }) =>
    wrappers.isInTurn(queryRunner),
  )
  wrap(SubjectDatabaseEntityLoader.prototype, "load", (loader, args, original) => {
    const { queryRunner } = loader as unknown as { queryRunner: QueryRunner }
    return wrappers.skipsLoading(queryRunner) ? Promise.resolve() : original(loader, args)
  })
  wrap<Builder>(QueryBuilder.prototype, "addCommonTableExpression", (builder, args, original) => {
    const [embedded] = args
    if (embedded instanceof QueryBuilder && active.has(embedded.connection))
      wrappers.beforeEmbedding(embedded)
    return original(builder, args)
  })
}

/** Turns the wrappers on for a data source, with some more for its query runners. */
export function activate(
  dataSource: DataSource,
  runnerWrappers: Record<string, Wrapper<QueryRunner>>,
): void {
  active.add(dataSource)
  const prototype = Object.getPrototypeOf(dataSource.driver.createQueryRunner("master"))
  wrapAll(prototype, runnerWrappers, isActive)
}

/** Runs hooks apart from `result`, which TypeORM is waiting on already. */
export async function awaitBroadcast(
  result: Broadcast,
  fire: (own: Broadcast) => void,
): Promise<void> {
  const own: Broadcast = { count: 0, promises: [] }
  fire(own)
  result.count += own.count
  await allEnded(own.promises)
}

/** 1 in a transaction, and one more in each nested one. */
export function transactionDepthOf(runner: QueryRunner): number {
  return (runner as unknown as { transactionDepth: number }).transactionDepth
}

/** A BEGIN or ROLLBACK that fails leaves it wrong, and SQLite's runner is never replaced. */
export function setTransactionDepth(runner: QueryRunner, transactionDepth: number): void {
  Object.assign(runner, { isTransactionActive: transactionDepth > 0, transactionDepth })
}

export function runnerOf(builder: Builder): QueryRunner | undefined {
  return (builder as unknown as BuilderInternals).queryRunner
}

/** What an UPDATE or DELETE has before its verb, and from its WHERE on, with named parameters. */
export function clausesOf(builder: Builder): { prefix: string; filter: string } {
  const parts = builder as unknown as BuilderInternals
  const limits = (parts.createOrderByExpression?.() ?? "") + (parts.createLimitExpression?.() ?? "")
  return {
    prefix: parts.replacePropertyNamesForTheWholeQuery(parts.createCteExpression()),
    filter: parts.replacePropertyNamesForTheWholeQuery(parts.createWhereExpression() + limits),
  }
}

/** The builder on a runner and with parts replaced. `clone` would drop some of the other parts. */
export function variantOf(
  builder: Builder,
  queryRunner: QueryRunner,
  overrides: Partial<Expression>,
): Builder {
  const { wheres, parameters } = builder.expressionMap
  // TypeORM adds to these three while it executes.
  const own = { wheres: [...wheres], parameters: { ...parameters }, locallyGenerated: {} }
  const expressionMap = copyWith(builder.expressionMap, { ...own, ...overrides })
  return copyWith(builder, { expressionMap, queryRunner })
}

/** Makes an UPDATE set further columns, which may be ones that TypeORM is told never to update. */
export function addAssignments(builder: Builder, assignments: string): void {
  const parts = builder as unknown as BuilderInternals
  const { createUpdateExpression } = parts
  const head = `UPDATE ${parts.getTableName(parts.getMainTableName())} SET `
  parts.createUpdateExpression = () =>
    `${head}${assignments}, ${createUpdateExpression.call(parts).slice(head.length)}`
}

function copyWith<T extends object>(source: T, changes: object): T {
  return Object.assign(Object.create(Object.getPrototypeOf(source)), source, changes)
}

/** A column that is in the table and not on the entity. It is NULL until the row is numbered. */
export function addHiddenColumn(
  dataSource: DataSource,
  tables: EntityMetadata[],
  propertyName: string,
  options: { type: Column["type"]; length?: string },
): Column {
  const [entityMetadata] = tables
  const args = { target: entityMetadata.target, mode: "virtual" as const, propertyName }
  const settings = {
    entityMetadata,
    args: { ...args, options: { ...options, nullable: true, select: false } },
  }
  // 0.3 wants the data source among the settings.
  const column = new ColumnMetadata(Object.assign(settings, { connection: dataSource })).build(
    dataSource,
  )
  for (const metadata of tables) {
    for (const columns of new Set([metadata.ownColumns, metadata.columns])) columns.push(column)
    metadata.propertiesMap = metadata.createPropertiesMap()
  }
  return column
}

export function addIndex(
  dataSource: DataSource,
  entityMetadata: EntityMetadata,
  columns: Column[],
): void {
  const index = new IndexMetadata({
    entityMetadata,
    columns,
    args: { target: entityMetadata.target },
  })
  const { namingStrategy } = dataSource
  index.build(namingStrategy)
  // A generated name ignores the order of the columns.
  if (entityMetadata.indices.some(({ name }) => name === index.name)) {
    const names = [...columns.map(({ databaseName }) => databaseName), "nested_set"]
    index.name = namingStrategy.indexName(entityMetadata.tableName, names)
  }
  for (const indices of new Set([entityMetadata.ownIndices, entityMetadata.indices]))
    indices.push(index)
}

export function addEntity(dataSource: DataSource, schema: EntitySchema): EntityMetadata {
  const [metadata] = new EntityMetadataBuilder(
    dataSource,
    new EntitySchemaTransformer().transform([schema]),
  ).build()
  dataSource.entityMetadatas.push(metadata)
  dataSource.entityMetadatasMap.set(metadata.target, metadata)
  return metadata
}
