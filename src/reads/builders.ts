import type {
  EntityManager,
  EntityMetadata,
  FindManyOptions,
  ObjectLiteral,
  SelectQueryBuilder,
} from "typeorm"
import type { Column } from "../mapping/tree-mapping"
import { checkCount, invalidInput, show } from "../shared/checks"
import { bindTo, fromNamed } from "../sql/named-parameters"
import { always, and, type Sql } from "../sql/sql"
import { filterRelationsOnly, keptAncestors, type KeptAncestors } from "./kept-ancestors"
import { refuseAfter, type AnyFindOptions } from "./options"
import { entityAlias, type Reader } from "./reader"

export function nodeBuilder(
  reader: Reader,
  given: Sql,
  options: AnyFindOptions,
): SelectQueryBuilder<ObjectLiteral> {
  const { manager, metadata, mapping, table, startingBuilder } = reader
  const condition = reader.guard?.overlooksDamage
    ? and(given, table.isNumbered(reader.alias))
    : given
  const builder = startingBuilder
    ? narrow(bracketed(startingBuilder()), metadata, condition, options)
    : findBuilder(manager, metadata, entityAlias, condition, options)
  if (options.select) selectToo(builder, mapping.link)
  return builder
}

function selectToo(builder: SelectQueryBuilder<ObjectLiteral>, columns: Column[]): void {
  const selected = new Set(builder.expressionMap.selects.map(({ selection }) => selection))
  for (const path of new Set(
    columns.map(({ propertyPath }) => `${builder.alias}.${propertyPath}`),
  )) {
    if (!selected.has(builder.alias) && !selected.has(path)) builder.addSelect(path)
  }
}

/** A builder for any entity, with find options and one more condition. */
export function findBuilder(
  manager: EntityManager,
  metadata: EntityMetadata,
  aliasName: string,
  condition: Sql,
  options: AnyFindOptions,
): SelectQueryBuilder<ObjectLiteral> {
  const builder = manager.createQueryBuilder<ObjectLiteral>(metadata.target, aliasName)
  return narrow(builder, metadata, condition, options)
}

function narrow(
  builder: SelectQueryBuilder<ObjectLiteral>,
  metadata: EntityMetadata,
  condition: Sql,
  options: AnyFindOptions,
): SelectQueryBuilder<ObjectLiteral> {
  const kept: KeptAncestors | undefined = Reflect.get(options, keptAncestors)
  const applyOptions = (): void =>
    void builder.setFindOptions(toFindOptions(kept ? { ...options, where: kept.where } : options))
  if (kept) filterRelationsOnly(builder, kept, applyOptions)
  else applyOptions()
  if (options.select) {
    // An entity without its key is of no use to another method, and TypeORM pages a query with
    // joins by the selected columns alone.
    const sortedBy = (options.take ?? options.skip) ? Object.keys(options.order ?? {}) : []
    const sorted = metadata.nonVirtualColumns.filter(({ propertyPath }) =>
      sortedBy.includes(propertyPath),
    )
    selectToo(builder, [...metadata.primaryColumns, ...sorted])
  }
  return condition === always ? builder : bracketed(builder).andWhere(bindTo(builder, condition))
}

/** TypeORM leaves a list of alternatives as "(a) OR (b)", which an AND would cut in two. */
function bracketed(builder: SelectQueryBuilder<ObjectLiteral>): SelectQueryBuilder<ObjectLiteral> {
  const { expressionMap } = builder
  if (expressionMap.wheres.length > 0) {
    const grouped = { operator: "brackets", condition: expressionMap.wheres } as const
    expressionMap.wheres = [{ type: "simple", condition: grouped }]
  }
  return builder
}

/** A SELECT of the primary keys of the rows that `where` matches. */
export function matchingKeys(
  manager: EntityManager,
  metadata: EntityMetadata,
  { where, withDeleted }: AnyFindOptions,
): Sql {
  const options = { where, withDeleted, loadEagerRelations: false }
  return keysIn(findBuilder(manager, metadata, "ns_match", always, options), metadata)
}

/** A builder as a SELECT of its primary keys, in no order. */
export function keysIn(builder: SelectQueryBuilder<ObjectLiteral>, metadata: EntityMetadata): Sql {
  builder.select([])
  metadata.primaryColumns.forEach((column, index) => {
    builder.addSelect(
      `${builder.escape(builder.alias)}.${builder.escape(column.databaseName)}`,
      `ns_key_${index}`,
    )
  })
  return fromNamed(
    builder.orderBy().setOption("disable-global-order").getQuery(),
    builder.getParameters(),
  )
}

function toFindOptions(options: AnyFindOptions): FindManyOptions<ObjectLiteral> {
  const { relations, skip, take } = options
  refuseAfter(options)
  checkCount("skip", skip)
  checkCount("take", take)
  return {
    ...options,
    relations: Array.isArray(relations) ? relationTree(relations) : relations,
    // MySQL has no OFFSET without a LIMIT.
    take: take ?? (skip === undefined ? undefined : Number.MAX_SAFE_INTEGER),
  }
}

function relationTree(paths: string[]): ObjectLiteral {
  const tree: ObjectLiteral = Object.create(null)
  for (const path of paths) {
    if (typeof path !== "string") throw invalidInput(`${show(path)} is not the path of a relation.`)
    let level = tree
    for (const name of path.split(".")) level = level[name] ??= Object.create(null)
  }
  return tree
}
