import type { ObjectLiteral } from "typeorm"
import { checkedKey, nodeName } from "../../mapping/keys"
import { assignParent, checkParentIsSaved, parentOrNull } from "../../mapping/parent-values"
import { completeScope, scopeOfLine } from "../../mapping/scope-values"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { idOf, storedValuesOf, type Values } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { NestedSetError } from "../../shared/errors"
import { checkNumbered, isParked, type NodeRow } from "../../sql/node-row"
import type { RowReader } from "../../sql/row-reader"
import type { Change } from "../../sql/row-writer"
import { hasSingleLock } from "../../transactions/locks"
import { moveListeners } from "./move-events"
import { parentChanges } from "./move-subtree"
import { lockLastChildOf } from "../places"
import type { Writer } from "../writer"

/** A caller's UPDATE or DELETE, which can be held to rows that were read under the lock. */
export interface FilteredStatement {
  matches(read: RowReader): Promise<NodeRow[]>
  run(rows: NodeRow[], values?: ObjectLiteral): Promise<void>
}

export function unsafeWrite(message: string): Error {
  return new NestedSetError("UNSAFE_WRITE", message)
}

/** The columns that the values of an UPDATE name, in whatever form. */
export function columnsSetBy(values: ObjectLiteral, columns: Iterable<Column>): Column[] {
  return [...columns].filter((column) => {
    if (column.embeddedMetadata) return column.getEntityValue(values) !== undefined
    const names = [column.propertyName, column.relationMetadata?.propertyName]
    if (names.some((name) => name !== undefined && values[name] !== undefined)) return true
    // Several relations may share the column.
    return column.entityMetadata.relationsWithJoinColumns.some(
      ({ propertyName, joinColumns }) =>
        values[propertyName] !== undefined && joinColumns.includes(column),
    )
  })
}

/** Resolves to the number of rows that the statement reached. */
export async function updateWithStructure(
  writer: Writer,
  statement: FilteredStatement,
  given: ObjectLiteral,
  statedScopes?: Map<string, Values>,
): Promise<number> {
  const { mapping } = writer
  const values = { ...given }
  checkParentIsSaved(mapping, values)
  const link = literalParent(mapping, values)
  if (link === null && mapping.rootParent !== null) assignParent(mapping, values, null)
  // Changing who is hidden goes by bounds.
  if (mapping.deletedAt && columnsSetBy(values, [mapping.deletedAt]).length > 0)
    await writer.flushBounds()

  // Looking at the parent's line first lets both locks be taken in their fixed order.
  const needsGlance = link && !hasSingleLock(writer.table) && writer.session.locks.size === 0
  const parents = needsGlance ? await writer.read.glance().byKeys([link], mapping.link) : []
  const before = await writer.lockRows(
    statement.matches,
    parents.map(({ line }) => line),
  )
  // Rows that join a parent together keep their order, whichever the database reads them in.
  before.sort((a, b) => a.left - b.left)
  const moves =
    link && before.some((row) => !isParked(mapping, row) && idOf(row.parent) !== idOf(link))
  const place = moves ? await lockLastChildOf(writer, link) : undefined
  await statement.run(before, values)
  // When a plain parent is all that the statement sets of the structure, its effect is known.
  const isKnown =
    link !== undefined &&
    columnsSetBy(values, mapping.watched).every(
      (column) => mapping.ownParent.includes(column) && column.getEntityValue(values) !== undefined,
    )
  await noteChanges(writer, before, {
    place,
    statedScopes,
    after: isKnown ? before.map((row) => ({ ...row, parent: link })) : undefined,
  })
  return before.length
}

/** The parent that an UPDATE sets: null for none, undefined if it sets none or computes it. */
function literalParent(mapping: TreeMapping, values: ObjectLiteral): Values | null | undefined {
  const { parent, ownParent, link } = mapping
  if (columnsSetBy(values, ownParent).length === 0) return undefined
  if (parent.some((column) => typeof column.getEntityValue(values) === "function")) return undefined
  const stored = storedValuesOf(mapping, parent, values)
  if (stored.includes(undefined) && !stored.includes(null)) return undefined
  const literal = parentOrNull(mapping, stored)
  return literal && checkedKey(mapping, link, literal)
}

