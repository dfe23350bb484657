import { show } from "../../../shared/checks"
import { cellText, isBlank } from "../../cells"
import { inOrder, type Field, type ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import { findField, toFields } from "../../names"
import { checkLimit, checkWidth, type Context, type Parsed } from "../context"
import { linkByParents } from "./parent-links"
import { splitPath, treeFromPaths, type PathRow } from "../path-tree"
import { findStructure, noStructure, structureOf } from "./structure"

/** The header may be this far down, under a title. */
export const headerWindow = 30

export function isBlankRow({ cells }: ForestNode): boolean {
  return cells.every((cell) => cell === null || cell === undefined)
}

function namesIn({ cells }: ForestNode): string[] {
  return cells.map((cell) => cellText(cell)?.trim() ?? "")
}

/** The place of the first row that is the header of a tree, or -1. */
function findHeader(rows: ForestNode[], context: Context): number {
  return rows.slice(0, headerWindow).findIndex((row) => {
    checkWidth(context, row.cells.length, row.line)
    return findStructure(toFields(namesIn(row)), context) !== undefined
  })
}

/** 0 unless there is a header that could not as well be a line of an outline or of paths. */
export function widthOfEvidentHeader(rows: ForestNode[], context: Context): number {
  const at = findHeader(rows, context)
  if (at < 0) return 0
  const names = namesIn(rows[at])
  const structure = structureOf(toFields(names), rows.slice(at + 1), context)
  const widths = rows.slice(0, at + 1).map((row) => namesIn(row).filter(Boolean).length)
  const width = widths.pop()!
  const isEvident =
    structure &&
    (structure.kind !== "levels" || structure.levels.length > 1) &&
    width > Math.max(1, ...widths) &&
    !names.some((name) => /[">]/.test(name))
  return isEvident ? width : 0
}

/** Trees from rows among the first of which is the header, unless the options give it. */
export function treeFromGrid(rows: ForestNode[], context: Context): Parsed {
  const { header } = context.options
  if (typeof header === "object") return treeFromTable([...header], rows, context)
  if (rows.length === 0) return { roots: [], fields: [] }
  const at = findHeader(rows, context)
  if (at < 0) throw noStructure(namesIn(rows[0]), context)
  const names = namesIn(rows[at])
  const above = rows.slice(0, at).filter(({ cells }) => !cellText(cells[0])?.startsWith("#"))
  for (const { line } of above) {
    context.warnings.push(`${context.unit} ${line} was skipped as a title above the header.`)
  }
  return treeFromTable(names, rows.slice(at + 1), context)
}

export function treeFromTable(names: string[], rows: ForestNode[], context: Context): Parsed {
  checkLimit(context, "nodes", rows.length, rows[context.limits.nodes]?.line)
  const all = toFields(names)
  const structure = structureOf(all, rows, context)
  if (!structure) throw noStructure(names, context)
  checkNoOverflow(names.length, rows, context)
  const fields = withoutEmptyColumns(all, rows)
  const { id } = structure

  if (structure.kind === "parents") {
    const roots = linkByParents(rows, structure, context)
    sortByLeftBound(roots, findField(fields, ...context.hints.left, "lft"))
    return { roots, id, fields: fields.filter((field) => field !== structure.parent) }
  }

  const used = structure.kind === "levels" ? structure.levels : [structure.path]
  const others = fields.filter((field) => !used.includes(field))
  const named = findField(
    others,
    ...(context.hints.label.length > 0 ? context.hints.label : ["name"]),
  )
  const label = named ?? { name: "name", index: used[0].index }
  const pathOf =
    structure.kind === "levels"
      ? levelReader(used, context)
      : ({ cells, line }: ForestNode) =>
          splitPath(cellText(cells[used[0].index]) ?? "", line, context)
  function* pathRows(): Generator<PathRow> {
    for (const row of rows) {
      const path = pathOf(row)
      // A name that is not the end of the path is that of a node below it.
      const name = named && cellText(row.cells[named.index])
      if (name && name !== path.at(-1)) path.push(name)
      if (path.length === 0) throw errorAt(row.line, "All levels are empty.", context.unit)
      yield { ...row, path }
    }
  }
  return treeFromPaths(
    pathRows(),
    { fields: named ? others : [label, ...others], id, label },
    context,
  )
}

/** Empty cells on the left repeat the row above, as in a staircase or under merged cells. */
function levelReader(levels: Field[], { unit }: Context): (row: ForestNode) => string[] {
  let above: string[] = []
  return ({ cells, line }) => {
    const names = levels.map(({ index }) => cellText(cells[index]) || null)
    const first = names.findIndex((name) => name !== null)
    const path = names
      .slice(0, names.findLastIndex((name) => name !== null) + 1)
      .map((name, level) => {
        const filled = level < first ? above[level] : name
        if (filled) return filled
        throw errorAt(line, `The parent is missing: ${show(levels[level].name)} is empty.`, unit)
      })
    above = [...path]
    return path
  }
}

function checkNoOverflow(width: number, rows: ForestNode[], { unit }: Context): void {
  const long = rows.find(({ cells }) => cells.length > width && !cells.slice(width).every(isBlank))
  if (!long) return
  const problem = `There are ${long.cells.length} values under ${width} headers.`
  throw errorAt(long.line, `${problem} Put a value that holds the delimiter in quotes.`, unit)
}

/** A column without a header is named by its place, unless it is empty too. */
function withoutEmptyColumns(fields: Field[], rows: ForestNode[]): Field[] {
  return fields.flatMap((field) => {
    const { name, index } = field
    if (name !== "") return field
    const isEmpty = rows.every(({ cells }) => isBlank(cells[index]))
    return isEmpty ? [] : { name: `column ${index + 1}`, index }
  })
}

/** The rows of a nested set come in any order, but its left bounds hold that of the siblings. */
function sortByLeftBound(roots: ForestNode[], left: Field | undefined): void {
  if (!left) return
  const boundOf = ({ cells }: ForestNode): number => Number(cellText(cells[left.index]) ?? NaN)
  const sort = (siblings: ForestNode[] = []): void => {
    if (siblings.some((node) => Number.isNaN(boundOf(node)))) return
    siblings.sort((a, b) => boundOf(a) - boundOf(b))
  }
  sort(roots)
  for (const [node] of inOrder(roots)) sort(node.children)
}
