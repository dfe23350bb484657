import { invalidInput, show } from "../../../shared/checks"
import type { ReadForest } from "../../forest"
import type { RowOptions } from "../../options"
import {
  checkLimit,
  checkUniqueIds,
  createContext,
  forTrial,
  measure,
  namesLinks,
} from "../context"
import type { Context, Hints, Parsed } from "../context"
import { noteUnreadLists } from "../leftovers"
import { findLabel } from "../tables/columns"
import { findId, structureOf } from "../tables/structure"
import { isBlankRow, treeFromGrid, treeFromTable } from "../tables/table"
import { findMoreKeys, findUsualKey } from "./children-keys"
import { treeFromNested, type Nested } from "./nested"
import type { Origin } from "./node-objects"
import { reconcile } from "./reconcile"

/** Each further key for children costs a walk through all nodes. Later ones get a warning. */
const mostWalks = 12

export function readRows(rows: unknown, options: RowOptions, hints: Hints): ReadForest {
  if (!Array.isArray(rows)) throw invalidInput(`Expected an array of rows, not ${show(rows)}.`)
  const context = createContext(options, "Row", hints)
  const lineOf: Origin["lineOf"] = (_, at) => (at === undefined ? at : at + 1)
  const parsed = treeFromArray(rows, { lineOf, keysOf: Object.keys }, context)
  noteUnreadLists(parsed, context)
  return { ...measure(parsed, context), format: "rows" }
}

/** Trees from arrays under a header, from flat objects, or from objects that hold their children. */
export function treeFromArray(items: unknown[], origin: Origin, context: Context): Parsed {
  checkLimit(context, "nodes", items.length - 1)
  if (items.length > 0 && items.every(Array.isArray)) {
    const rows = items.map((item, at) => ({ cells: [...item], line: origin.lineOf(item, at)! }))
    return treeFromGrid(
      rows.filter((row) => !isBlankRow(row)),
      context,
    )
  }
  const { parsed, keys } = readObjects(items, origin, context)
  if (parsed.roots.some(({ children }) => children)) {
    if (!namesLinks(context)) return reconcile(parsed, keys, context)
    throw invalidInput("The input is nested. Drop the options that name columns to link its rows.")
  }
  const isTable = items.length > 0 && (namesLinks(context) || isFlatTable(parsed, keys, context))
  if (!isTable) return checkUniqueIds(parsed, context)
  const names = parsed.fields.map(({ name }) => name)
  const linked = treeFromTable(names, parsed.roots, context)
  for (const field of linked.fields) field.wrapper = parsed.fields[field.index]?.wrapper
  return linked
}

/** Nests the objects by their usual key, and then by each further key that turns out to be one. */
function readObjects(
  items: unknown[],
  origin: Origin,
  context: Context,
): { parsed: Nested; keys: string[] } {
  const { childrenKeys } = context.options
  const sure = childrenKeys ? undefined : findUsualKey(items, context)
  const keys = [...(childrenKeys ?? (sure === undefined ? [] : [sure]))]
  for (let walks = 1; ; walks++) {
    const parsed = treeFromNested(items, { ...origin, keys, sure }, context)
    parsed.id = findId(parsed.fields, context)
    if (childrenKeys || namesLinks(context) || walks === mostWalks) return { parsed, keys }
    let isLinked: boolean | undefined
    const table = { fields: parsed.fields, rows: parsed.roots }
    const hasShape = (): boolean =>
      sure !== undefined ||
      (keys.length === 0 && (isLinked ??= structureOf(table, forTrial(context)) !== undefined))
    const more = findMoreKeys(parsed, { ...origin, keys, hasShape }, context)
    if (more.length === 0) return { parsed, keys }
    for (const { key, isGuess } of more) {
      keys.push(key)
      const remedy = "To choose the keys of children, set the childrenKeys option."
      if (isGuess) context.warnings.push(`${show(key)} was read as children. ${remedy}`)
    }
  }
}

/** Objects without children are a list of roots, unless their keys say how they are linked. */
function isFlatTable({ fields, roots }: Parsed, keys: string[], context: Context): boolean {
  const structure = structureOf({ fields, rows: roots }, context)
  // A `type` and a `subtype` beside a name are its values.
  const areValues = structure?.kind === "levels" && structure.guess && findLabel(fields, context)
  const kind = areValues ? undefined : structure?.kind
  if (kind || keys.length > 0)
    return kind === "parents" || (kind !== undefined && keys.length === 0)
  if (fields.length > 1) {
    context.warnings.push("No children, parent, level or path was found, so all nodes are roots.")
  }
  return false
}
