import type { ObjectLiteral } from "typeorm"
import { checkedKey, nodeNotFound } from "../../mapping/keys"
import { assignParent, checkParentIsSaved, parentOrNull } from "../../mapping/parent-values"
import { completeScope, scopeOfLine } from "../../mapping/scope-values"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import {
  columnsSetBy,
  entityValueOf,
  idOf,
  isComputed,
  storedValuesOf,
  type Values,
} from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { isRecord } from "../../shared/checks"
import { storesParent } from "../../sql/exact-values"
import { isParked, type NodeRow } from "../../sql/node-row"
import { rowsSkipped } from "../../sql/row-writer"
import { sql } from "../../sql/sql"
import type { FilteredStatement } from "../filtered-statement"
import { lastRootOf, lockLastChildOf, lockWithLastChild } from "../places"
import type { Writer } from "../writer"
import { moveListeners } from "./move-events"
import { moveSubtree } from "./move-subtree"
import { keyCannotChange, noteChanges } from "./reparenting"

/**
 * An UPDATE that sets a parent, a scope or a column of a rule. If all that it does to the tree is
 * one known move, the bounds go into it. Otherwise they follow the stored rows at the flush.
 * Resolves to the number of rows that it matched.
 */
export async function updateWithStructure(
  writer: Writer,
  statement: FilteredStatement,
  given: ObjectLiteral,
  statedScopes?: Map<string, Values>,
): Promise<number> {
  const { mapping, table, read, rowWriter } = writer
  checkParentIsSaved(mapping, given)
  const link = literalParent(mapping, given)
  const values = withStoredParent(mapping, given, link)
  const structure = columnsSetBy(given, [...mapping.watched, ...mapping.primary])
  // Changing who is hidden goes by bounds, and pending work by keys.
  if (structure.some((column) => column === mapping.deletedAt || column.isPrimary))
    await writer.flushBounds()

  if (
    statement.isWholeCall &&
    structure.some((column) => mapping.parent.includes(column) || mapping.scope.includes(column))
  )
    await writer.placeEarlierRows()
  const before = await lockMatches(writer, statement, link)
  if (columnsSetBy(given, mapping.scope).length > 0) {
    await lockNewLines(writer, before, given)
    await writer.announceChange(before, { scopes: [scopeSetBy(mapping, given)] })
  }
  if (mapping.deletedAt?.getEntityValue(given) === null)
    await writer.announceChange(before, { restores: "too" })
  const setsOnlyParent =
    link !== undefined && structure.every((column) => isPlainOwnParent(mapping, column, given))

  const [row] = before
  const isOneMove = setsOnlyParent && before.length === 1 && statement.isWholeCall
  const place = isOneMove && (await knownPlace(writer, row, link, statedScopes?.get(idOf(row.key))))
  if (place) {
    await moveSubtree(writer, row, place, {
      async store(changes) {
        if ((await rowWriter.change(() => statement.run(before, values, changes))) !== 1)
          throw rowsSkipped(table)
      },
    })
    return 1
  }

  const reached = await rowWriter.change(() => statement.run(before, values))
  // It has overwritten their temporary parents.
  if (columnsSetBy(given, mapping.ownParent).length > 0)
    for (const { key } of before) writer.lifted.delete(idOf(key))
  const isAsSent =
    setsOnlyParent &&
    reached === before.length &&
    (link ? storesParent(table, link) : !table.facts.mayAlterRows)
  const after = isAsSent
    ? before.map((each) => ({ ...each, parent: link }))
    : await read.lookUp(before.map((each) => keyAfter(writer, each, given)))
  await noteChanges(writer, before, after, statedScopes)
  return before.length
}

/** The matching rows in tree order, under their locks and that of the new parent, which must exist. */
async function lockMatches(
  writer: Writer,
  statement: FilteredStatement,
  link: Values | null | undefined,
): Promise<NodeRow[]> {
  const { mapping } = writer
  if (link && statement.key) {
    const { place, node } = await lockWithLastChild(writer, link, "link", statement.key)
    if (node && !place) throw nodeNotFound(mapping, link, mapping.link)
    return node ? [node] : []
  }
  // Looking at the parent's line first lets both locks be taken in their fixed order.
  const parents =
    link && writer.needsUnlockedRead
      ? await writer.read.unlocked().byKeys([link], mapping.link)
      : []
  const rows = await writer.lockRows(
    statement.matches,
    parents.map(({ line }) => line),
  )
  if (link && rows.some((row) => !isParked(mapping, row) && idOf(row.parent) !== idOf(link)))
    await lockLastChildOf(writer, link)
  // Rows that join a parent together keep their order, whichever the database reads them in.
  return rows.sort((a, b) => a.left - b.left)
}

