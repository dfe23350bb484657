import { nodeName } from "../../mapping/keys"
import type { OnRemove } from "../../mapping/options"
import { scopeOfLine } from "../../mapping/scope-values"
import { idOf } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { chunks } from "../../shared/collections"
import { NestedSetError } from "../../shared/errors"
import { isNumbered, isParked, type NodeRow } from "../../sql/node-row"
import { keysPerStatement } from "../../sql/row-reader"
import { sql } from "../../sql/sql"
import type { FilteredStatement } from "../filtered-statement"
import { makingWay } from "../make-way"
import { readChildren } from "../move/arrange"
import { moveListeners } from "../move/move-events"
import { moveSubtree, parentChanges } from "../move/move-subtree"
import { lastChildOf, lastRootOf, needsOwnLine, siblingsAt } from "../places"
import type { Writer } from "../writer"
import { checkSubtree, interiorOf, nestingOf } from "./subtrees"

/** Applies the rule to the children of locked rows, and runs the caller's DELETE on those rows. */
export async function removeRows(
  writer: Writer,
  locked: NodeRow[],
  rule: OnRemove,
  statement: FilteredStatement,
): Promise<void> {
  const { mapping, read, numbering } = writer
  const reread = (): Promise<NodeRow[]> => read.byKeys(locked.map(({ key }) => key))
  let rows = locked
  // Leaves can go while other rows await their numbers, unless their parent columns were put back.
  const needsBounds =
    rows.some(({ mayHaveChildren }) => mayHaveChildren) || moveListeners(writer).length > 0
  if (needsBounds && writer.hasPendingBounds) {
    await writer.flushBounds()
    rows = await reread()
  }

  let { layers } = await nestingOf(writer, rows)
  const parents = layers.flat().filter(({ mayHaveChildren }) => mayHaveChildren)
  if (rule === "restrict") await checkChildrenGoToo(writer, parents, rows)
  const releases = (rule === "promote" || rule === "detach") && parents.length > 0
  await makingWay(writer, releases ? rows : [], async () => {
    if (releases) {
      for (const parent of parents) await releaseChildren(writer, parent, rule)
      layers = (await nestingOf(writer, await reread())).layers
    }
    for (const top of layers[0]) await checkSubtree(writer, top)
    // Inner rows go with the outermost, unless the caller is to get them back.
    for (const layer of statement.returnsRows ? layers.toReversed() : [layers[0]])
      await deleteLayer(writer, layer, statement)
  })

  const { pending } = writer
  for (const { key } of rows) pending.reparentings.delete(idOf(key))
  pending.knownParents.clear()
  for (const row of numbering.closesHoles ? layers[0] : []) {
    const { line, left, right } = row
    if (!isNumbered(row) || isParked(mapping, row)) continue
    // Former children may still lie between the bounds of a row that has none now.
    if (row.mayHaveChildren) pending.holes.push({ line, from: left, to: right })
    else pending.holes.push({ line, from: left, to: left }, { line, from: right, to: right })
  }
}

async function deleteLayer(
  { table, rowWriter, extensions }: Writer,
  rows: NodeRow[],
  statement: FilteredStatement,
): Promise<void> {
  for (const row of rows)
    if (row.mayHaveChildren) await rowWriter.deleteSubtrees(interiorOf(table, row))
  for (const each of extensions) await each.removing?.(rows)
  if ((await rowWriter.change(() => statement.run(rows))) === rows.length) return
  for (const some of chunks(rows, keysPerStatement))
    await rowWriter.checkGone(rowWriter.hasKeyOf(some))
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
  const { mapping, table, read, rowWriter } = writer
  let node = await read.refresh(row)
  const place: Place =
    rule === "detach"
      ? await lastRootOf(writer, scopeOfLine(mapping, node.line))
      : { line: node.line, parent: await writer.parentOf(node), next: node }

  if (needsOwnLine(mapping, place) || moveListeners(writer).length > 0 || writer.lifted.size > 0) {
    for (const child of await readChildren(writer, lastChildOf(node)))
      await moveSubtree(writer, child, place)
    return
  }
  // Detaching is promoting the children of a last root.
  if (rule === "detach") await moveSubtree(writer, node, place, { isBookkeeping: true })
  node = await read.refresh(node)
  if (writer.extensions.some((each) => each.moved)) {
    const children = await readChildren(writer, lastChildOf(node))
    for (const each of writer.extensions)
      each.moved?.(children, { hasNewParent: true, goesDeeper: false })
  }
  await rowWriter.update(siblingsAt(writer, lastChildOf(node)), [
    ...parentChanges(mapping, node.parent),
    ...rowWriter.stamps,
  ])
  if (mapping.depth) {
    await rowWriter.update(interiorOf(table, node), [
      [mapping.depth, sql`${table.column(undefined, mapping.depth)} - 1`],
    ])
  }
}
