import { idOf, type Values } from "../../mapping/values"
import { isNumbered, type NodeRow } from "../../sql/node-row"
import type { Writer } from "../writer"
import { placeholderPath } from "./path-values"

/** Notes that the paths of these rows, and of all below them, are to be worked out at the flush. */
export function markStale({ mapping, stalePaths }: Writer, rows: readonly NodeRow[]): void {
  if (mapping.path) for (const row of rows) stalePaths.set(idOf(row.key), row)
}

/** Frees the paths of rows for others. The caller must see to it that they get new ones. */
export function vacatePaths(
  { mapping, table, rowWriter }: Writer,
  rows: readonly NodeRow[],
): Promise<void> {
  return rowWriter.assign(
    [mapping.path!.column],
    rows.map(({ key }) => [...key, placeholderPath(table)]),
  )
}

/** Precedes a statement that may take rows to another scope, where their old paths may be in use. */
export async function leaveScope(
  writer: Writer,
  rows: readonly NodeRow[],
  statedScopes: readonly Values[],
): Promise<void> {
  const mayLeave = ({ line }: NodeRow): boolean =>
    statedScopes.some((scope) =>
      scope.some((value, index) => value !== undefined && idOf([value]) !== idOf([line[index]])),
    )
  const leaving = writer.mapping.path ? rows.filter(mayLeave) : []
  if (leaving.length === 0) return
  await vacatePaths(writer, leaving)
  markStale(writer, leaving)
}

/** Precedes a statement that may bring rows back. A partial index lets others take their old paths. */
export async function leaveHiding(writer: Writer, rows: readonly NodeRow[]): Promise<void> {
  const { mapping, read } = writer
  for (const row of mapping.path ? rows : []) {
    if (row.deletedAt === null) continue
    const hasSubtree = row.mayHaveChildren && mapping.hidesSubtrees && isNumbered(row)
    await vacatePaths(writer, hasSubtree ? await read.subtree(row) : [row])
    markStale(writer, [row])
  }
}
