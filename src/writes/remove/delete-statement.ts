import type { OnRemove } from "../../mapping/options"
import { linksByKey } from "../../mapping/parent-values"
import { scopeOfLine } from "../../mapping/scope-values"
import type { Values } from "../../mapping/values"
import { isLeafIn } from "../../sql/family-ends"
import { isVisible, type NodeRow } from "../../sql/node-row"
import type { FilteredStatement } from "../filtered-statement"
import type { Writer } from "../writer"
import { removeRows } from "./remove-rows"

/** Every removal is a DELETE of TypeORM's. Resolves to the number of rows that it matched. */
export async function deleteWithStructure(
  writer: Writer,
  statement: FilteredStatement,
  asked: OnRemove | undefined,
): Promise<number> {
  if (statement.key && (await deleteIfLeaf(writer, statement, statement.key))) return 1
  const rows = await writer.lockRows(statement.matches)
  await byRule(writer, rows, asked, (some, rule) => removeRows(writer, some, rule, statement))
  return rows.length
}

/** Hands over the locked rows of a removal, hidden ones first if those have a rule of their own. */
export async function byRule(
  writer: Writer,
  rows: NodeRow[],
  asked: OnRemove | undefined,
  work: (rows: NodeRow[], rule: OnRemove) => Promise<void>,
): Promise<void> {
  const { onRemove, onPurge } = writer.mapping
  const visible = rows.filter(isVisible)
  if (asked || onPurge === onRemove || visible.length === rows.length)
    return work(rows, asked ?? onRemove)
  await work(
    rows.filter((row) => !isVisible(row)),
    onPurge,
  )
  if (visible.length > 0)
    await work(await writer.read.byKeys(visible.map(({ key }) => key)), onRemove)
}

/** A sparse leaf leaves nothing to plan, so the DELETE can check the guess that the node is one. */
async function deleteIfLeaf(
  writer: Writer,
  statement: FilteredStatement,
  key: Values,
): Promise<boolean> {
  const { mapping, tree, numbering, likelyLines } = writer
  const line = mapping.scope.length > 0 ? likelyLines[0] : []
  const isPlanned =
    numbering.closesHoles ||
    writer.hasPendingWork ||
    writer.lifted.size > 0 ||
    writer.extensions.some((each) => each.removing)
  if (!line || isPlanned || !linksByKey(mapping)) return false
  await writer.lock()
  const condition = isLeafIn(tree, "", key, scopeOfLine(mapping, line))
  return (await writer.rowWriter.change(() => statement.runWhere(condition))) > 0
}