/** A value that is computed stands for itself, and so equals none that is stored. */
function scopeSetBy(mapping: TreeMapping, given: ObjectLiteral): Values {
  return mapping.scope.map((column) =>
    isComputed(column, given)
      ? column.getEntityValue(given)
      : storedValuesOf(mapping, [column], given)[0],
  )
}

/** At READ UNCOMMITTED, the holder of a line's lock would see a row arrive with its old bounds. */
async function lockNewLines(writer: Writer, rows: NodeRow[], given: ObjectLiteral): Promise<void> {
  const { mapping } = writer
  if (mapping.scope.some((column) => isComputed(column, given))) return
  const stated = storedValuesOf(mapping, mapping.scope, given)
  await writer.lock(
    rows.map(({ line }) => line.map((value, i) => (stated[i] === undefined ? value : stated[i]))),
  )
}

/** Undefined if the row stays, or if listeners, a batch or a change of scope need the flush. */
async function knownPlace(
  writer: Writer,
  row: NodeRow,
  link: Values | null,
  stated: Values = [],
): Promise<Place | undefined> {
  const { mapping, read, attempt } = writer
  const mustWait =
    attempt.isBatch ||
    writer.hasPendingBounds ||
    writer.isMidway ||
    moveListeners(writer).length > 0
  if (mustWait || idOf(row.parent) === idOf(link)) return undefined
  const scope = completeScope(mapping, stated, row.line)
  const isInScope = (each: NodeRow): boolean | Promise<boolean> =>
    scope.length === 0 || read.isIn(each, scope)
  if (!(await isInScope(row))) return undefined
  if (!link) return lastRootOf(writer, scopeOfLine(mapping, row.line))
  const place = await lockLastChildOf(writer, link)
  const parent = writer.usable(place.parent!, link, mapping.link)
  return (await isInScope(parent)) ? place : undefined
}

function isPlainOwnParent(mapping: TreeMapping, column: Column, values: ObjectLiteral): boolean {
  return (
    mapping.ownParent.includes(column) && storedValuesOf(mapping, [column], values)[0] !== undefined
  )
}

/** The parent that an UPDATE sets: null for none, undefined if it sets none or computes it. */
function literalParent(mapping: TreeMapping, values: ObjectLiteral): Values | null | undefined {
  const { parent, ownParent, link } = mapping
  if (columnsSetBy(values, ownParent).length === 0) return undefined
  if (parent.some((column) => isComputed(column, values))) return undefined
  const stored = storedValuesOf(mapping, parent, values)
  if (stored.includes(undefined) && !stored.includes(null)) return undefined
  const literal = parentOrNull(mapping, stored)
  return literal && checkedKey(mapping, link, literal)
}

/** TypeORM would write NULL for a root's marker, and for a key that is an object. */
function withStoredParent(
  mapping: TreeMapping,
  given: ObjectLiteral,
  link: Values | null | undefined,
): ObjectLiteral {
  const values = { ...given }
  const [column, ...others] = mapping.parent
  const relation = column.relationMetadata?.propertyName
  const isMarker = link === null && mapping.rootParent !== null
  const isObject = link && isRecord(entityValueOf(column, given))
  if ((isMarker || isObject) && relation && others.length === 0 && !column.embeddedMetadata) {
    delete values[relation]
    values[column.propertyName] = sql`${link ? link[0] : mapping.rootParent}`
  } else if (isMarker) assignParent(mapping, values, null)
  return values
}

function keyAfter(writer: Writer, row: NodeRow, values: ObjectLiteral): Values {
  const { mapping } = writer
  if (mapping.primary.some((column) => isComputed(column, values)))
    throw keyCannotChange(writer, row)
  return storedValuesOf(mapping, mapping.primary, values).map(
    (value, index) => value ?? row.key[index],
  )
}
