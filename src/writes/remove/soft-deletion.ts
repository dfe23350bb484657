import { typeName } from "../../mapping/column-types"
import { nodeName } from "../../mapping/keys"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf } from "../../mapping/values"
import { NestedSetError } from "../../shared/errors"
import type { OutlineEntry } from "../../shared/outline"
import { checkNumbered, type NodeRow } from "../../sql/node-row"
import { and, sql } from "../../sql/sql"
import type { FilteredStatement } from "../filtered-statement"
import type { Pending } from "../pending"
import type { Writer } from "../writer"
import { checkSubtree, interiorOf, nestingOf } from "./subtrees"

// The rows that one deletion hides share its time, and no earlier deletion below them has that
// time. So the time alone says what a recovery brings back, and no further column is needed.

/** `softDelete` and `restore`. Rows that are in that state already are left as they are, and not counted. */
export async function changeVisibility(
  writer: Writer,
  statement: FilteredStatement,
  hides: boolean,
): Promise<number> {
  const { mapping, rowWriter } = writer
  await writer.flushBounds()
  const rows = (await writer.lockRows(statement.matches)).filter(
    ({ deletedAt }) => (deletedAt === null) === hides,
  )
  for (const row of rows) checkNumbered(mapping, row)
  if (!hides) await writer.announceChange(rows, { restores: "only" })
  await rowWriter.change(() => statement.run(rows))
  for (const row of rows) {
    const { key, deletedAt } = row
    if (!mapping.hidesSubtrees || mapping.watchesAll)
      for (const each of writer.extensions) each.updated?.(row, row)
    if (!mapping.hidesSubtrees) continue
    if (hides) writer.pending.hidden.set(idOf(key), key)
    else writer.pending.restored.set(idOf(key), { key, deletedAt: deletedAt! })
  }
  return rows.length
}

/** Hides what is still visible below the rows that a caller's statements soft-deleted. */
export async function hideSubtrees(writer: Writer, pending: Pending): Promise<void> {
  const { mapping, table, read, rowWriter } = writer
  if (pending.hidden.size === 0) return
  const column = mapping.deletedAt!
  const rows = (await read.byKeys([...pending.hidden.values()])).filter(
    ({ deletedAt }) => deletedAt !== null,
  )
  for (const [top, inner] of (await nestingOf(writer, rows)).inside) {
    if (!top.mayHaveChildren) continue
    await checkSubtree(writer, top)
    // They belong to the deletion of the row around them, and have their new versions already.
    await rowWriter.updateRows(inner, [[column, null]])
    const time = await unusedTime(writer, top)
    await rowWriter.updateRows(time === top.deletedAt ? inner : [top, ...inner], [[column, time]])
    await rowWriter.update(and(interiorOf(table, top), table.isLive(undefined)), [
      [column, time],
      ...rowWriter.stamps,
    ])
    await noteStamps(writer, top)
  }
}

/** The rows below `top` have got a new update date and version. */
async function noteStamps({ mapping, read, extensions }: Writer, top: NodeRow): Promise<void> {
  for (const row of mapping.watchesAll ? await read.subtree(top) : [])
    for (const each of extensions) each.updated?.(row, row)
}

async function unusedTime({ mapping, table, read }: Writer, top: NodeRow): Promise<string | null> {
  const { dialect } = table
  const column = mapping.deletedAt!
  const deletedAt = table.column(undefined, column)
  const next = dialect.nextInstant(sql`MAX(${deletedAt})`, column, typeName(mapping.driver, column))
  const [{ ns_next, ns_alike }] = await read.records(sql`SELECT ${dialect.text(next)} AS ns_next,
    COUNT(CASE WHEN ${deletedAt} = ${top.deletedAt} THEN 1 END) AS ns_alike
    FROM ${table.name} WHERE ${interiorOf(table, top)}`)
  return Number(ns_alike) > 0 ? ns_next : top.deletedAt
}

/** Brings back what was hidden along with the rows that a caller's statements restored. */
export async function restoreSubtrees(writer: Writer, pending: Pending): Promise<void> {
  const { mapping, table, read, rowWriter } = writer
  for (const row of await read.byKeys([...pending.restored.values()].map(({ key }) => key))) {
    for (const each of writer.extensions) each.updated?.(row, row)
    const { deletedAt } = pending.restored.get(idOf(row.key))!
    // A row policy or a trigger may have kept the statement from the row.
    if (!row.mayHaveChildren || row.deletedAt === deletedAt) continue
    await checkSubtree(writer, row, { verb: "restored", awaited: pending.reparentings })
    const hiddenWithIt = table.equals(undefined, [mapping.deletedAt!], [deletedAt])
    await rowWriter.update(and(interiorOf(table, row), hiddenWithIt), [
      [mapping.deletedAt!, null],
      ...rowWriter.stamps,
    ])
    await noteStamps(writer, row)
  }
}

export async function checkRestoredParents(
  { mapping, read }: Writer,
  pending: Pending,
): Promise<void> {
  const rows = await read.byKeys([...pending.restored.values()].map(({ key }) => key))
  const children = rows.filter(({ parent, deletedAt }) => parent && deletedAt === null)
  const parents = await read.lookUp(
    children.map(({ parent }) => parent!),
    "link",
  )
  const index = parents.findIndex((parent) => parent && parent.deletedAt !== null)
  if (index < 0) return
  const message = `${nodeName(mapping, children[index].key)} is under a soft-deleted parent. Recover the parent first.`
  throw new NestedSetError("PARENT_DELETED", message)
}

export function checkHiddenParents<T>(
  { name, deletedAt, hidesSubtrees }: TreeMapping,
  entries: OutlineEntry<T>[],
  isHidden: (node: T) => boolean,
): void {
  if (
    !deletedAt ||
    !hidesSubtrees ||
    !entries.some(({ node, parent }) => parent && isHidden(parent.node) && !isHidden(node))
  )
    return
  throw new NestedSetError(
    "PARENT_DELETED",
    `A new ${name} is under a soft-deleted parent. Set its ${deletedAt.propertyName} too.`,
  )
}
