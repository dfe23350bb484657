import { invalidInput, isRecord, show } from "../../../shared/checks"
import { addChild, type ForestNode, type ReadForest } from "../../forest"
import { errorAt } from "../../input-error"
import { fold, toFields } from "../../names"
import type { RowOptions } from "../../options"
import { checkCells, checkLimit, checkUniqueIds, createContext, measure } from "../context"
import type { Context, Hints, Parsed } from "../context"
import { findId, structureOf } from "../tables/structure"
import { isBlankRow, treeFromGrid, treeFromTable } from "../tables/table"

/** `at` is the item's place in the array, for those at the top. */
type LineOf = (item: unknown, at?: number) => number | undefined

const childrenNames = ["children", "nodes", "items", "subcategories"]

export function readRows(rows: unknown, options: RowOptions, hints: Hints): ReadForest {
  if (!Array.isArray(rows)) throw invalidInput(`Expected an array of rows, not ${show(rows)}.`)
  const context = createContext(options, "Row", hints)
  const parsed = treeFromArray(rows, (_, at) => (at === undefined ? at : at + 1), context)
  return { ...measure(parsed, context), format: "rows", warnings: context.warnings }
}

/** Trees from arrays under a header, from flat objects, or from objects that hold their children. */
export function treeFromArray(items: unknown[], lineOf: LineOf, context: Context): Parsed {
  checkLimit(context, "nodes", items.length - 1)
  if (items.length > 0 && items.every(Array.isArray)) {
    const rows = items.map((item, at) => ({ cells: [...item], line: lineOf(item, at)! }))
    return treeFromGrid(
      rows.filter((row) => !isBlankRow(row)),
      context,
    )
  }
  const childrenKey = findChildrenKey(items, context)
  const parsed = treeFromNested(items, childrenKey, lineOf, context)
  const { parentColumn, levelColumns, pathColumn } = context.options
  const isTable =
    (parentColumn ?? levelColumns ?? pathColumn) !== undefined ||
    (!parsed.roots.some(({ children }) => children) && isFlatTable(parsed, childrenKey, context))
  if (!isTable || items.length === 0) return checkUniqueIds(parsed, context)
  if (parsed.roots.some(({ children }) => children)) {
    throw invalidInput("The input is nested. Drop parentColumn, levelColumns and pathColumn.")
  }
  return treeFromTable(
    parsed.fields.map(({ name }) => name),
    parsed.roots,
    context,
  )
}

/** Objects without children are a list of roots, unless their keys say how they are linked. */
function isFlatTable(
  { fields, roots }: Parsed,
  childrenKey: string | undefined,
  context: Context,
): boolean {
  const kind = structureOf(fields, roots, context)?.kind
  if (kind || childrenKey) return kind === "parents" || (kind !== undefined && !childrenKey)
  if (fields.length > 1) {
    context.warnings.push("No children, parent, level or path was found, so all nodes are roots.")
  }
  return false
}

function findChildrenKey(items: unknown[], { hints }: Context): string | undefined {
  const keys = new Set<string>()
  for (const item of items.filter(isRecord)) {
    for (const key of Object.keys(item)) {
      const value = item[key]
      const holdsNodes = Array.isArray(value) && value.every(isRecord)
      if (holdsNodes || (key === "children" && typeof value === "object")) keys.add(key)
    }
  }
  const names = [...hints.children, ...childrenNames].map(fold)
  return names.flatMap((name) => [...keys].filter((key) => fold(key) === name))[0]
}

export function treeFromNested(
  items: unknown[],
  childrenKey: string | undefined,
  lineOf: LineOf,
  context: Context,
  stated?: { idColumn?: string },
): Parsed {
  const { unit } = context
  const places = new Map<string, number>()
  const top: ForestNode = { cells: [], line: 1 }
  const open = [{ items: items.entries(), parent: top }]
  let count = 0
  while (open.length > 0) {
    const { items: rest, parent } = open[open.length - 1]
    const next = rest.next()
    if (next.done) {
      open.pop()
      continue
    }
    const [at, item] = next.value
    const line = Math.max(lineOf(item, parent === top ? at : undefined) ?? 0, parent.line)
    if (!isRecord(item)) throw errorAt(line, `Expected an object, not ${show(item)}.`, unit)
    // These two also end the walk of objects that hold themselves.
    checkLimit(context, "nodes", ++count, line)
    checkLimit(context, "depth", open.length, line)

    const keys = Object.keys(item).filter((key) => key !== childrenKey)
    for (const key of keys) if (!places.has(key)) places.set(key, places.size)
    checkCells(context, count, places.size, line)
    const node = { cells: new Array<unknown>(keys.length), line }
    for (const key of keys) node.cells[places.get(key)!] = item[key]
    addChild(parent, node)

    const children = childrenKey === undefined ? undefined : item[childrenKey]
    if (Array.isArray(children)) open.push({ items: children.entries(), parent: node })
    else if (children !== undefined && children !== null) {
      throw errorAt(line, `${show(childrenKey)} must be an array, not ${show(children)}.`, unit)
    }
  }

  const fields = toFields([...places.keys()])
  const id = stated ? fields.find(({ name }) => name === stated.idColumn) : findId(fields, context)
  return { roots: top.children ?? [], fields, id }
}