/** What the caller knows beyond the rows. */
interface Known {
  /** The end of the new parent's children. */
  place?: Place
  statedScopes?: Map<string, Values>
}

/** Compares rows with what a caller's statement made of them, and notes what must follow. */
export async function noteChanges(
  writer: Writer,
  before: NodeRow[],
  { after, ...known }: Known & { after?: NodeRow[] } = {},
): Promise<void> {
  const { mapping, read, pending } = writer
  const current = after ?? (await read.lookUp(before.map(({ key }) => key)))
  for (const [index, old] of before.entries()) {
    const row = current[index]
    const id = idOf(old.key)
    const keepsLink =
      row && (!mapping.watched.has(mapping.link[0]) || idOf(row.link) === idOf(old.link))
    if (!keepsLink) {
      throw unsafeWrite(
        `The key of ${nodeName(mapping, old.key)} cannot change here, as its children point at it. ` +
          "Use copy() and remove().",
      )
    }
    if (isParked(mapping, row)) {
      await writer.lock([row.line])
      pending.parkedLines.set(idOf(row.line), row.line)
      continue
    }
    checkNumbered(mapping, row)
    pending.touch(row.key)
    if (old.deletedAt !== row.deletedAt) {
      if (old.deletedAt !== null)
        pending.restored.set(id, { key: row.key, deletedAt: old.deletedAt })
      if (row.deletedAt !== null) pending.hidden.set(id, row.key)
    }
    await noteReparenting(writer, old, row, known)
  }
}

async function noteReparenting(
  writer: Writer,
  old: NodeRow,
  row: NodeRow,
  { place, statedScopes }: Known,
): Promise<void> {
  const { mapping, pending, write } = writer
  const id = idOf(row.key)
  const earlier = pending.reparentings.get(id)
  const oldScope = scopeOfLine(mapping, old.line)
  const changesParent = idOf(old.parent) !== idOf(row.parent)
  const changesScope = idOf(oldScope) !== idOf(scopeOfLine(mapping, row.line))
  const stated = completeScope(mapping, statedScopes?.get(id) ?? [], earlier?.scope ?? oldScope)
  const keepsScope =
    !changesScope && (earlier !== undefined || (await writer.read.isIn(old, stated)))
  if (!changesParent && keepsScope) return

  // The row must stay in its old line until it moves, and listeners must find it at its old place.
  const reverted: Change[] = changesScope
    ? mapping.scope.map((column, i) => [column, oldScope[i]])
    : []
  if (changesParent && moveListeners(writer).length > 0)
    reverted.push(...parentChanges(mapping, old.parent))
  if (reverted.length > 0) await write.updateRows([row], reverted)

  const scope = changesScope ? scopeOfLine(mapping, row.line) : stated
  const to = changesParent || !earlier ? row.parent : earlier.to
  const from = earlier ? earlier.from : old.parent
  if (to && idOf(to) === idOf(from)) {
    // Its scope can only change along with an ancestor's.
    pending.reparentings.delete(id)
    pending.statedScopes.set(id, { key: row.key, scope })
  } else {
    const known = idOf(place?.parent?.link ?? null) === idOf(to) ? place : undefined
    pending.reparentings.set(id, { row, from, to, scope, place: known, ticket: ++pending.tickets })
  }
}

/** `softDelete` and `restore`. Rows that are in that state already are left as they are. */
export async function changeVisibility(
  writer: Writer,
  statement: FilteredStatement,
  hides: boolean,
): Promise<void> {
  const { mapping } = writer
  await writer.flushBounds()
  const rows = (await writer.lockRows(statement.matches)).filter(
    ({ deletedAt }) => (deletedAt === null) === hides,
  )
  for (const row of rows) checkNumbered(mapping, row)
  await statement.run(rows)
  writer.session.clock.now++
  for (const { key, deletedAt } of rows) {
    if (hides) writer.pending.hidden.set(idOf(key), key)
    else writer.pending.restored.set(idOf(key), { key, deletedAt: deletedAt! })
  }
}
