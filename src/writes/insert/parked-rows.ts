// A row whose place is not known at its INSERT gets bounds above the last one, until the flush.
import type { ObjectLiteral } from "typeorm"
import { nodeNotFound } from "../../mapping/keys"
import { assignParent } from "../../mapping/parent-values"
import { completeScope, scopeIn, scopeMismatch, scopeOfLine } from "../../mapping/scope-values"
import { assignValues, idOf, storedValuesOf, type Values } from "../../mapping/values"
import { refreshPlace, type Place } from "../../numbering/numbering"
import { groupBy, indexBy, uniqueBy } from "../../shared/collections"
import { outline } from "../../shared/outline"
import { parentsFirst } from "../../shared/parents-first"
import { storesExactly } from "../../sql/exact-values"
import type { NodeRow } from "../../sql/node-row"
import { and } from "../../sql/sql"
import type { ParkedRows } from "../extension"
import { cycleError } from "../move/cycles"
import type { Pending, Ranking } from "../pending"
import { lastChildOf, lastRootOf, rootLine } from "../places"
import { checkHiddenParents } from "../remove/soft-deletion"
import type { NewNodes } from "../roots"
import type { Writer } from "../writer"
import { allocate, structureColumns } from "./allocate"

/** Locks the lines of new rows, gives them parked bounds, and has `store` write them. */
export async function park(
  writer: Writer,
  { rows, conflictTarget }: Omit<ParkedRows, "parentOf">,
  parentLinks: (Values | null)[],
  store: () => Promise<void>,
): Promise<void> {
  const { mapping, table } = writer
  const links = new Map(rows.map((row, index) => [row, parentLinks[index]]))
  const byLink = indexBy(rows, (row) => idOf(storedValuesOf(mapping, mapping.link, row)))
  const { knownParents } = writer.pending
  const unknown = uniqueBy(
    parentLinks.filter((link) => link !== null),
    idOf,
  ).filter((link) => !byLink.has(idOf(link)) && !knownParents.has(idOf(link)))
  const rootLines = rows
    .filter((row) => !links.get(row))
    .map((row) => rootLine(mapping, completeScope(mapping, scopeIn(mapping, row))))
  const parents = await writer.lockRows((read) => read.lookUp(unknown, "link"), rootLines)
  parents.forEach((parent, index) => {
    if (!parent) throw nodeNotFound(mapping, unknown[index], mapping.link)
    knownParents.set(idOf(unknown[index]), parent)
  })

  const lines = new Map<ObjectLiteral, Values>()
  const storedParent = (row: ObjectLiteral): NodeRow | undefined =>
    knownParents.get(idOf(links.get(row)!))
  const parentInStatement = (row: ObjectLiteral): ObjectLiteral | undefined =>
    byLink.get(idOf(links.get(row)!))
  const ordered = parentsFirst(rows, parentInStatement)
  for (const row of ordered) {
    const inherited = storedParent(row)?.line ?? lines.get(parentInStatement(row)!)
    const scope = completeScope(mapping, scopeIn(mapping, row), inherited)
    lines.set(
      row,
      inherited ? [...scope, ...inherited.slice(scope.length)] : rootLine(mapping, scope),
    )
  }
  const distinctLines = uniqueBy(lines.values(), idOf)
  await writer.lock(distinctLines)

  const { pending } = writer
  const parked = mapping.lastBound + 1
  const columns = [
    mapping.left,
    mapping.right,
    ...(mapping.depth ? [mapping.depth] : []),
    ...mapping.line,
  ]
  for (const row of rows) {
    assignParent(mapping, row, storedParent(row)?.link ?? links.get(row)!)
    const bounds = [parked, parked + ++pending.tickets]
    assignValues(mapping, row, columns, [
      ...bounds,
      ...(mapping.depth ? [0] : []),
      ...lines.get(row)!,
    ])
  }
  const parentOf: ParkedRows["parentOf"] = (row) => ({
    stored: storedParent(row),
    given: parentInStatement(row),
  })
  for (const each of writer.extensions) each.parking?.({ rows: ordered, parentOf, conflictTarget })
  await store()
  // A hook of the statement may have flushed meanwhile.
  const current = writer.pending
  for (const line of distinctLines) current.parkedLines.set(idOf(line), line)
  const isExact = distinctLines.every((line) => storesExactly(table, mapping.scope, line))
  current.parkedCount += rows.length
  current.mayStray ||= mapping.line.length > 0 && (table.facts.mayAlterRows || !isExact)
}

