import { show } from "../../../shared/checks"
import { inOrder, type Field, type ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import { findField } from "../../names"
import { countLinks, lineageOf, linkByCodes } from "../codes"
import { checkUniqueIds, forTrial, type Context, type Parsed } from "../context"
import { treeFromPaths, type PathRow } from "../path-tree"
import { findCaption, findName, holdsCodes, textIn, valuesIn, without } from "./columns"
import type { Table } from "./columns"
import { pairLevels, type Level, type LevelColumns } from "./level-headers"

/** The names and the codes from a root down. */
type Trail = Required<Pick<PathRow, "path" | "codes">>

export function treeFromLevels(table: Table, structure: LevelColumns, context: Context): Parsed {
  const { id, columns } = structure
  const levels = pairLevels(table, columns)
  // The code of one level stays a column too for an entity that asks for it.
  const unasked = levels
    .map(({ code }) => code)
    .filter((f) => !context.hints.isSpokenFor?.(f?.name ?? ""))
  const others = without(table, ...levels.map(({ name }) => name), ...unasked)
  const hasCodes = levels.some(({ code }) => code)
  const coded = !hasCodes && treeFromCodedLevels(others, levels, id, context)
  if (coded) return coded

  const named = findName(others.fields, context)
  const label = named ?? { name: "name", index: levels[0].name.index }
  const codeName = findField(others.fields, "code") ? "level code" : "code"
  const code = hasCodes ? { name: codeName, index: table.fields.at(-1)!.index + 1 } : undefined
  const fields = [...(named ? [] : [label]), ...(code ? [code] : []), ...others.fields]
  const rows = pathRows(table.rows, levels, named, context)
  const parsed = treeFromPaths(rows, { fields, id, label, code }, context)
  return !id && code && identifiesAll(code, parsed) ? { ...parsed, id: code } : parsed
}

function identifiesAll(code: Field, { roots }: Parsed): boolean {
  const codes = Array.from(inOrder(roots), ([node]) => textIn(node, code))
  return !codes.includes("") && new Set(codes).size === codes.length
}

function* pathRows(
  rows: ForestNode[],
  levels: Level[],
  named: Field | undefined,
  context: Context,
): Generator<PathRow> {
  const trailOf = trailReader(levels, context)
  const bareRows = named && meaningOfBareRows(rows, levels, named)
  let above: Trail = { path: [], codes: [] }
  for (const row of rows) {
    const own = trailOf(row)
    const name = named && textIn(row, named)
    const isBare = own.path.length === 0
    if (isBare && !name) {
      const remedy = "If another column is a level too, list them all in the levelColumns option."
      throw errorAt(row.line, `All levels are empty. ${remedy}`, context.unit)
    }
    if (isBare && bareRows === "doubtful") {
      context.ledger.note(row.line, "Read as a root, because all levels are empty.")
    }
    const isMerged = isBare && bareRows === "merged"
    if (!isMerged) above = own
    // A name that is not the last level is that of a node below it.
    const isBelow = name && (isMerged || name !== above.path.at(-1))
    yield { ...row, codes: above.codes, path: isBelow ? [...above.path, name] : above.path }
  }
}

/** A name beside empty levels is a root where levels list ancestors, and else under merged cells. */
function meaningOfBareRows(
  rows: ForestNode[],
  levels: Level[],
  named: Field,
): "roots" | "merged" | "doubtful" {
  const trails = rows.map((row) => levels.map(({ name }) => textIn(row, name)))
  const isBare = (at: number): boolean => !trails[at].some(Boolean)
  const tops = new Set(valuesIn(rows, levels[0].name))
  if (rows.some((row, at) => isBare(at) && (at === 0 || tops.has(textIn(row, named))))) {
    return "roots"
  }
  // Nobody has merged the cells of a sheet that repeats its levels, or that names each row in them.
  const isWrittenOut = (trail: string[], at: number): boolean =>
    trail[0] !== "" &&
    (trail.every((name, level) => name === trails[at - 1]?.[level]) ||
      trail.findLast(Boolean) === textIn(rows[at], named))
  return trails.some(isWrittenOut) ? "doubtful" : "merged"
}

/** Empty cells before a filled one repeat the row above, as in a staircase or under merged cells. */
function trailReader(levels: Level[], { unit, ledger }: Context): (row: ForestNode) => Trail {
  const complete = levels.map(pairCompleter)
  let above: Trail = { path: [], codes: [] }
  return (row) => {
    const trail: Trail = { path: [], codes: [] }
    const cells = levels.map(({ name, code }) => [textIn(row, name), code ? textIn(row, code) : ""])
    const depth = cells.findLastIndex(([name, code]) => name || code) + 1
    let isAsAbove = true
    let hasStarted = false
    for (const [level, [given, givenCode]] of cells.slice(0, depth).entries()) {
      const isEmpty = !given && !givenCode
      if (isEmpty && !(isAsAbove && above.path[level])) {
        const header = show(levels[level].name.name)
        throw errorAt(row.line, `The parent is missing: ${header} is empty.`, unit)
      }
      if (isEmpty && hasStarted) {
        ledger.note(row.line, "An empty level between two others was taken from the row above.")
      }
      const [name, code] = isEmpty
        ? [above.path[level], above.codes[level]]
        : complete[level](given, givenCode, trail)
      if (given && name !== given) {
        ledger.note(row.line, "A code has another name than before. Its first name was kept.")
      }
      isAsAbove &&= name === above.path[level] && code === above.codes[level]
      hasStarted ||= !isEmpty
      trail.path.push(name)
      trail.codes.push(code)
    }
    return depth > 0 ? (above = trail) : trail
  }
}

/** Sheets often give the name for a code, or the code for a name, only the first time. */
function pairCompleter(
  level: Level,
): (name: string, code: string, parent: Trail) => [string, string | null] {
  if (!level.code) return (name) => [name, null]
  const names = new Map<string, string>()
  const codes = new Map<string, string>()
  return (name, code, parent) => {
    const under = JSON.stringify(parent)
    if (!code) return [name, codes.get(under + name) ?? null]
    if (!names.has(under + code)) names.set(under + code, name || code)
    codes.set(under + name, code)
    return [names.get(under + code)!, code]
  }
}

/** Levels that hold only codes, with a row and a name for each code. Undefined for any others. */
function treeFromCodedLevels(
  others: Table,
  levels: Level[],
  id: Field | undefined,
  context: Context,
): Parsed | undefined {
  const { fields, rows } = others
  if (!levels.every(({ name }) => holdsCodes(rows, name))) return undefined
  // An export has "Level 1" too, and there the levels are the names whatever they look like.
  const isAsExported = levels.every(({ name }) => /^Level \d+$/.test(name.name))
  const { isSpokenFor = (): boolean => isAsExported } = context.hints
  const spare = without(others, id, ...fields.filter(({ name }) => isSpokenFor(name)))
  const label = findName(fields, context) ?? findCaption(spare, context)
  if (!label || holdsCodes(rows, label)) return undefined

  const trails = rows.map(trailReader(levels, forTrial(context)))
  const codes = trails.map(({ path }) => path.join(" > "))
  const lineage = lineageOf(codes, ">")
  const { found, missing } = countLinks(lineage)
  if (found <= missing || new Set([...codes, ""]).size <= codes.length) return undefined
  const code = {
    name: findField(fields, "code") ? "level code" : "code",
    index: levels[0].name.index,
  }
  rows.forEach(({ cells }, at) => (cells[code.index] = trails[at].path.at(-1)))
  context.warnings.push(`The levels were read as codes, and ${show(label.name)} as their names.`)
  const roots = linkByCodes(rows, codes, lineage, context)
  return checkUniqueIds({ roots, fields: [code, ...fields], id, label }, context)
}
