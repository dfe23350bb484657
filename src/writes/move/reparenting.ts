// Moves that a caller's statement has made in the parent column, and whose bounds follow at the flush.
import { nodeName } from "../../mapping/keys"
import { completeScope, scopeOfLine } from "../../mapping/scope-values"
import { idOf, type Values } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { unsafeWrite } from "../../shared/checks"
import { checkNumbered, isParked, type NodeRow } from "../../sql/node-row"
import type { Change } from "../../sql/row-writer"
import type { FlushKind } from "../../transactions/attempt"
import { lower } from "../make-way"
import type { Pending, Ranking, Reparenting } from "../pending"
import { lastRootOf, lockLastChildOf } from "../places"
import type { Writer } from "../writer"
import { liesInside, whyInside, type Move } from "./cycles"
import { moveListeners } from "./move-events"
import { moveSubtree, parentChanges } from "./move-subtree"

/** Compares rows with what a caller's statement made of them, and notes what must follow. */
export async function noteChanges(
  writer: Writer,
  before: NodeRow[],
  after: (NodeRow | undefined)[],
  statedScopes?: Map<string, Values>,
): Promise<void> {
  const { mapping } = writer
  for (const [index, old] of before.entries()) {
    const row = after[index]
    const keepsLink =
      row && (!mapping.watched.has(mapping.link[0]) || idOf(row.link) === idOf(old.link))
    if (!keepsLink) throw keyCannotChange(writer, old)
    const { pending } = writer
    if (isParked(mapping, row)) {
      await writer.lock([row.line])
      pending.parkedLines.set(idOf(row.line), row.line)
      continue
    }
    checkNumbered(mapping, row)
    for (const each of writer.extensions) each.updated?.(old, row)

    if (mapping.hidesSubtrees && old.deletedAt !== row.deletedAt) {
      const id = idOf(row.key)
      if (old.deletedAt !== null)
        pending.restored.set(id, { key: row.key, deletedAt: old.deletedAt })
      if (row.deletedAt !== null) pending.hidden.set(id, row.key)
    }
    await noteReparenting(writer, { ...old, key: row.key }, row, statedScopes)
  }
}

export function keyCannotChange({ mapping }: Writer, row: NodeRow): Error {
  return unsafeWrite(
    `The key of ${nodeName(mapping, row.key)} cannot change here, as its children point at it. ` +
      "Use copy() and remove().",
  )
}

async function noteReparenting(
  writer: Writer,
  old: NodeRow,
  row: NodeRow,
  statedScopes?: Map<string, Values>,
): Promise<void> {
  const { mapping, pending, read, rowWriter } = writer
  const id = idOf(row.key)
  const earlier = pending.reparentings.get(id)
  const oldScope = scopeOfLine(mapping, old.line)
  const changesParent = idOf(old.parent) !== idOf(row.parent)
  const changesScope = !(await read.isIn(row, oldScope))
  const lastScope = (earlier ?? writer.statedScopes.get(id))?.scope ?? oldScope
  const stated = completeScope(mapping, statedScopes?.get(id) ?? [], lastScope)
  const keepsScope = !changesScope && (earlier !== undefined || (await read.isIn(old, stated)))
  if (!changesParent && keepsScope) return

  // The row must stay in its old line until it moves, and listeners must find it at its old place.
  const reverted: Change[] = changesScope
    ? mapping.scope.map((column, i) => [column, oldScope[i]])
    : []
  if (changesParent && moveListeners(writer).length > 0) {
    writer.attempt.allowMakingWay()
    if (writer.attempt.way) {
      writer.lifted.set(id, { key: row.key, parent: old.parent })
      // `row` has the new parent, so its move would take that for stored already.
      writer.attempt.invalidateRows()
    } else reverted.push(...parentChanges(mapping, old.parent))
  }
  if (reverted.length > 0) await rowWriter.updateRows([row], reverted)

  const scope = changesScope ? scopeOfLine(mapping, row.line) : stated
  const to = changesParent || !earlier ? row.parent : earlier.to
  const from = earlier ? earlier.from : old.parent
  if (to && idOf(to) === idOf(from)) {
    // Its scope can only change along with an ancestor's.
    pending.reparentings.delete(id)
    writer.statedScopes.set(id, { key: row.key, scope })
  } else {
    pending.reparentings.set(id, { row, from, to, scope, ticket: ++pending.tickets })
  }
}

/** A move into the node's own subtree waits for the others, which may take that subtree apart. */
export async function applyReparentings(
  writer: Writer,
  pending: Pending,
  rank: Ranking,
  kind: FlushKind,
): Promise<void> {
  const { mapping, read } = writer
  const rankOf = ({ row, ticket }: Reparenting): number => rank(row.key, ticket)
  const changes = [...pending.reparentings.values()].sort((a, b) => rankOf(a) - rankOf(b))
  const awaited = new Map(changes.map(({ row }) => [idOf(row.key), row]))
  for (let waiting = changes; waiting.length > 0;) {
    const postponed: Reparenting[] = []
    const blocked: Move[] = []
    for (const change of waiting) {
      const place = await destinationOf(writer, change)
      const node = await read.refresh(change.row)
      if (await liesInside(writer, place.parent, node)) {
        postponed.push(change)
        blocked.push([node, place.parent!])
        continue
      }
      await moveSubtree(writer, node, place, {
        isStamped: true,
        scope: change.scope,
        isBookkeeping: change.isNew,
        awaited,
      })
      awaited.delete(idOf(node.key))
      if (mapping.scope.length > 0)
        writer.statedScopes.set(idOf(node.key), { key: node.key, scope: change.scope })
    }
    if (postponed.length === waiting.length) {
      if (kind !== "between calls") throw await whyInside(writer, blocked)
      // A later call of the batch may open the cycle.
      writer.pending.holdsCycle = true
      for (const change of postponed)
        writer.pending.reparentings.set(idOf(change.row.key), {
          ...change,
          ticket: ++writer.pending.tickets,
        })
      break
    }
    waiting = postponed
  }
  const moved = changes.map(({ row }) => row).filter(({ key }) => !awaited.has(idOf(key)))
  if (writer.lifted.size > 0) await lower(writer, moved)
}

async function destinationOf(writer: Writer, { to, scope }: Reparenting): Promise<Place> {
  if (!to) return lastRootOf(writer, scope)
  const place = await lockLastChildOf(writer, to)
  writer.usable(place.parent!, to, writer.mapping.link)
  return place
}
