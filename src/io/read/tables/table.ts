import { cellText, isBlank } from "../../cells"
import { inOrder, type Field, type ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import { findField, toFields } from "../../names"
import { checkLimit, type Context, type Parsed } from "../context"
import { treeFromCodes } from "./code-column"
import type { Table } from "./columns"
import { splitAtHeader } from "./header"
import { treeFromLevels } from "./level-columns"
import { linkByParents } from "./parent-links"
import { treeFromPathColumn } from "./path-column"
import { noStructure, structureOf, type Structure } from "./structure"

export function isBlankRow({ cells }: ForestNode): boolean {
  return cells.every((cell) => cell === null || cell === undefined)
}

/** Trees from rows among the first of which is the header, unless the options give it. */
export function treeFromGrid(rows: ForestNode[], context: Context): Parsed {
  const { header } = context.options
  if (typeof header === "object") return treeFromTable([...header], rows, context)
  if (rows.length === 0) return { roots: [], fields: [] }
  const { names, body } = splitAtHeader(rows, context)
  return treeFromTable(names, body, context)
}

export function treeFromTable(names: string[], rows: ForestNode[], context: Context): Parsed {
  checkLimit(context, "nodes", rows.length, rows[context.limits.nodes]?.line)
  const table = { fields: toFields(names), rows }
  const structure = structureOf(table, context)
  if (!structure) throw noStructure(names, context)
  checkNoOverflow(names.length, rows, context)
  if (structure.guess) context.warnings.push(structure.guess)
  const parsed = link(table, structure, context)
  return { ...parsed, fields: withoutEmptyColumns(parsed.fields, rows) }
}

function link(table: Table, structure: Structure, context: Context): Parsed {
  const { fields, rows } = table
  switch (structure.kind) {
    case "levels":
      return treeFromLevels(table, structure, context)
    case "path":
      return treeFromPathColumn(table, structure, context)
    case "codes":
      return treeFromCodes(table, structure, context)
    case "parents": {
      const roots = linkByParents(rows, structure, context)
      sortByLeftBound(roots, findField(fields, ...context.hints.left, "lft"))
      return { roots, id: structure.id, fields: fields.filter((each) => each !== structure.parent) }
    }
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
  // Bounds are whole numbers, so a point or a comma in one groups its thousands.
  const boundOf = ({ cells }: ForestNode): number =>
    Number(cellText(cells[left.index])?.replace(/(?<=\d)[.,](?=\d{3}\b)/g, "") ?? NaN)
  const sort = (siblings: ForestNode[] = []): void => {
    if (siblings.some((node) => Number.isNaN(boundOf(node)))) return
    siblings.sort((a, b) => boundOf(a) - boundOf(b))
  }
  sort(roots)
  for (const [node] of inOrder(roots)) sort(node.children)
}
