import type { ObjectLiteral } from "typeorm"
import { idOf, type Values } from "../mapping/values"
import { uniqueBy } from "../shared/collections"
import { countsLevels, isWithin } from "../sql/anchor"
import { keyNames } from "../sql/pair-parts"
import { list, raw, sql, tuple } from "../sql/sql"
import { distanceOf, refuseIgnored, type AnyFindOptions } from "./options"
import { loadPage } from "./paging"
import { loadPath } from "./path"
import { loadEntities, type Listing, type NodeQuery } from "./query"
import type { Reader } from "./reader"
import { constantsOf } from "./regions"

export function ancestorsQuery(reader: Reader, keys: Values[], options: AnyFindOptions): Listing {
  if (options.where) refuseIgnored(options, { keepAncestors: [false] })
  const hierarchy = reader.hierarchy(options)
  const anchor = hierarchy.anchorAt(keys)
  return {
    where: hierarchy.ancestorsOf(reader.alias, anchor, distanceOf(options)),
    options: { ...options, siblingOrder: undefined },
    isByBounds: true,
    holds: (row) => hierarchy.ancestorsOf(row, anchor, { min: 0 }),
    constants: constantsOf(reader, keys),
  }
}

export function findAncestors<Result>(
  reader: Reader,
  keys: Values[],
  options: AnyFindOptions,
  load: (reader: Reader, query: NodeQuery) => Promise<Result[]>,
): Promise<Result[]> {
  return loadPage(reader, keys, ancestorsQuery(reader, keys, options), load)
}

export function findAncestorEntities(
  reader: Reader,
  keys: Values[],
  options: AnyFindOptions,
): Promise<ObjectLiteral[]> {
  const inGeneral = (): Promise<ObjectLiteral[]> =>
    findAncestors(reader, keys, options, loadEntities)
  if (keys.length !== 1 || Object.keys(options).length > 0 || reader.startingBuilder)
    return inGeneral()
  return loadPath(reader, keys[0]).then((path) => (path.length > 0 ? path : inGeneral()))
}

export function rootQuery(reader: Reader, keys: Values[], options: AnyFindOptions): NodeQuery {
  const query = ancestorsQuery(reader, keys, options)
  const isRoot = reader.hierarchy(options).startsPath(reader.alias, query.holds)
  return { ...query, where: sql`${query.where} AND ${isRoot}` }
}

export async function findCommonAncestor(
  reader: Reader,
  given: Values[],
  options: AnyFindOptions,
): Promise<ObjectLiteral | null> {
  const { mapping, table, alias } = reader
  if (options.where) refuseIgnored(options, { keepAncestors: [false] })
  const keys = uniqueBy(given, idOf)
  const key = list(keyNames(table, "key"))
  const distance = distanceOf(options)
  const hierarchy = reader.hierarchy(options)
  const pairs = hierarchy.pairs(
    "up",
    hierarchy.anchorAt(keys),
    distance.max,
    countsLevels(distance),
  )
  const where = sql`${tuple(table.columns(alias, mapping.primary))} IN (SELECT ${key}
    FROM ${pairs} ns_pairs WHERE ${isWithin(raw("ns_distance"), distance)}
    GROUP BY ${key} HAVING COUNT(*) = ${keys.length})`
  const query = {
    where,
    options: { ...options, take: 1, order: undefined, siblingOrder: undefined },
    isReversed: true,
    isByBounds: true,
  }
  const [ancestor] = await loadEntities(reader, query)
  // An ancestor of them all proves that they all exist.
  if (!ancestor) await reader.explainEmpty(keys, options.withDeleted)
  return ancestor ?? null
}
