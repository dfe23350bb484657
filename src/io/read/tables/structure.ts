import { invalidInput, show } from "../../../shared/checks"
import { cellText } from "../../cells"
import type { Field, ForestNode } from "../../forest"
import { findField, fold, labelNames } from "../../names"
import type { Context } from "../context"

/** The columns that say where each row belongs. */
export type Structure =
  | { kind: "parents"; id: Field; parent: Field }
  | { kind: "levels"; id?: Field; levels: Field[] }
  | { kind: "path"; id?: Field; path: Field }

const idNames = ["id", "unique id", "node id", "pk", "uuid"]
const pathNames = ["path", "full path", "category path", "breadcrumb", "breadcrumbs"]
const numberedLevel = /^((?:category)?(?:level|lvl|tier|l)|category|cat)(\d+)(?:name)?$/
const subLevels = ["category", "subcategory", "subsubcategory", "subsubsubcategory"]

export function findId(fields: Field[], { options, hints }: Context): Field | undefined {
  if (options.idColumn !== undefined) return findField(fields, options.idColumn)
  return findField(fields, ...hints.id, ...idNames)
}

/** Undefined if these are not the headers of a tree, or not those that the options name. */
export function findStructure(fields: Field[], context: Context): Structure | undefined {
  const { idColumn, parentColumn, levelColumns, pathColumn } = context.options
  const id = findId(fields, context)
  if (idColumn !== undefined && !id) return undefined
  if (levelColumns) {
    const levels = levelColumns.map((name) => findField(fields, name))
    return levels.length > 0 && levels.every(Boolean)
      ? { kind: "levels", id, levels: levels as Field[] }
      : undefined
  }
  const path = findField(fields, ...(pathColumn === undefined ? pathNames : [pathColumn]))
  if (pathColumn !== undefined) return path && { kind: "path", id, path }
  const links = findLinks(fields, id, context)
  if (links || parentColumn !== undefined) return links
  const levels = findLevels(fields)
  return levels.length > 0 ? { kind: "levels", id, levels } : path && { kind: "path", id, path }
}

/** Like `findStructure`, but a column called "path" that holds URLs, say, is no structure. */
export function structureOf(
  fields: Field[],
  rows: ForestNode[],
  context: Context,
): Structure | undefined {
  const structure = findStructure(fields, context)
  const { pathColumn, separator = ">" } = context.options
  if (structure?.kind !== "path" || pathColumn !== undefined || fields.length === 1)
    return structure
  const { index } = structure.path
  return rows.some(({ cells }) => cellText(cells[index])?.includes(separator))
    ? structure
    : undefined
}

function findLinks(
  fields: Field[],
  usualId: Field | undefined,
  { options, hints }: Context,
): Structure | undefined {
  const usual = usualId ? [`parent ${usualId.name}`] : []
  const parent =
    options.parentColumn !== undefined
      ? findField(fields, options.parentColumn)
      : (findField(fields, "parent_row", ...usual, "parent id", ...hints.parent, "parent", "pid") ??
        findOtherParent(fields))
  if (!parent) return undefined
  const others = fields.filter((field) => field !== parent)
  // "Parent Code" points at "Code".
  const counterpart = findField(others, fold(parent.name).replace("parent", ""))
  const id =
    (options.idColumn === undefined ? counterpart : undefined) ??
    usualId ??
    others.find(({ name }) => /(?:[\s_.-][iI]|[a-z]I)[dD]$/.test(name)) ??
    findField(others, "key", "code", "slug", ...hints.label, ...labelNames)
  return id && id !== parent ? { kind: "parents", id, parent } : undefined
}

function findOtherParent(fields: Field[]): Field | undefined {
  const names = new Set(fields.map(({ name }) => fold(name)))
  return fields.find(({ name }) => {
    const [, before, after] = /^(.*?)parent(.*)$/.exec(fold(name)) ?? []
    if (after === undefined) return false
    if (before !== "") return after === "id" || /[\s_.-]parent$/i.test(name)
    return /^(category|node)$|id$/.test(after) || (after !== "" && names.has(after))
  })
}

function findLevels(fields: Field[]): Field[] {
  const numbered = fields.flatMap((field) => {
    const [, stem, number] = numberedLevel.exec(fold(field.name)) ?? []
    return stem ? [{ field, stem, number: Number(number) }] : []
  })
  const levels = numbered.filter(({ stem }) => stem === numbered[0].stem)
  levels.sort((a, b) => a.number - b.number)
  if (levels[0]?.number <= 1) return levels.map(({ field }) => field)
  const named = subLevels.flatMap((name) => findField(fields, name) ?? [])
  return named.length > 1 ? named : []
}

export function noStructure(names: readonly unknown[], { options }: Context): Error {
  const { idColumn, parentColumn, levelColumns = [], pathColumn } = options
  const asked = [idColumn, parentColumn, ...levelColumns, pathColumn].filter(Boolean)
  return invalidInput(
    asked.length > 0
      ? `The header ${show(names)} does not make a tree with the columns ${show(asked)}.`
      : `The header ${show(names)} has no id and parent, level or path columns. Name them with ` +
          "idColumn and parentColumn, levelColumns or pathColumn, or give a missing header as header.",
  )
}
