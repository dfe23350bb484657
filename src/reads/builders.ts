import type {
  EntityManager,
  EntityMetadata,
  FindManyOptions,
  ObjectLiteral,
  SelectQueryBuilder,
} from "typeorm"
import type { Column } from "../mapping/tree-mapping"
import { checkChoice, checkCount, invalidInput, show } from "../shared/checks"
import { bindTo, fromNamed } from "../sql/named-parameters"
import { always, type Sql } from "../sql/sql"
import type { AnyFindOptions } from "./options"
import type { Reader } from "./reader"

export function nodeBuilder(
  { manager, metadata, aliasName, mapping }: Reader,
  condition: Sql,
  options: AnyFindOptions,
): SelectQueryBuilder<ObjectLiteral> {
  const builder = findBuilder(manager, metadata, aliasName, condition, options)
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
  const builder = manager
    .createQueryBuilder<ObjectLiteral>(metadata.target, aliasName)
    .setFindOptions(toFindOptions(options))
  if (options.select) {
    // An entity without its key is of no use to another method, and TypeORM pages a query with
    // joins by the selected columns alone.
    const sortedBy = (options.take ?? options.skip) ? Object.keys(options.order ?? {}) : []
    const sorted = metadata.nonVirtualColumns.filter(({ propertyPath }) =>
      sortedBy.includes(propertyPath),
    )
    selectToo(builder, [...metadata.primaryColumns, ...sorted])
  }
  if (condition === always) return builder
  const { expressionMap } = builder
  // TypeORM leaves a list of alternatives as "(a) OR (b)", which an AND would cut in two.
  if (expressionMap.wheres.length > 0) {
    const grouped = { operator: "brackets", condition: expressionMap.wheres } as const
    expressionMap.wheres = [{ type: "simple", condition: grouped }]
  }
  return builder.andWhere(bindTo(builder, condition))
}

/** A SELECT of the primary keys of the rows that `where` matches. */
export function matchingKeys(
  manager: EntityManager,
  metadata: EntityMetadata,
  { where, withDeleted }: AnyFindOptions,
): Sql {
  const options = { where, withDeleted, loadEagerRelations: false }
  const builder = findBuilder(manager, metadata, "ns_match", always, options).select([])
  metadata.primaryColumns.forEach((column, index) => {
    builder.addSelect(
      `${builder.escape("ns_match")}.${builder.escape(column.databaseName)}`,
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

/** Adds tree order to a builder. Selecting the columns keeps TypeORM's paging over joins working. */
export function addTreeOrder(
  { mapping, table }: Reader,
  builder: SelectQueryBuilder<ObjectLiteral>,
  aliasName: string,
  direction: "ASC" | "DESC",
): void {
  checkChoice("direction", direction, ["ASC", "DESC"])
  for (const column of table.columns(table.quote(aliasName), [...mapping.line, mapping.left])) {
    const name = `ns_order_${builder.expressionMap.selects.length}`
    builder.addSelect(bindTo(builder, column), name).addOrderBy(name, direction)
  }
}
