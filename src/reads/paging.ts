import { keyOf, nodeName } from "../mapping/keys"
import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { invalidInput } from "../shared/checks"
import { NestedSetError } from "../shared/errors"
import { anchorAt } from "../sql/anchor"
import { rangesAfter, type Constants } from "../sql/later-rows"
import { and, list, or, raw, sql, tuple, type Sql } from "../sql/sql"
import { findBuilder, keysIn } from "./builders"
import type { Listing, NodeQuery } from "./query"
import { entityAlias, type Reader } from "./reader"

const cursorAlias = raw("ns_cursor")

/** Loads a listing or its page after a node. Throws if that node or one of `start` is not there. */
export async function loadPage<Result>(
  reader: Reader,
  start: Values[] | undefined,
  listing: Listing,
  load: (reader: Reader, query: NodeQuery) => Promise<Result[]>,
): Promise<Result[]> {
  const { mapping } = reader
  const { after, withDeleted } = listing.options
  const cursor = after === undefined ? undefined : keyOf(mapping, after)
  const found = await load(reader, cursor ? pageAfter(reader, listing, cursor) : listing)
  const isPastEnd = cursor && found.length === 0 && (await endsListing(reader, listing, cursor))
  if (start) await reader.confirm(start, isPastEnd ? 1 : found.length, withDeleted)
  if (!cursor || isPastEnd || found.length > 0) return found
  await reader.explainEmpty([cursor], true)
  const message = `${nodeName(mapping, cursor)} is not in this listing, so no page comes after it. It may have been moved.`
  throw new NestedSetError("NODE_NOT_FOUND", message)
}

/** A soft-deleted cursor still has its place, and one that `where` no longer matches has too. */
function selectCursor({ table }: Reader, { holds }: Listing, cursor: Values): Sql {
  return sql`SELECT 1 AS ns_one FROM ${table.name} ${cursorAlias}
    WHERE ${and(anchorAt(table, [cursor], true).where(cursorAlias), holds(cursorAlias))}`
}

/** After an empty page: whether its cursor is in the listing, and so nothing follows it. */
async function endsListing(reader: Reader, listing: Listing, cursor: Values): Promise<boolean> {
  const { table, guard } = reader
  const select = selectCursor(reader, listing, cursor)
  // Half is left for the listing's own nodes.
  const question = guard?.question(table.dialect.mostParameters / 2)
  const [record] = await reader.records(
    question ? sql`SELECT ${question} AS ns_answer FROM (${select}) ns_found` : select,
  )
  if (!record) guard?.noteEmpty(select)
  else if (!guard?.overlooksDamage) guard?.settle(question && Boolean(Number(record.ns_answer)))
  return record !== undefined
}

function pageAfter(reader: Reader, listing: Listing, cursor: Values): NodeQuery {
  const { mapping, table, alias, startingBuilder } = reader
  const options = { ...listing.options, after: undefined }
  const orders = [options.order, options.siblingOrder, startingBuilder?.().expressionMap.orderBys]
  if (orders.some((order) => Object.keys(order ?? {}).length > 0))
    throw invalidInput("after goes by tree order. Drop order and siblingOrder, or page with skip.")
  // MySQL would look an equality up and start at its first row. The ranges repeat it as a list.
  const { given = [], shared = [] } = listing.constants
  const hasEqualities = given.length > 0 || shared.includes(mapping.ownParent[0])
  const onlyFilters = hasEqualities && table.dialect.overlooksRanges
  const isListed = onlyFilters ? sql`(${listing.where}) IS TRUE` : listing.where
  // The cursor comes first, since SQLite seeks by the first lower bound that it meets.
  const ranges = rangesAfter(
    table,
    alias,
    anchorAt(table, [cursor], true, false),
    listing.constants,
  ).map((range) => and(range, isListed))
  const query = { ...listing, options, sortedBy: indexOrder(reader, listing.constants) }
  const isLater =
    ranges.length === 1 ? ranges[0] : (firstOfEach(reader, query, ranges) ?? or(ranges))
  const where = and(isLater, sql`EXISTS (${selectCursor(reader, listing, cursor)})`)
  return { ...query, where }
}

/** Tree order, and for one family as the index on the parent has it. */
function indexOrder({ mapping }: Reader, { given = [], shared = [] }: Constants): Column[] {
  const { parent, ownParent, scope, line, treeColumns, left, numbering } = mapping
  const isConstant = (column: Column): boolean => [...given, ...shared].includes(column)
  const isFamily = [...ownParent, ...treeColumns].every(isConstant)
  if (!isFamily || numbering === "dense") return [...line, left]
  return [...new Set([...parent.filter(isConstant), ...scope, left])]
}

/**
 * For alternatives a planner reads all that they match, or the index from its start. So each range
 * is asked for the keys of one page. Undefined without `take`, or if joins may repeat rows.
 */
function firstOfEach(
  reader: Reader,
  { options, sortedBy }: NodeQuery,
  ranges: Sql[],
): Sql | undefined {
  const { manager, metadata, mapping, table, alias } = reader
  const { where, withDeleted, skip = 0, take, fromEnd } = options
  if (take === undefined || reader.startingBuilder) return undefined
  const filter = { where, withDeleted, loadEagerRelations: false }
  const builders = ranges.map((range) => findBuilder(manager, metadata, entityAlias, range, filter))
  if (builders[0].expressionMap.joinAttributes.length > 0) return undefined
  const direction = raw(fromEnd ? "DESC" : "ASC")
  const order = table.columns(alias, sortedBy!)
  const pages = builders.map(
    (builder) => sql`SELECT * FROM (${keysIn(builder, metadata)}
      ORDER BY ${list(order.map((column) => sql`${column} ${direction}`))} LIMIT ${skip + take}) ns_range`,
  )
  return sql`${tuple(table.columns(alias, mapping.primary))} IN
    (SELECT * FROM (${list(pages, " UNION ALL ")}) ns_ranges)`
}
