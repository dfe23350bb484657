import { cellText } from "../../cells"
import type { ForestNode } from "../../forest"
import { toFields } from "../../names"
import { checkWidth, forTrial, type Context } from "../context"
import { splitHeader } from "./columns"
import { findStructure, noStructure, structureOf } from "./structure"

/** The header may be this far down, under a title. */
export const headerWindow = 30

/** How many rows are looked at to tell whether the one above them is a header. */
const rowsOfEvidence = 5000

interface Header {
  names: string[]
  /** Its place among the rows, and that of the first row below it. */
  start: number
  end: number
}

function namesIn({ cells }: ForestNode): string[] {
  return cells.map((cell) => cellText(cell)?.trim() ?? "")
}

/** The first header whose names say that it is a tree's, or else the first whose values do. */
function findHeader(rows: ForestNode[], context: Context): Header | undefined {
  const headers: Header[] = []
  for (const [at, row] of rows.slice(0, headerWindow).entries()) {
    checkWidth(context, row.cells.length, row.line)
    const header = headerAt(rows, at)
    if (findStructure(toFields(header.names), context)) return header
    headers.push(header)
  }
  return headers.find(({ names, end }) => {
    const table = { fields: toFields(names), rows: rows.slice(end, end + rowsOfEvidence) }
    return structureOf(table, forTrial(context))
  })
}

/** "Code" and "Name" may repeat for each level, under merged cells that name the levels or alone. */
function headerAt(rows: ForestNode[], start: number): Header {
  const names = namesIn(rows[start])
  const below = rows[start + 1] ? namesIn(rows[start + 1]) : []
  const roleOf = (name: string): string | undefined => {
    const { stem, role } = splitHeader(name)
    return stem === "" ? role : undefined
  }
  const repeatsPairs = (some: string[]): boolean => {
    const roles = some.map(roleOf).filter(Boolean)
    const codes = roles.filter((role) => role === "code").length
    return codes > 1 && roles.length >= 2 * codes
  }
  if (repeatsPairs(below) && names.filter(Boolean).length > 1) {
    let level = ""
    const joined = Array.from({ length: Math.max(names.length, below.length) }, (_, at) => {
      level = names[at] || level
      return roleOf(below[at] ?? "") ? `${level} ${below[at]}` : below[at] || (names[at] ?? "")
    })
    return { names: joined, start, end: start + 2 }
  }
  const isNumbered = repeatsPairs(names) && names.every((name) => name === "" || roleOf(name))
  const numbered = (name: string, at: number): string =>
    name && `Level ${names.slice(0, at + 1).filter((each) => each === name).length} ${name}`
  const repeats = new Set(names.filter(Boolean)).size < names.filter(Boolean).length
  return { names: isNumbered && repeats ? names.map(numbered) : names, start, end: start + 1 }
}

/**
 * 0 unless there is a header that could not as well be a line of an outline or of paths.
 * Where the text may be an outline, the header's names have to be evidence enough.
 */
export function widthOfEvidentHeader(
  rows: ForestNode[],
  mayBeOutline: boolean,
  context: Context,
): number {
  const header = findHeader(rows, context)
  if (!header) return 0
  const { names, start, end } = header
  const fields = toFields(names)
  const structure = structureOf({ fields, rows: rows.slice(end) }, forTrial(context))
  const widths = rows.slice(0, start).map((row) => namesIn(row).filter(Boolean).length)
  const width = names.filter(Boolean).length
  const isEvident =
    structure &&
    !(mayBeOutline && (structure.guess || !findStructure(fields, context))) &&
    (structure.kind !== "levels" || structure.columns.length > 1) &&
    width > Math.max(1, ...widths) &&
    !names.some((name) => /[">]/.test(name))
  return isEvident ? width : 0
}

/** Takes the header from among the first rows, and what stands above it. */
export function splitAtHeader(
  rows: ForestNode[],
  context: Context,
): { names: string[]; body: ForestNode[] } {
  const { unit, warnings, ledger } = context
  const header = findHeader(rows, context)
  if (!header) throw noStructure(namesIn(rows[0]), context)
  const { names, start, end } = header
  for (const { cells, line } of rows.slice(0, start)) {
    if (cellText(cells[0])?.startsWith("#")) continue
    warnings.push(`${unit} ${line} was skipped as a title above the header.`)
  }
  ledger.accept(0, rows[end - 1].line)

  const { cells: titles } = rows[start]
  const body = rows.slice(end).filter(({ cells, line }, at) => {
    // Markdown draws a rule under the header, and printed sheets repeat it on each page.
    const isRule =
      at === 0 && titles.length > 1 && titles.every((title, index) => isDashes(cells[index], title))
    const isRepeat = titles.length > 1 && titles.every((title, index) => title === cells[index])
    if (isRule) ledger.accept(line)
    else if (isRepeat) ledger.note(line, "Skipped as a repeat of the header.")
    return !isRule && !isRepeat
  })
  return { names, body }
}

function isDashes(cell: unknown, title: unknown): boolean {
  return title === null || /^:?-{2,}:?$/.test(cellText(cell) ?? "")
}
