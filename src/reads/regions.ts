import type { EntityMetadata } from "typeorm"
import { scopeOption } from "../mapping/scope-values"
import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import type { Anchor } from "../sql/anchor"
import type { Constants } from "../sql/later-rows"
import { and, list, sql, tuple, type Sql } from "../sql/sql"
import { matchingKeys } from "./builders"
import { keptAncestors, partsAt, type KeptAncestors } from "./kept-ancestors"
import { distanceOf, refuseScope, type AnyFindOptions } from "./options"
import type { Listing } from "./query"
import type { Reader } from "./reader"

/** The keys of the nodes that a read starts from, or undefined for all trees. */
export type Start = Values[] | undefined

/** The condition for the subtrees at `start`, within the depths and scope of the options. */
export function regionOf(reader: Reader, alias: Sql, start: Start, options: AnyFindOptions): Sql {
  const hierarchy = reader.hierarchy(options)
  if (start) refuseScope(options)
  if (start)
    return hierarchy.descendantsOf(
      alias,
      hierarchy.anchorAt(start),
      distanceOf(options),
      !options.lock,
    )
  const scope = scopeOption(reader.mapping, options.scope ?? {})
  const distance = distanceOf({ ...options, includeSelf: true })
  return hierarchy.atLevels(alias, distance, scope)
}

/** The query for a region, with `keepAncestors` applied. */
export function regionQuery(reader: Reader, start: Start, options: AnyFindOptions): Listing {
  const { manager, metadata, table, alias } = reader
  const where = regionOf(reader, alias, start, options)
  const { scope, withDeleted } = options
  const listing: Listing = {
    where,
    options,
    isByBounds: start !== undefined,
    holds: (row) => regionOf(reader, row, start, { scope, withDeleted }),
    constants: start ? constantsOf(reader, start) : { given: givenScope(reader, options) },
  }
  if (!options.keepAncestors || !options.where) return listing

  const isAmong = (rows: Sql, entity: EntityMetadata, where: AnyFindOptions["where"]): Sql =>
    sql`${tuple(table.columns(rows, entity.primaryColumns))} IN (${matchingKeys(manager, entity, { where, withDeleted })})`
  const matches: Anchor = {
    isSingle: false,
    where: (match) =>
      and(isAmong(match, metadata, options.where), regionOf(reader, match, start, options)),
  }
  const namesRelation = metadata.relations.some(
    ({ propertyPath }) => partsAt(options.where, propertyPath).length > 0,
  )
  const kept: KeptAncestors | undefined = namesRelation
    ? {
        where: options.where,
        isMatch: isAmong(alias, metadata, options.where),
        isAmong: (name, entity, parts) => isAmong(table.quote(name), entity, parts),
      }
    : undefined
  return {
    ...listing,
    where: list(
      [where, reader.hierarchy(options).ancestorsOf(alias, matches, { min: 0 })],
      " AND ",
    ),
    options: { ...options, where: undefined, ...{ [keptAncestors]: kept } },
  }
}

function givenScope({ mapping }: Reader, { scope = {} }: AnyFindOptions): Column[] {
  const values = scopeOption(mapping, scope)
  return mapping.scope.filter((_, index) => values[index] !== undefined)
}

/** What the nodes above or below the given ones have in common. */
export function constantsOf({ mapping }: Reader, keys: Values[]): Constants {
  return keys.length === 1 ? { shared: mapping.line } : {}
}

/** The visible rows of whole subtrees. */
export function visibleIn(
  reader: Reader,
  start: Start,
  { scope, withDeleted }: AnyFindOptions,
): (alias: Sql) => Sql {
  return (alias) =>
    and(
      regionOf(reader, alias, start, { scope, withDeleted }),
      reader.table.isLive(alias, withDeleted),
    )
}
