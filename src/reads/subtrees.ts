import type { ObjectLiteral, SelectQueryBuilder } from "typeorm"
import { idOf, storedValuesOf } from "../mapping/values"
import { invalidInput } from "../shared/checks"
import { outline } from "../shared/outline"
import { and } from "../sql/sql"
import { nodeBuilder } from "./builders"
import { loadLinked, nest } from "./nest"
import { pageOf, refuseAfter, refuseIgnored, type AnyFindOptions } from "./options"
import { loadPage } from "./paging"
import { loadNodes, type Found, type Listing, type NodeQuery } from "./query"
import type { Reader } from "./reader"
import { regionOf, regionQuery, type Start } from "./regions"

export async function findDescendants(
  reader: Reader,
  start: Start,
  options: AnyFindOptions,
): Promise<ObjectLiteral[]> {
  const found = await loadListing(reader, start, regionQuery(reader, start, options))
  return found.map(({ entity }) => entity)
}

export async function findLeaves(
  reader: Reader,
  start: Start,
  options: AnyFindOptions,
): Promise<ObjectLiteral[]> {
  const query = regionQuery(reader, start, {
    ...options,
    includeSelf: options.includeSelf ?? false,
  })
  const isPage = options.after !== undefined && options.take !== undefined
  const where = and(query.where, reader.hierarchy(options).isLeaf(reader.alias, isPage))
  return (await loadListing(reader, start, { ...query, where })).map(({ entity }) => entity)
}

export async function findRoots(reader: Reader, options: AnyFindOptions): Promise<ObjectLiteral[]> {
  refuseIgnored(options, { minDepth: [0] })
  const roots = { ...options, depth: 0, minDepth: 0 }
  const listing = regionQuery(reader, undefined, roots)
  const scope = listing.constants.given!
  // With a marker for roots, some may hold that and others NULL.
  const { rootParent, ownParent } = reader.mapping
  const parent = rootParent === null || !ownParent[0].isNullable ? [ownParent[0]] : []
  const found = await loadListing(reader, undefined, {
    ...listing,
    constants: reader.hierarchy(options).isStored
      ? { given: [...parent, ...scope] }
      : { shared: scope },
    holds: (row) => regionOf(reader, row, undefined, roots),
  })
  return found.map(({ entity }) => entity)
}

export async function countDescendants(
  reader: Reader,
  start: NonNullable<Start>,
  options: AnyFindOptions,
): Promise<number> {
  return countNodes(reader, start, regionQuery(reader, start, options))
}

export async function countNodes(
  reader: Reader,
  start: NonNullable<Start>,
  { where, options }: NodeQuery,
): Promise<number> {
  refuseAfter(options)
  const filter = {
    where: options.where,
    withDeleted: options.withDeleted,
    comment: options.comment,
    loadEagerRelations: false,
    // An id would be shared with the read of the rows, and a 0 from before a repair would stay.
    cache: options.cache === false || reader.guard ? false : undefined,
  }
  const builder = nodeBuilder(reader, where, filter)
  const hasConditions = options.where || reader.startingBuilder
  const count = await reader.send(
    builder,
    () => (hasConditions ? builder.getCount() : countRows(builder)),
    Number,
  )
  await reader.confirm(start, count, options.withDeleted)
  return count
}

/** `getCount` would copy the builder, and write COUNT(1), which SQLite evaluates for each row. */
async function countRows(builder: SelectQueryBuilder<ObjectLiteral>): Promise<number> {
  const found = await builder
    .select("COUNT(*)", "ns_count")
    .setOption("disable-global-order")
    .getRawOne<ObjectLiteral>()
  return Number(found!.ns_count)
}

/** Loads a flat listing, in which `siblingOrder` keeps each node ahead of its subtree. */
export function loadListing(reader: Reader, start: Start, listing: Listing): Promise<Found[]> {
  return loadPage(reader, start, listing, (_, query) =>
    query.options.siblingOrder
      ? loadBySiblingOrder(reader, start, query)
      : loadNodes(reader, query),
  )
}

async function loadBySiblingOrder(
  reader: Reader,
  start: Start,
  query: NodeQuery,
): Promise<Found[]> {
  const { skip, take, fromEnd, ...options } = query.options
  const sorted = await sortBySiblingOrder(
    reader,
    start,
    options,
    await loadNodes(reader, { ...query, options }),
  )
  return pageOf(sorted, { skip, take, fromEnd })
}

/** The order rests on nodes that the listing may leave out, so it takes a read of its own. */
export async function sortBySiblingOrder(
  reader: Reader,
  start: Start,
  { order, siblingOrder, scope, depth, withDeleted }: AnyFindOptions,
  found: Found[],
): Promise<Found[]> {
  const { mapping } = reader
  if (order) throw invalidInput("Give order or siblingOrder, not both.")
  const all = reader.ofAllClasses()
  const keysOnly = Object.fromEntries(
    mapping.primary.map(({ propertyName }) => [propertyName, true]),
  )
  const options = {
    siblingOrder,
    scope,
    depth,
    withDeleted,
    select: keysOnly,
    loadEagerRelations: false,
  }
  const tops = nest(await loadLinked(all, regionQuery(all, start, options)))
  const idIn = ({ entity }: Found): string => idOf(storedValuesOf(mapping, mapping.primary, entity))
  const ranks = new Map(
    outline(tops, ({ children }) => children).map(({ node, open }) => [idIn(node), open]),
  )
  return found
    .map((each) => ({ each, rank: ranks.get(idIn(each)) ?? Number.MAX_SAFE_INTEGER }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ each }) => each)
}
