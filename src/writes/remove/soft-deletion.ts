import { typeName } from "../../mapping/column-types"
import { nodeName } from "../../mapping/keys"
import { idOf } from "../../mapping/values"
import { NestedSetError } from "../../shared/errors"
import type { NodeRow } from "../../sql/node-row"
import { and, sql } from "../../sql/sql"
import { interiorOf, splitOutermost } from "./subtrees"
import type { Pending } from "../pending"
import type { Writer } from "../writer"

// The rows that one deletion hides share its time, and no earlier deletion below them has that
// time. So the time alone says what a recovery brings back, and no further column is needed.

/** Hides what is still visible below the rows that a caller's statements soft-deleted. */
export async function hideSubtrees(writer: Writer, pending: Pending): Promise<void> {
  const { mapping, table, read, write } = writer
  if (pending.hidden.size === 0) return
  const column = mapping.deletedAt!
  const rows = (await read.byKeys([...pending.hidden.values()])).filter(
    ({ deletedAt }) => deletedAt !== null,
  )
  const { outermost, nested } = splitOutermost(mapping, rows)
  // They belong to the deletion of the row around them.
  await write.updateRows(nested, [[column, null]])
  for (const top of outermost.filter(({ mayHaveChildren }) => mayHaveChildren)) {
    const time = await unusedTime(writer, top)
    if (time !== top.deletedAt) await write.updateRows([top], [[column, time]])
    await write.update(and(interiorOf(table, top), table.isLive(undefined)), [
      [column, time],
      ...write.stamps,
    ])
  }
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
  const { mapping, table, read, write } = writer
  for (const row of await read.byKeys([...pending.restored.values()].map(({ key }) => key))) {
    pending.touch(row.key)
    if (!row.mayHaveChildren) continue
    const { deletedAt } = pending.restored.get(idOf(row.key))!
    const hiddenWithIt = table.equals(undefined, [mapping.deletedAt!], [deletedAt])
    await write.update(and(interiorOf(table, row), hiddenWithIt), [
      [mapping.deletedAt!, null],
      ...write.stamps,
    ])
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