/** Gives all parked rows their places, by the parents and scopes that the database has stored. */
export async function placeParked(writer: Writer, pending: Pending, rank: Ranking): Promise<void> {
  const { mapping, read, rowWriter } = writer
  const rankOf = (row: NodeRow): number => rank(row.key, row.right - row.left)
  const rows = (await readParked(writer, pending)).sort((a, b) => rankOf(a) - rankOf(b))
  const byLink = indexBy(rows, ({ link }) => idOf(link))
  const children = groupBy(rows, ({ parent }) => byLink.get(idOf(parent)))
  const tops = children.get(undefined) ?? []
  const lineId = await read.lineIds(tops.map(({ line }) => line))
  const families = [
    ...groupBy(tops, ({ parent, line }) => (parent ? idOf(parent) : `\0${lineId(line)}`)).values(),
  ]
  const places = await placesFor(
    writer,
    families.map(([first]) => first),
  )
  const groups = families.map((family, index): NewNodes<NodeRow> => ({
    place: places[index],
    entries: outline(family, (row) => children.get(row)),
  }))

  const reached = new Set(groups.flatMap(({ entries }) => entries.map(({ node }) => node)))
  const inCycle = rows.find((row) => !reached.has(row))
  if (inCycle) throw cycleError(mapping, inCycle.key)
  const strangers = new Set<NodeRow>()
  for (const group of groups) {
    checkHiddenParents(mapping, group.entries, ({ deletedAt }) => deletedAt !== null)
    await noteScopes(writer, pending, group, strangers)
  }

  for (const ofOneLine of await read.groupByLine(groups, ({ place }) => place.line)) {
    for (const group of ofOneLine) group.place = await refreshPlace(writer, group.place)
    await allocate(writer, ofOneLine, (rooms) =>
      rowWriter.assign(
        structureColumns(mapping),
        rooms.flatMap(({ entries, structureOf }) =>
          entries.map((entry) => [
            ...entry.node.key,
            // A scope that the database holds equal keeps its spelling.
            ...structureOf(entry, strangers.has(entry.node) ? undefined : entry.node.line),
          ]),
        ),
      ),
    )
  }
  followMovedSiblings(writer, pending, tops, rank)
}

async function readParked(writer: Writer, pending: Pending): Promise<NodeRow[]> {
  const { table, read } = writer
  const inLines = async (lines: Iterable<Values>): Promise<NodeRow[]> => {
    const found: NodeRow[][] = []
    for (const line of lines)
      found.push(await read.where(and(table.inLine(undefined, line), table.isParked())))
    return uniqueBy(found.flat(), ({ key }) => idOf(key))
  }
  const rows = await inLines(pending.parkedLines.values())
  if (!pending.mayStray || rows.length >= pending.parkedCount) return rows
  // A trigger or the column's type has put some in another line than they were sent to.
  const strays = await read.unlocked().where(table.isParked())
  const lines = uniqueBy(
    strays.map(({ line }) => line),
    idOf,
  )
  await writer.lock(lines)
  return inLines(lines)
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
  { mapping, read, statedScopes, isBetweenCalls }: Writer,
  pending: Pending,
  { place, entries }: NewNodes<NodeRow>,
  strangers: Set<NodeRow>,
): Promise<void> {
  const actual = scopeOfLine(mapping, place.line)
  for (const { node } of mapping.scope.length > 0 ? entries : []) {
    if (await read.isIn(node, actual)) continue
    const scope = scopeOfLine(mapping, node.line)
    if (pending.reparentings.size === 0 && !isBetweenCalls)
      throw scopeMismatch(mapping, scope, actual)
    strangers.add(node)
    statedScopes.set(idOf(node.key), { key: node.key, scope })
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
