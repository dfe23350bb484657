import { keyIfSet } from "../mapping/keys"
import { scopeMismatch, scopeOfLine } from "../mapping/scope-values"
import { idOf, type Values } from "../mapping/values"
import { refreshPlace, type Place } from "../numbering/numbering"
import { groupBy, indexBy, uniqueBy } from "../shared/collections"
import { outline } from "../shared/outline"
import type { NodeRow } from "../sql/node-row"
import { and, sql } from "../sql/sql"
import { cycleError, liesInside, moveSubtree } from "./move/move-subtree"
import type { Pending, Reparenting } from "./pending"
import { lastChildOf, lastRootOf, lockLastChildOf } from "./places"
import { allocate, structureColumns, type NewNodes } from "./insert/allocate"
import { checkHiddenParents, enforceRules } from "./rules"
import { checkRestoredParents, hideSubtrees, restoreSubtrees } from "./remove/soft-deletion"
import type { Writer } from "./writer"

/** The order in which a row joins its siblings. */
type Ranking = (key: Values, ticket: number) => number

/** Brings bounds, depths and hidden subtrees in line with what the callers' statements wrote. */
export async function flush(writer: Writer, pending: Pending): Promise<void> {
  // Holes are plain numbers, which any other step would shift.
  for (const holes of groupBy(pending.holes, ({ line }) => idOf(line)).values()) {
    await writer.numbering.giveBack(writer, holes[0].line, holes)
  }
  await restoreSubtrees(writer, pending)
  if (pending.hasPlacements) {
    const rank = rankingOf(writer)
    await placeParked(writer, pending, rank)
    await applyReparentings(writer, pending, rank)
  }
  await hideSubtrees(writer, pending)
  await checkRestoredParents(writer, pending)
  // The moves above have put their rows on a new list, which is checked after this one.
  await enforceRules(writer, pending)
}

/** TypeORM writes the rows of a save class by class, but siblings follow the order given. */
function rankingOf({ mapping, savedEntities }: Writer): Ranking {
  const ranks = new Map<string, number>()
  savedEntities.forEach((entity, index) => {
    const key = keyIfSet(mapping, entity)
    if (key) ranks.set(idOf(key), index)
  })
  return (key, ticket) => ranks.get(idOf(key)) ?? savedEntities.length + ticket
}

async function placeParked(writer: Writer, pending: Pending, rank: Ranking): Promise<void> {
  const { mapping, write } = writer
  const rankOf = (row: NodeRow): number => rank(row.key, row.right - row.left)
  const rows = (await readParked(writer, pending)).sort((a, b) => rankOf(a) - rankOf(b))
  const byLink = indexBy(rows, ({ link }) => idOf(link))
  const children = groupBy(rows, ({ parent }) => idOf(parent))
  const tops = rows.filter(({ parent }) => !byLink.has(idOf(parent)))
  const families = groupBy(tops, ({ parent, line }) => (parent ? idOf(parent) : `\0${idOf(line)}`))
  const places = await placesFor(
    writer,
    [...families.values()].map(([first]) => first),
  )
  const groups = [...families.values()].map((family, index): NewNodes<NodeRow> => ({
    place: places[index],
    entries: outline(family, ({ link }) => children.get(idOf(link))),
  }))

  const reached = new Set(groups.flatMap(({ entries }) => entries.map(({ node }) => node)))
  const inCycle = rows.find((row) => !reached.has(row))
  if (inCycle) throw cycleError(mapping, inCycle.key)
  for (const group of groups) {
    checkHiddenParents(mapping, group.entries, ({ deletedAt }) => deletedAt !== null)
    await noteScopes(writer, pending, group)
  }
  for (const row of rows) pending.touch(row.key)

  for (const ofOneLine of groupBy(groups, ({ place }) => idOf(place.line)).values()) {
    for (const group of ofOneLine) group.place = await refreshPlace(writer, group.place)
    await allocate(writer, ofOneLine, (rooms) =>
      write.assign(
        structureColumns(mapping),
        rooms.flatMap(({ entries, structureOf }) =>
          entries.map((entry) => [...entry.node.key, ...structureOf(entry)]),
        ),
      ),
    )
  }
  followMovedSiblings(writer, pending, tops, rank)
}

