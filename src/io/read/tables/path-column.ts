import { isRecord, show } from "../../../shared/checks"
import { cellText } from "../../cells"
import type { Field, ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import { fold } from "../../names"
import { countLinks, isCode, lineageOf } from "../codes"
import type { Context, Parsed } from "../context"
import { isMost } from "../lines/lines"
import { splitPath, treeFromPaths, type PathRow } from "../path-tree"
import { treeFromCodes } from "./code-column"
import { findCaption, findLabel, findName, splitHeader, textIn, valuesIn, without } from "./columns"
import type { Table } from "./columns"
import { linkByParents } from "./parent-links"

/** Rows with a path, whose steps may be names, codes or ids. */
export interface PathColumn {
  kind: "path"
  id?: Field
  path: Field
  separator?: string
  /** Whether it is known that the paths end at the parent. */
  endsAtParent?: boolean
  /** The column of names, if that is known. */
  name?: Field
  guess?: string
}

const otherSeparators = ["/", "\\", "|", "::", "»", "→", ".", ":", ","]
/** What people and dumps of tables write for the empty path of a root. */
const noPath = /^(?:NULL|\\N|[-/\\])$/
const slug = /^[a-z\d_-]+$/

/** Undefined unless the values bear out that these are paths in a tree, and not URLs, say. */
export function confirmPaths(
  table: Table,
  column: PathColumn,
  context: Context,
): PathColumn | undefined {
  const { path, id } = column
  const { separator: given } = context.options
  const paths = valuesIn(table.rows, path)
  const name = findLabel(without(table, path).fields, context)
  if (paths.some((each) => each.includes(given ?? ">"))) return column

  // Without the usual separator, the paths have to lead to other rows.
  const caption = name ?? findCaption(without(table, path, id), context)
  const known = new Set([caption, id].flatMap((each) => (each ? valuesIn(table.rows, each) : [])))
  const lists = table.rows.flatMap(({ cells }) => stepsInList(cells[path.index])?.at(-1) ?? [])
  if (lists.length > 0) return isMost(lists, (end) => known.has(end)) ? column : undefined
  const hasTop =
    paths.length < table.rows.length || column.endsAtParent || paths.some((p) => noPath.test(p))
  const leadsToRows = (separator: string): boolean => {
    const split = paths.filter((each) => each.includes(separator) && !noPath.test(each))
    if (hasTop && isMost(split, (each) => known.has(stepsOf(each, separator).at(-1)!))) return true
    const { found, missing } = countLinks(lineageOf(paths, separator))
    const isOwn = (row: ForestNode): boolean => {
      const end = stepsOf(textIn(row, path), separator).at(-1) ?? ""
      return !name || isCode(end) || startOf(end) === startOf(textIn(row, name))
    }
    return found > missing && !paths.some((each) => each[0] === "/") && isMost(table.rows, isOwn)
  }
  const used = otherSeparators.filter((mark) => paths.some((each) => each.includes(mark)))
  const separator = given === undefined ? used.find(leadsToRows) : undefined
  if (separator) {
    const guess = `The paths in ${show(path.name)} were split at ${show(separator)}.`
    return { ...column, separator, guess: `${guess} For another mark, set the separator option.` }
  }
  const endsElsewhere = (row: ForestNode): boolean =>
    [name, id].every((own) => !own || ![textIn(row, own), ""].includes(textIn(row, path)))
  const areKnown = isMost(paths, (each) => known.has(each))
  return hasTop && areKnown && table.rows.some(endsElsewhere) ? column : undefined
}

/** Undefined unless a column called "parent" gives the whole path of the parent, and not its id. */
export function separatorOfParents(
  table: Table,
  { id, parent, name }: Record<"id" | "parent" | "name", Field>,
  context: Context,
): string | undefined {
  const { separator: given } = context.options
  const values = valuesIn(table.rows, parent)
  return (given === undefined ? [">", "/", "\\"] : [given]).find((separator) => {
    const paths = values.filter((each) => each.includes(separator))
    if (paths.length === 0) return false
    const known = new Set([id, name].flatMap((field) => valuesIn(table.rows, field)))
    return isMost(paths, (each) => !known.has(each) && known.has(stepsOf(each, separator).at(-1)!))
  })
}

/** What a slug has in common with the name that it was made of. */
function startOf(text: string): string {
  return fold(text).slice(0, 3)
}

function stepsOf(path: string, separator: string): string[] {
  return path.split(separator).flatMap((step) => step.trim() || [])
}

/** In JSON a path may be a list: of names, of ids, or of objects with those. */
function stepsInList(cell: unknown): string[] | undefined {
  if (!Array.isArray(cell)) return undefined
  return cell.map((step) => cellText(isRecord(step) ? (step.name ?? step.id) : step) ?? "")
}

export function treeFromPathColumn(table: Table, column: PathColumn, context: Context): Parsed {
  const { rows } = table
  const { id, path, separator = context.options.separator ?? ">" } = column
  const others = without(table, path)
  const named = column.name ?? findName(others.fields, context)
  const label = named ?? findLabel(others.fields, context)
  const pathOf = (row: ForestNode): string[] => {
    const text = textIn(row, path)
    if (label && noPath.test(text) && text !== textIn(row, label)) return []
    return stepsInList(row.cells[path.index]) ?? splitPath(text, separator, row.line, context)
  }
  const ends = rows.map((row) => pathOf(row).at(-1) ?? "")
  const meaning = meaningOf(table, { ...column, separator, name: label }, ends, context)

  if (meaning === "codes") {
    for (const row of rows) {
      if (Array.isArray(row.cells[path.index])) row.cells[path.index] = pathOf(row).join(separator)
    }
    // Codes such as 11 and 111 have no separator.
    const used = rows.some((row) => textIn(row, path).includes(separator)) ? separator : undefined
    return treeFromCodes(table, { kind: "codes", id, code: path, separator: used }, context)
  }
  if (meaning === "parent ids") {
    rows.forEach(({ cells }, at) => (cells[path.index] = ends[at]))
    const roots = linkByParents(rows, { id: id!, parent: path }, context)
    return { roots, id, fields: others.fields }
  }

  const name = meaning === "parents" ? (label ?? findCaption(without(others, id), context)) : named
  const spell = meaning === "parents" && name ? speller(valuesIn(rows, name)) : undefined
  function* pathRows(): Generator<PathRow> {
    for (const row of rows) {
      const steps = spell ? pathOf(row).map(spell) : pathOf(row)
      // A name that is not the end of the path is that of a node below it.
      const own = name && textIn(row, name)
      if (own && (meaning === "parents" || own !== steps.at(-1))) steps.push(own)
      if (steps.length === 0) throw errorAt(row.line, "The path is empty.", context.unit)
      yield { ...row, path: steps }
    }
  }
  // Where the paths are the ids too, the names need a cell of their own.
  const index = id === path ? table.fields.at(-1)!.index + 1 : path.index
  const shown = name ?? { name: "name", index }
  const fields = [...(name ? [] : [shown]), ...(id === path ? table : others).fields]
  const listsAll = meaning === "parents" && ends.includes("")
  return treeFromPaths(pathRows(), { fields, id, label: shown, listsAll }, context)
}

/** Gives the name that a step such as "mens-wear" stands for, if there is just one. */
function speller(names: string[]): (step: string) => string {
  const bySlug = new Map<string, string | undefined>()
  for (const name of new Set(names)) {
    const key = fold(name)
    bySlug.set(key, key === "" || bySlug.has(key) ? undefined : name)
  }
  return (step) => (slug.test(step) && bySlug.get(fold(step))) || step
}

/** What the paths are made of, judged by where they end. */
function meaningOf(
  table: Table,
  { id, path, name, separator, endsAtParent }: PathColumn,
  ends: string[],
  context: Context,
): "names" | "parents" | "parent ids" | "codes" {
  const { rows } = table
  const filled = [...ends.keys()].filter((at) => ends[at] !== "")
  const endAtOwn = (field?: Field, spell = (text: string): string => text): boolean =>
    field !== undefined &&
    isMost(filled, (at) => spell(ends[at]) === spell(textIn(rows[at], field)))
  const endAtAny = (field?: Field): boolean => {
    const known = new Set(field && valuesIn(rows, field))
    return isMost(filled, (at) => known.has(ends[at]))
  }
  const key = id === path ? undefined : id
  if (!endsAtParent && endAtOwn(name)) return "names"
  if (!endsAtParent && name && endAtOwn(key)) return "codes"
  const mayBeIds = name !== undefined || endsAtParent || filled.length < rows.length
  if (mayBeIds && !endAtOwn(key) && endAtAny(key) && !endAtAny(name)) return "parent ids"

  const isTitled = splitHeader(path.name).role === "code" || fold(path.name) === "slug"
  // Letters alone, as in A.B or TV > LCD, are names unless the header calls them codes.
  const areCodes =
    filled.every((at) => isCode(ends[at])) &&
    (ends.some((end) => /\d/.test(end)) || (isTitled && fold(path.name) !== "id"))
  const areNumbers = separator === "." && filled.every((at) => /^\d+$/.test(ends[at]))
  const hasRoots = name && filled.length < rows.length
  if (endsAtParent || (hasRoots && (endAtAny(name) || !(isTitled || areNumbers)))) return "parents"
  const caption = findCaption(without(table, path, id), context)
  if (filled.length < rows.length && endAtAny(caption)) return "parents"
  if (isTitled || areNumbers) return (areCodes ? caption : name) ? "codes" : "names"
  if (!name) return "names"
  // Slugs and codes have a row for each of their steps, and no two rows share one.
  const paths = rows.map((row) => textIn(row, path))
  const { found, missing } = countLinks(lineageOf(paths, separator))
  const isComplete = found > missing && new Set(paths).size === paths.length
  const isLowerCase = ends.every((end) => slug.test(end))
  const areSlugs = endAtOwn(name, isLowerCase ? startOf : fold)
  // With exactly one row for each of several paths, those are hardly folders.
  const areKeys = isLowerCase && missing === 0 && found > 1 && separator !== ">"
  // A title beside the entity's own label may just describe its row.
  const isLabel = name === findName([name], context)
  const header = show(path.name)
  if (isComplete && ((areCodes && (isLabel || separator !== ">")) || areSlugs || areKeys)) {
    const remedy = "If they lead to the parents, name them in the parentPathColumn option."
    context.warnings.push(`The paths in ${header} were read as the codes of their rows. ${remedy}`)
    return "codes"
  }
  if (!isLabel && !isComplete && !id && !context.hints.isSpokenFor?.(name.name)) {
    if (new Set(paths).size < paths.length) return "parents"
    const remedy = `If ${header} leads to their parents, name it in the parentPathColumn option.`
    context.warnings.push(`The values of ${show(name.name)} were not read as nodes. ${remedy}`)
  }
  if (isLabel && isComplete && !endAtAny(name) && isLowerCase) {
    const remedy = "If they are the rows' own slugs, name them in the codeColumn option."
    context.warnings.push(`The paths in ${header} were read as those of the parents. ${remedy}`)
  }
  return "names"
}
