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
  const known = new Set([name, id].flatMap((field) => (field ? valuesIn(table.rows, field) : [])))
  const lists = table.rows.flatMap(({ cells }) => stepsInList(cells[path.index])?.at(-1) ?? [])
  if (lists.length > 0) return isMost(lists, (end) => known.has(end)) ? column : undefined
  const hasTop = paths.length < table.rows.length || column.endsAtParent
  const leadsToRows = (separator: string): boolean => {
    const split = paths.filter((each) => each.includes(separator))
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

/** A column called "parent" may give the whole path of the parent, and not its id. */
export function holdsParentPaths(
  table: Table,
  { id, parent, name }: Record<"id" | "parent" | "name", Field>,
  context: Context,
): boolean {
  const { separator = ">" } = context.options
  const paths = valuesIn(table.rows, parent).filter((each) => each.includes(separator))
  if (paths.length === 0) return false
  const known = new Set([id, name].flatMap((field) => valuesIn(table.rows, field)))
  return isMost(paths, (each) => !known.has(each) && known.has(stepsOf(each, separator).at(-1)!))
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
    // A dump of a table writes the empty path of a root as NULL.
    if (label && /^(?:NULL|\\N)$/.test(text) && text !== textIn(row, label)) return []
    return stepsInList(row.cells[path.index]) ?? splitPath(text, separator, row.line, context)
  }
  const ends = rows.map((row) => pathOf(row).at(-1) ?? "")
  const meaning = meaningOf(table, { ...column, separator, name: label }, ends, context)

  if (meaning === "codes") {
    for (const row of rows) {
      if (Array.isArray(row.cells[path.index])) row.cells[path.index] = pathOf(row).join(separator)
    }
    return treeFromCodes(table, { kind: "codes", id, code: path, separator }, context)
  }
  if (meaning === "parent ids") {
    rows.forEach(({ cells }, at) => (cells[path.index] = ends[at]))
    const roots = linkByParents(rows, { id: id!, parent: path }, context)
    return { roots, id, fields: others.fields }
  }

  const name = meaning === "parents" ? (label ?? findCaption(without(others, id), context)) : named
  function* pathRows(): Generator<PathRow> {
    for (const row of rows) {
      const steps = pathOf(row)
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
  return treeFromPaths(pathRows(), { fields, id, label: shown }, context)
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
  if (!endAtOwn(key) && endAtAny(key) && !endAtAny(name)) return "parent ids"

  const isTitled = splitHeader(path.name).role === "code" || fold(path.name) === "slug"
  const areCodes = filled.every((at) => isCode(ends[at]))
  const areNumbers = separator === "." && filled.every((at) => /^\d+$/.test(ends[at]))
  const hasRoots = name && filled.length < rows.length
  if (endsAtParent || (hasRoots && (endAtAny(name) || !(isTitled || areNumbers)))) return "parents"
  if (isTitled || areNumbers) {
    const caption = areCodes ? findCaption(without(table, path, id), context) : name
    return caption ? "codes" : "names"
  }
  if (!name) return "names"
  // Slugs and codes have a row for each of their steps, and no two rows share one.
  const paths = rows.map((row) => textIn(row, path))
  const { found, missing } = countLinks(lineageOf(paths, separator))
  const isComplete = found > missing && new Set(paths).size === paths.length
  const areSlugs = endAtOwn(name, startOf)
  const header = show(path.name)
  if (isComplete && (areCodes || areSlugs)) {
    const remedy = "If they lead to the parents, name them in the parentPathColumn option."
    context.warnings.push(`The paths in ${header} were read as the codes of their rows. ${remedy}`)
    return "codes"
  }
  if (isComplete && !endAtAny(name) && ends.every((end) => /^[a-z\d_-]+$/.test(end))) {
    const remedy = "If they are the rows' own slugs, name them in the codeColumn option."
    context.warnings.push(`The paths in ${header} were read as those of the parents. ${remedy}`)
  }
  return "names"
}
