import { invalidInput, show } from "../../../shared/checks"
import type { Field } from "../../forest"
import { findField, fold, labelNames, pathNames } from "../../names"
import { linkColumns, namesLinks, type Context } from "../context"
import { guessCodeColumn, type CodeColumn } from "./code-column"
import { findLabel, without, type Table } from "./columns"
import { findLevels, guessLevels, type LevelColumns } from "./level-headers"
import { confirmPaths, separatorOfParents, type PathColumn } from "./path-column"

/** The columns that say where each row belongs. `guess` is a warning, where evidence is thin. */
export type Structure =
  | { kind: "parents"; id: Field; parent: Field; guess?: undefined }
  | LevelColumns
  | PathColumn
  | CodeColumn

const idNames = ["id", "unique id", "node id", "pk", "uuid"]
const rarePathNames = ["materialized path", "mpath", "hierarchy"]
const parentPathNames = ["parent path", "parents", "ancestors", "ancestry"]

/** A column that the options give another part is not taken for the ids. */
export function findId(fields: Field[], context: Context): Field | undefined {
  const { options, hints } = context
  if (options.idColumn !== undefined) return findField(fields, options.idColumn)
  const taken = linkColumns(context).map((name) => findField(fields, name))
  const free = fields.filter((field) => !taken.includes(field))
  return findField(free, ...hints.id, ...idNames)
}

/** Undefined if these are not the headers of a tree, or not those that the options name. */
export function findStructure(fields: Field[], context: Context): Structure | undefined {
  const { idColumn, parentColumn, levelColumns, codeColumn, separator } = context.options
  const { pathColumn, parentPathColumn } = context.options
  const id = findId(fields, context)
  if (idColumn !== undefined && !id) return undefined
  if (levelColumns) {
    const columns = levelColumns.flatMap((name) => findField(fields, name) ?? [])
    const hasAll = columns.length > 0 && columns.length === levelColumns.length
    return hasAll ? { kind: "levels", id, columns } : undefined
  }
  if (codeColumn !== undefined) {
    const code = findField(fields, codeColumn)
    return code && { kind: "codes", id, code, separator }
  }
  const named = pathColumn ?? parentPathColumn
  const path = findField(fields, ...(named === undefined ? pathNames : [named]))
  if (named !== undefined) return path && { kind: "path", id, path, endsAtParent: !pathColumn }
  const links = findLinks(fields, id, context)
  if (links || parentColumn !== undefined) return links
  const columns = findLevels(fields)
  return columns.length > 0 ? { kind: "levels", id, columns } : path && { kind: "path", id, path }
}

/** Like `findStructure`, but the values confirm what the headers say, or say what those do not. */
export function structureOf(table: Table, context: Context): Structure | undefined {
  const stated = findStructure(table.fields, context)
  if (stated?.kind === "parents") {
    const { id, parent } = stated
    const name = findLabel(without(table, parent).fields, context) ?? id
    const separator = separatorOfParents(table, { id, parent, name }, context)
    if (separator === undefined) return stated
    const key = id === name ? undefined : id
    return { kind: "path", id: key, path: parent, name, separator, endsAtParent: true }
  }
  const isCertain = namesLinks(context) || (stated && table.fields.length === 1)
  if (stated?.kind === "path") {
    return confirmPaths(table, stated, context) ?? (isCertain ? stated : guess(table, context))
  }
  return stated ?? (isCertain ? undefined : guess(table, context))
}

function guess(table: Table, context: Context): Structure | undefined {
  const id = findId(table.fields, context)
  if (context.options.idColumn !== undefined && !id) return undefined
  const pathsUnder = (names: string[], endsAtParent: boolean): PathColumn | undefined => {
    const path = findField(table.fields, ...names)
    return path && confirmPaths(table, { kind: "path", id, path, endsAtParent }, context)
  }
  const found =
    pathsUnder(parentPathNames, true) ??
    pathsUnder(rarePathNames, false) ??
    guessLevels(table, context) ??
    guessCodeColumn(table, context)
  if (found) return { ...found, id }
  // Where nothing else names the nodes, ids such as "app.ui" do.
  const isNameless = id && !findLabel(table.fields, context) && !context.options.idColumn
  const paths = isNameless ? confirmPaths(table, { kind: "path", path: id }, context) : undefined
  return paths && { guess: `The ids in ${show(id!.name)} were read as paths.`, ...paths }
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

export function noStructure(names: readonly unknown[], context: Context): Error {
  const asked = [context.options.idColumn ?? [], linkColumns(context)].flat()
  return invalidInput(
    asked.length > 0
      ? `The header ${show(names)} does not make a tree with the columns ${show(asked)}.`
      : `The header ${show(names)} has no id and parent, level, path or code columns. Name them with ` +
          "idColumn and parentColumn, levelColumns, pathColumn or codeColumn, " +
          "or give a missing header as header.",
  )
}
