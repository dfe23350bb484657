import type { ObjectLiteral } from "typeorm"
import { checkedKey, keyIfSet, nodeNotFound } from "../../mapping/keys"
import { assignParent, checkParentIsSaved, parentIn } from "../../mapping/parent-values"
import { completeScope, scopeIn, scopeMismatch, scopeOfLine } from "../../mapping/scope-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { assignValues, idOf, storedValuesOf, type Values } from "../../mapping/values"
import { depthAt, refreshPlace, type Place } from "../../numbering/numbering"
import { indexBy, uniqueBy } from "../../shared/collections"
import { outline } from "../../shared/outline"
import { parentsFirst } from "../../shared/parents-first"
import type { NodeRow } from "../../sql/node-row"
import { lastRootOf, lockLastChildOf, rootLine } from "../places"
import { allocate, structureColumns } from "./allocate"
import { checkScope } from "../position"
import { checkDepth } from "../rules"
import type { Writer } from "../writer"

/** A caller's INSERT, which may be given other values than the caller's. */
export interface InsertStatement {
  valueSets: ObjectLiteral[]
  /** Whether it is the only row that the call adds, and is sure to be added. */
  isAlone: boolean
  /** Where `insertAt` wants the row. */
  place?: Place
  run(valueSets: ObjectLiteral[]): Promise<void>
}

/** A lone row is inserted with its bounds. Others are parked, to be numbered together later. */
export async function insertWithStructure(
  writer: Writer,
  statement: InsertStatement,
): Promise<void> {
  const { mapping, session } = writer
  const rows = statement.valueSets.map((values) =>
    Object.assign(Object.create(Object.getPrototypeOf(values)), values),
  )
  for (const row of rows) checkParentIsSaved(mapping, row)
  const goesDirectly =
    statement.place || (statement.isAlone && !session.isBatch && !writer.hasPendingBounds)
  if (goesDirectly && rows.length === 1) await insertPlaced(writer, rows[0], statement)
  else await insertParked(writer, rows, statement)
  session.clock.now++
}

function parentLink(mapping: TreeMapping, row: ObjectLiteral): Values | null {
  const link = parentIn(mapping, row)
  return link && checkedKey(mapping, mapping.link, link)
}

async function insertPlaced(
  writer: Writer,
  row: ObjectLiteral,
  statement: InsertStatement,
): Promise<void> {
  const { mapping, table, read } = writer
  const link = parentLink(mapping, row)
  const stated = scopeIn(mapping, row)
  await writer.flushBounds()
  let place
  if (statement.place) place = await refreshPlace(writer, statement.place)
  else if (link) place = await lockLastChildOf(writer, link)
  else place = await lastRootOf(writer, completeScope(mapping, stated))
  await checkPlace(writer, place, stated)
  checkDepth(mapping, depthAt(mapping, place))

  assignParent(mapping, row, place.parent?.link ?? null)
  await allocate(writer, [{ place, entries: outline([row], () => undefined) }], async ([room]) => {
    const structure = room.structureOf(room.entries[0])
    assignValues(mapping, row, structureColumns(mapping), structure)
    await statement.run([row])
    if (mapping.unique.length === 0 && mapping.orderBy.length === 0) return
    const left = structure[0] as number
    const key =
      keyIfSet(mapping, row) ??
      (await read.where(table.inRange(undefined, room.place.line, left, left)))[0].key
    writer.pending.touch(key)
  })
}

/** Refuses a place whose parent cannot be used, or whose scope is not the stated one. */
export async function checkPlace(writer: Writer, place: Place, stated: Values): Promise<void> {
  const { mapping } = writer
  const neighbour = place.parent ?? place.next ?? place.previous
  if (place.parent) writer.usable(place.parent, place.parent.key)
  if (neighbour) return checkScope(writer, stated, neighbour)
  const actual = scopeOfLine(mapping, place.line)
  const scope = completeScope(mapping, stated, actual)
  if (idOf(scope) !== idOf(actual)) throw scopeMismatch(mapping, scope, actual)
}

async function insertParked(
  writer: Writer,
  rows: ObjectLiteral[],
  statement: InsertStatement,
): Promise<void> {
  const { mapping, pending } = writer
  const links = new Map(rows.map((row) => [row, parentLink(mapping, row)]))
  const byLink = indexBy(rows, (row) => idOf(storedValuesOf(mapping, mapping.link, row)))
  const unknown = uniqueBy(
    [...links.values()].filter((link) => link !== null),
    idOf,
  ).filter((link) => !byLink.has(idOf(link)) && !pending.knownParents.has(idOf(link)))
  const rootLines = rows
    .filter((row) => !links.get(row))
    .map((row) => rootLine(mapping, completeScope(mapping, scopeIn(mapping, row))))
  const parents = await writer.lockRows((read) => read.lookUp(unknown, "link"), rootLines)
  parents.forEach((parent, index) => {
    if (!parent) throw nodeNotFound(mapping, unknown[index], mapping.link)
    pending.knownParents.set(idOf(unknown[index]), parent)
  })

  const lines = new Map<ObjectLiteral, Values>()
  const storedParent = (row: ObjectLiteral): NodeRow | undefined =>
    pending.knownParents.get(idOf(links.get(row)!))
  const parentInStatement = (row: ObjectLiteral): ObjectLiteral | undefined =>
    byLink.get(idOf(links.get(row)!))
  for (const row of parentsFirst(rows, parentInStatement)) {
    const inherited = storedParent(row)?.line ?? lines.get(parentInStatement(row)!)
    const scope = completeScope(mapping, scopeIn(mapping, row), inherited)
    lines.set(
      row,
      mapping.treeId && inherited ? [...scope, inherited.at(-1)] : rootLine(mapping, scope),
    )
  }
  await writer.lock(lines.values())

  const parked = mapping.lastBound + 1
  for (const row of rows) {
    const line = lines.get(row)!
    pending.parkedLines.set(idOf(line), line)
    assignParent(mapping, row, storedParent(row)?.link ?? links.get(row)!)
    const bounds = [parked, parked + ++pending.tickets]
    assignValues(mapping, row, structureColumns(mapping), [
      ...bounds,
      ...(mapping.depth ? [0] : []),
      ...line,
    ])
  }
  await statement.run(rows)
}
