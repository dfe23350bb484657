import type { FindOptionsWhere, ObjectLiteral } from "typeorm"
import { requireColumns } from "../mapping/properties"
import type { Scope } from "../mapping/scope-values"
import type { Column, Relation } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { invalidInput, show } from "../shared/checks"
import type { Anchor } from "../sql/anchor"
import { keyNames, named } from "../sql/pair-parts"
import { ancestorPairs } from "../sql/pairs"
import { and, list, nothing, raw, sql, tuple, type Sql } from "../sql/sql"
import { findBuilder, matchingKeys } from "./builders"
import { refuseIgnored, type AnyFindOptions, type DistanceOptions } from "./options"
import type { Reader } from "./reader"
import { regionOf, regionQuery, visibleIn, type Start } from "./regions"
import { loadListing } from "./subtrees"

/** `depth`, `minDepth` and `includeSelf` pick the nodes to report on; each counts its whole subtree. */
export interface RollUpOptions<Related> extends DistanceOptions {
  /** The numeric property of the related rows to sum. Without it only `count` is filled. */
  column?: keyof Related & string
  /** Which related rows count. */
  where?: FindOptionsWhere<Related> | FindOptionsWhere<Related>[]
  /** False counts only the rows that are linked to each node itself. */
  cumulative?: boolean
  scope?: Scope
}

/** The related rows of a node and of all below it. `sum` is 0 and the others null when there are none. */
export interface RollUp<T> {
  node: T
  count: number
  sum: number
  min: number | null
  max: number | null
}

const owner = raw("ns_owner")
const related = raw("ns_related")

function relationNamed({ metadata }: Reader, property: string): Relation {
  const relation = metadata.relations.find(({ propertyPath }) => propertyPath === property)
  if (relation?.isOneToMany || relation?.isManyToMany) return relation
  throw invalidInput(
    `${show(property)} is not a one-to-many or many-to-many relation of ${metadata.name}.`,
  )
}

/** Joins the related rows, as `ns_related`, to the nodes called `ns_owner`. */
function joinRelated({ table }: Reader, relation: Relation): Sql {
  const refersTo = (alias: Sql, columns: Column[], target: Sql): Sql =>
    table.match(
      table.columns(alias, columns),
      columns.map((column) => table.column(target, column.referencedColumn!)),
    )
  const relatedTable = table.quotePath(relation.inverseEntityMetadata.tablePath)
  if (relation.isOneToMany) {
    return sql`JOIN ${relatedTable} ${related} ON ${refersTo(related, relation.inverseRelation!.joinColumns, owner)}`
  }
  const junction = raw("ns_junction")
  const { joinColumns, inverseJoinColumns, junctionEntityMetadata } = relation.isOwning
    ? relation
    : relation.inverseRelation!
  const [toNode, toRelated] = relation.isOwning
    ? [joinColumns, inverseJoinColumns]
    : [inverseJoinColumns, joinColumns]
  return sql`JOIN ${table.quotePath(junctionEntityMetadata!.tablePath)} ${junction}
    ON ${refersTo(junction, toNode, owner)}
    JOIN ${relatedTable} ${related} ON ${refersTo(junction, toRelated, related)}`
}

export async function findRelated(
  reader: Reader,
  keys: Values[],
  property: string,
  options: AnyFindOptions,
): Promise<ObjectLiteral[]> {
  const { manager, table } = reader
  refuseIgnored(options, { siblingOrder: [], keepAncestors: [false], fromEnd: [false] })
  const relation = relationNamed(reader, property)
  const metadata = relation.inverseEntityMetadata
  const inSubtree = and(
    regionOf(reader, owner, keys, options),
    table.isLive(owner, options.withDeleted),
  )
  const condition = sql`${tuple(table.columns(table.quote("related"), metadata.primaryColumns))} IN
    (SELECT ${list(table.columns(related, metadata.primaryColumns))}
    FROM ${table.name} ${owner} ${joinRelated(reader, relation)} WHERE ${inSubtree})`
  const builder = findBuilder(manager, metadata, "related", condition, options)
  // Pages need an order, and related rows have no tree order of their own.
  if (!options.order && !metadata.orderBy) {
    for (const { propertyPath } of metadata.primaryColumns)
      builder.addOrderBy(`related.${propertyPath}`)
  }
  const found = options.take === 0 ? [] : await reader.list(builder, () => builder.getMany())
  await reader.confirm(keys, found.length, options.withDeleted)
  return found
}

export async function rollUp(
  reader: Reader,
  start: Start,
  property: string,
  { column, where, cumulative = true, ...options }: RollUpOptions<ObjectLiteral>,
): Promise<RollUp<ObjectLiteral>[]> {
  const { manager, mapping, table, alias } = reader
  const { withDeleted } = options
  const relation = relationNamed(reader, property)
  const metadata = relation.inverseEntityMetadata
  const summed = column === undefined ? undefined : requireColumns(metadata, column, "column")[0]
  const relatedKey = table.columns(related, metadata.primaryColumns)
  const isFiltered = where || metadata.deleteDateColumn || metadata.parentEntityMetadata
  const key = list(keyNames(table, "key"))
  const pair = raw("ns_pair")
  const owners: Anchor = { isSingle: false, where: visibleIn(reader, start, options) }
  // Climbing from each node is linear, where planners make a join of ranges quadratic.
  const pairs = ancestorPairs(table, owners, cumulative ? undefined : 0, false)
  const aggregates = summed ? ["sum", "min", "max"] : []
  const relatedNames = relatedKey.map((_, index) => raw(`ns_related_${index}`))
  const isCounted =
    isFiltered &&
    sql`${tuple(relatedKey)} IN (${matchingKeys(manager, metadata, { where, withDeleted })})`
  // DISTINCT counts a row once, however many nodes of a subtree it is linked to.
  const linked = sql`SELECT DISTINCT ${list(keyNames(table, "key", pair))}, ${named(relatedKey, relatedNames)}
    ${summed ? sql`, ${table.column(related, summed)} AS ns_value` : nothing}
    FROM ${pairs} ${pair} JOIN ${table.name} ${owner}
    ON ${table.match(table.columns(owner, mapping.primary), keyNames(table, "origin", pair))}
    ${joinRelated(reader, relation)} WHERE ${and(isCounted)}`
  const values = aggregates.map((name) => raw(`${name}(ns_value) AS ns_${name}`))
  const totals = sql`(SELECT ${list([key, raw("COUNT(*) AS ns_count"), ...values])}
    FROM (${linked}) ns_linked GROUP BY ${key})`

  const found = await loadListing(reader, start, {
    ...regionQuery(reader, start, options),
    join: {
      table: totals,
      on: table.match(
        table.columns(alias, mapping.primary),
        keyNames(table, "key", raw("ns_joined")),
      ),
      isOptional: true,
    },
    extras: Object.fromEntries(
      ["count", ...aggregates].map((name) => [`ns_${name}`, raw(`ns_joined.ns_${name}`)]),
    ),
  })
  const numberOrNull = (value: unknown): number | null => (value == null ? null : Number(value))
  return found.map(({ entity, record }) => ({
    node: entity,
    count: Number(record.ns_count ?? 0),
    sum: Number(record.ns_sum ?? 0),
    min: numberOrNull(record.ns_min),
    max: numberOrNull(record.ns_max),
  }))
}
