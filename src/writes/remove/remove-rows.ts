import { nodeName } from "../../mapping/keys"
import type { OnRemove } from "../../mapping/options"
import { scopeOfLine } from "../../mapping/scope-values"
import { idOf } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { NestedSetError } from "../../shared/errors"
import { isNumbered, isParked, type NodeRow } from "../../sql/node-row"
import { sql } from "../../sql/sql"
import { readChildren } from "../move/arrange"
import { moveListeners } from "../move/move-events"
import { moveSubtree, parentChanges } from "../move/move-subtree"
import { lastChildOf, lastRootOf, siblingsAt } from "../places"
import { interiorOf, splitOutermost } from "./subtrees"
import { needsOwnLine } from "../tree-ids"
import type { Writer } from "../writer"

/** Applies the rule to the children of locked rows, then has `deleteRows` delete those that are left. */
export async function removeRows(
  writer: Writer,
  locked: NodeRow[],
  rule: OnRemove,
  deleteRows: (rows: NodeRow[]) => Promise<void>,
): Promise<void> {
  const { mapping, table, read, write } = writer
  const reread = (): Promise<NodeRow[]> => read.byKeys(locked.map(({ key }) => key))
  let rows = locked
  // Leaves can go while other rows await their numbers, unless their parent columns were put back.
  const needsBounds =
    rows.some(({ mayHaveChildren }) => mayHaveChildren) || moveListeners(writer).length > 0
  if (needsBounds && writer.hasPendingBounds) {
    await writer.flushBounds()
    rows = await reread()
  }

  const split = splitOutermost(mapping, rows)
  let { outermost } = split
  const parents = [...outermost, ...split.nested].filter(({ mayHaveChildren }) => mayHaveChildren)
  if (rule === "restrict") await checkChildrenGoToo(writer, parents, rows)
  if ((rule === "promote" || rule === "detach") && parents.length > 0) {
    for (const parent of parents) await releaseChildren(writer, parent, rule)
    outermost = splitOutermost(mapping, await reread()).outermost
  }
  for (const top of outermost)
    if (top.mayHaveChildren) await write.deleteSubtrees(interiorOf(table, top))
  await write.releaseRootKeys(outermost)
  await deleteRows(outermost)
  writer.session.clock.now++

  const { pending } = writer
  for (const { key } of rows) pending.reparentings.delete(idOf(key))
  for (const row of outermost.filter((each) => isNumbered(each) && !isParked(mapping, each))) {
    const { line, left, right } = row
    pending.knownParents.delete(idOf(row.link))
    // Former children may still lie between the bounds of a row that has none now.
    if (row.mayHaveChildren) pending.holes.push({ line, from: left, to: right })
    else pending.holes.push({ line, from: left, to: left }, { line, from: right, to: right })
  }
}

async function checkChildrenGoToo(
  { mapping, table, read }: Writer,
  parents: NodeRow[],
  removed: NodeRow[],
): Promise<void> {
  const going = new Set(removed.map(({ key }) => idOf(key)))
  for (const parent of parents) {
    const children = await read.where(
      table.equals(undefined, mapping.parent, parent.link),
      sql`LIMIT ${going.size}`,
    )
    if (children.every(({ key }) => going.has(idOf(key)))) continue
    const message = `${nodeName(mapping, parent.key)} has children${mapping.deletedAt ? ", perhaps soft-deleted ones" : ""}. Remove or move them first.`
    throw new NestedSetError("HAS_CHILDREN", message)
  }
}

async function releaseChildren(
  writer: Writer,
  row: NodeRow,
  rule: "promote" | "detach",
): Promise<void> {
  const { mapping, table, read, write } = writer
  let node = await read.refresh(row)
  const place: Place =
    rule === "detach"
      ? await lastRootOf(writer, scopeOfLine(mapping, node.line))
      : { line: node.line, parent: await writer.parentOf(node), next: node }

  if (needsOwnLine(mapping, place) || moveListeners(writer).length > 0) {
    for (const child of await readChildren(writer, lastChildOf(node)))
      await moveSubtree(writer, child, place)
    return
  }
  // Detaching is promoting the children of a last root.
  if (rule === "detach") await moveSubtree(writer, node, place, { isBookkeeping: true })
  node = await read.refresh(node)
  if (mapping.unique.length > 0 || mapping.orderBy.length > 0) {
    for (const child of await readChildren(writer, lastChildOf(node)))
      writer.pending.touch(child.key)
  }
  await write.update(siblingsAt(writer, lastChildOf(node)), [
    ...parentChanges(mapping, node.parent),
    ...write.stamps,
  ])
  if (mapping.depth) {
    await write.update(interiorOf(table, node), [
      [mapping.depth, sql`${table.column(undefined, mapping.depth)} - 1`],
    ])
  }
}
