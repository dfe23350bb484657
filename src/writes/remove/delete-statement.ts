import { linksByKey } from "../../mapping/parent-values"
import { scopeOfLine } from "../../mapping/scope-values"
import type { Values } from "../../mapping/values"
import { isLeafIn } from "../../sql/family-ends"
import type { FilteredStatement } from "../filtered-statement"
import type { Writer } from "../writer"
import { removeRows } from "./remove-rows"

/** Every removal is a DELETE of TypeORM's. Resolves to the number of rows that it matched. */
export async function deleteWithStructure(
  writer: Writer,
  statement: FilteredStatement,
  rule = writer.mapping.onRemove,
): Promise<number> {
  if (statement.key && (await deleteIfLeaf(writer, statement, statement.key))) return 1
  const rows = await writer.lockRows(statement.matches)
  await removeRows(writer, rows, rule, statement)
  return rows.length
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
