// What this package reads and changes in TypeORM's objects, past its public API.
// tests/core/typeorm-contract.test.ts pins each assumption on every tested version.
import {
  DeleteQueryBuilder,
  InsertQueryBuilder,
  UpdateQueryBuilder,
  type DataSource,
  type EntityMetadata,
  type EntitySchema,
  type ObjectLiteral,
  type QueryBuilder,
  type QueryRunner,
} from "typeorm"
import type { Subject } from "typeorm/persistence/Subject"
import type { Column } from "../mapping/tree-mapping"
import { allEnded } from "../shared/all-ended"
import {
  ColumnMetadata,
  EntityMetadataBuilder,
  EntitySchemaTransformer,
  IndexMetadata,
  SoftDeleteQueryBuilder,
} from "./private-classes"
import { checkNothingIsMissing } from "./wrap"

export type { Original, Wrapper } from "./wrap"
export type Builder = QueryBuilder<ObjectLiteral>
export type Expression = Builder["expressionMap"]
export type { Subject }

/** Runs the statements and hooks of a `save` or `remove`, or of one chunk of it. */
export interface Executor {
  queryRunner: QueryRunner
  allSubjects: Subject[]
  removeSubjects: Subject[]
  softRemoveSubjects: Subject[]
  recoverSubjects: Subject[]
}

export interface Broadcaster {
  queryRunner: QueryRunner
}

/** The hooks that an event has run. TypeORM reads `count` after it has awaited the promises. */
export interface Broadcast {
  count: number
  promises: Promise<unknown>[]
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

/** The data source of a driver or a metadata builder. Its property has been renamed in 1.0. */
export function dataSourceOf(part: object): DataSource {
  const { dataSource, connection } = part as { dataSource?: DataSource; connection: DataSource }
  return dataSource ?? connection
}

/** 1 in a transaction, and one more in each nested one. */
export function transactionDepthOf(runner: QueryRunner): number {
  return (runner as unknown as { transactionDepth: number }).transactionDepth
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
  checkNothingIsMissing()
  const [metadata] = new EntityMetadataBuilder(
    dataSource,
    new EntitySchemaTransformer().transform([schema]),
  ).build()
  dataSource.entityMetadatas.push(metadata)
  dataSource.entityMetadatasMap.set(metadata.target, metadata)
  return metadata
}

export const writingBuilders = {
  insert: InsertQueryBuilder,
  update: UpdateQueryBuilder,
  delete: DeleteQueryBuilder,
  softDelete: SoftDeleteQueryBuilder,
}
