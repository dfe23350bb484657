// A new row gets its path in the statement that places it, if the path is certain by then.
import type { ObjectLiteral } from "typeorm"
import { isUnset } from "../../mapping/keys"
import { holdsText } from "../../mapping/path-column"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { isComputed, storedValuesOf } from "../../mapping/values"
import { invalidInput } from "../../shared/checks"
import type { OutlineEntry } from "../../shared/outline"
import { keepsText } from "../../sql/text-capacity"
import type { NewRow, NewRows, ParkedRows } from "../../writes/extension"
import type { Writer } from "../../writes/writer"
import { joinPath } from "./join-paths"
import { checkFits, pathOfParent, placeholderPath } from "./path-values"

/** What a new row adds to the path. Undefined where the database has a say in it. */
function segmentIn({ mapping, table }: Writer, data: ObjectLiteral): string | undefined {
  const { from } = mapping.path!
  const value: unknown = from.getEntityValue(data)
  const isAsGiven =
    from.isInsert && !from.isGenerated && !from.transformer && holdsText(mapping.driver, from)
  return isAsGiven && typeof value === "string" && keepsText(table, from, value) ? value : undefined
}

/** The paths of those new nodes whose paths are certain. The others need a placeholder. */
export function certainPaths(
  writer: Writer,
  { place: { parent }, entries }: NewRows,
): Map<OutlineEntry<NewRow>, string> {
  const { mapping, table } = writer
  const paths = new Map<OutlineEntry<NewRow>, string>()
  // Rows that have yet to be hidden may hold the same paths.
  if (writer.flushing?.hidden.size && !("entity" in entries[0].node)) return paths
  for (const entry of entries) {
    const { node } = entry
    const segment = "entity" in node ? segmentIn(writer, node.entity) : node.segment
    if (segment === undefined || (entry.level > 0 && !paths.has(entry.parent!))) continue
    const above = entry.level > 0 ? paths.get(entry.parent!) : pathOfParent(table, parent)
    const path = joinPath(mapping.path!, above, segment)
    checkFits(table, path)
    if (keepsText(table, mapping.path!.column, path)) paths.set(entry, path)
  }
  return paths
}

/** Whether an INSERT's conflict clause names the path, or covers every unique index. */
export function pathConflictOf(
  { path }: TreeMapping,
  target: Column[] | undefined,
): "named" | "possible" | undefined {
  if (target?.length === 0) return "possible"
  return target?.includes(path!.column) ? "named" : undefined
}

/**
 * Gives rows that are parked placeholders. Where the database is to find conflicts by their paths,
 * it gives them the likely ones.
 */
export function parkPaths(writer: Writer, { rows, parentOf, conflictTarget }: ParkedRows): void {
  const { mapping, table } = writer
  const conflict = pathConflictOf(mapping, conflictTarget)
  const { column, from } = mapping.path!
  const likely = new Map<ObjectLiteral, string>()
  for (const row of conflict ? rows : []) {
    const { stored, given } = parentOf(row)
    const value = isComputed(from, row) ? undefined : storedValuesOf(mapping, [from], row)[0]
    if (value === undefined || (given && !likely.has(given))) continue
    const above = given ? likely.get(given) : pathOfParent(table, stored ?? null)
    likely.set(row, joinPath(mapping.path!, above, String(value ?? "")))
    checkFits(table, likely.get(row)!)
  }
  for (const row of rows) {
    const [path, stated] = [likely.get(row), column.getEntityValue(row)]
    if (conflict === "named" && (path === undefined || (!isUnset(stated) && stated !== path))) {
      throw invalidInput(
        `An upsert finds a ${mapping.name} by the ${column.propertyPath} that its parent and ` +
          `${from.propertyPath} make. Give both as plain values.`,
      )
    }
    const { stored, given = row } = parentOf(row)
    const above = (stored ?? parentOf(given).stored)?.path
    column.setEntityValue(row, path ?? placeholderBelow(writer, above, { entity: row }))
  }
}

/** For a new row below a parent with this path. */
export function placeholderBelow(
  { mapping, table }: Writer,
  above: string | null | undefined,
  row: NewRow,
): string {
  const { from } = mapping.path!
  const given: unknown = "entity" in row ? from.getEntityValue(row.entity) : row.segment
  const isKnown = typeof given === "string" || typeof given === "number"
  const segment = isKnown ? String(given) : holdsText(mapping.driver, from) ? "a" : "1"
  return placeholderPath(table, joinPath(mapping.path!, above ?? undefined, segment), segment)
}