async function readParked({ mapping, table, read }: Writer, pending: Pending): Promise<NodeRow[]> {
  const found: NodeRow[][] = []
  for (const line of pending.parkedLines.values()) {
    found.push(
      await read.where(
        and(table.inLine(undefined, line), sql`${table.left()} > ${mapping.lastBound}`),
      ),
    )
  }
  return uniqueBy(found.flat(), ({ key }) => idOf(key))
}

/** For each row, the end of its parent's children. */
async function placesFor(writer: Writer, rows: NodeRow[]): Promise<Place[]> {
  const { mapping } = writer
  const links = rows.flatMap(({ parent }) => (parent ? [parent] : []))
  const parents =
    links.length > 0 ? await writer.lockRows((read) => read.lookUp(links, "link")) : []
  const places: Place[] = []
  let next = 0
  for (const { parent, line } of rows) {
    if (parent) places.push(lastChildOf(writer.usable(parents[next++], parent, mapping.link)))
    else places.push(await lastRootOf(writer, scopeOfLine(mapping, line)))
  }
  return places
}

/** A new row may state the scope that its parent is about to move to. */
async function noteScopes(
  { mapping, read }: Writer,
  pending: Pending,
  { place, entries }: NewNodes<NodeRow>,
): Promise<void> {
  const actual = scopeOfLine(mapping, place.line)
  for (const { node } of mapping.scope.length > 0 ? entries : []) {
    if (await read.isIn(node, actual)) continue
    const scope = scopeOfLine(mapping, node.line)
    if (pending.reparentings.size === 0) throw scopeMismatch(mapping, scope, actual)
    pending.statedScopes.set(idOf(node.key), { key: node.key, scope })
  }
}

/** New rows are placed before any row moves, so those given after a moved sibling move too. */
function followMovedSiblings(
  { mapping }: Writer,
  pending: Pending,
  tops: NodeRow[],
  rank: Ranking,
): void {
  const firstMoved = new Map<string, number>()
  for (const { row, to, ticket } of pending.reparentings.values()) {
    firstMoved.set(idOf(to), Math.min(rank(row.key, ticket), firstMoved.get(idOf(to)) ?? Infinity))
  }
  for (const row of tops) {
    const { key, parent, line } = row
    const ticket = row.right - row.left
    if (rank(key, ticket) < (firstMoved.get(idOf(parent)) ?? Infinity)) continue
    const scope = scopeOfLine(mapping, line)
    pending.reparentings.set(idOf(key), {
      row,
      from: parent,
      to: parent,
      scope,
      ticket,
      isNew: true,
    })
  }
}

/** A move into the node's own subtree waits for the others, which may take that subtree apart. */
async function applyReparentings(writer: Writer, pending: Pending, rank: Ranking): Promise<void> {
  const { mapping, read } = writer
  const rankOf = ({ row, ticket }: Reparenting): number => rank(row.key, ticket)
  let waiting = [...pending.reparentings.values()].sort((a, b) => rankOf(a) - rankOf(b))
  const awaited = new Set(pending.reparentings.keys())
  while (waiting.length > 0) {
    const postponed: Reparenting[] = []
    for (const change of waiting) {
      const place = await destinationOf(writer, change)
      const node = await read.refresh(change.row)
      if (await liesInside(writer, place.parent, node)) {
        postponed.push(change)
        continue
      }
      await moveSubtree(writer, node, place, {
        isStamped: true,
        isBookkeeping: change.isNew,
        awaited,
      })
      awaited.delete(idOf(node.key))
      if (mapping.scope.length > 0)
        pending.statedScopes.set(idOf(node.key), { key: node.key, scope: change.scope })
    }
    if (postponed.length === waiting.length) throw cycleError(mapping, postponed[0].row.key)
    waiting = postponed
  }
}

async function destinationOf(
  writer: Writer,
  { to, scope, place: known }: Reparenting,
): Promise<Place> {
  if (!to) return lastRootOf(writer, scope)
  const isCurrent = known?.parent?.readAt === writer.session.clock.now
  const place = isCurrent ? known : await lockLastChildOf(writer, to)
  writer.usable(place.parent!, to, writer.mapping.link)
  return place
}
