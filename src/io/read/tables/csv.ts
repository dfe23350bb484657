import { CsvError, parse, type Options } from "csv-parse/sync"
import { unescapeFormula } from "../../cells"
import type { ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import {
  checkCells,
  checkLimit,
  forTrial,
  mostColumns,
  type Context,
  type Parsed,
} from "../context"
import { countBreaks } from "../lines/lines"
import { headerWindow, widthOfEvidentHeader } from "./header"
import { isBlankRow, treeFromGrid } from "./table"

const delimiters = [",", "\t", ";", "|"]
/** Excel's way of naming the delimiter. */
const declaration = /^sep=([^\r\n"])[,;\t]*(?=[\r\n])/i
const sampleLength = 2 ** 16
/** A spreadsheet may pad its rows and columns up to these. */
const sheet = { rows: 2 ** 20, columns: 2 ** 14 }

/** The delimiter with which a header of a tree appears, if there is one. */
export function detectDelimiter(text: string, context: Context): string | undefined {
  const declared = declaration.exec(text)?.[1]
  if (declared) return declared
  const { delimiter, header } = context.options
  const sample = text.slice(0, sampleLength)
  const widthWith = (each: string): number => {
    const rows = sampleRows(sample, each, context)
    if (typeof header === "object") return rows[0]?.cells.length > 1 ? rows[0].cells.length : 0
    return widthOfEvidentHeader(rows, mayBeOutline(sample, each), context)
  }
  const candidates = delimiter ? [delimiter] : delimiters
  const widths = candidates.map(widthWith)
  return Math.max(...widths) > 0 ? candidates[widths.indexOf(Math.max(...widths))] : undefined
}

/** Indented lines, or names with their further columns as an export writes them. */
function mayBeOutline(sample: string, delimiter: string): boolean {
  const sign = /^(?:[ │├└]|name \| )/im
  const startsTable = delimiter === "\t" && !/^name\t/i.test(sample)
  return sign.test(sample) || (!startsTable && /^\t/m.test(sample))
}

function sampleRows(sample: string, delimiter: string, context: Context): ForestNode[] {
  const rows: ForestNode[] = []
  try {
    // The sample's few rows say nothing about the limits.
    const unlimited = { ...forTrial(context), limits: { ...context.limits, nodes: Infinity } }
    collectRows(sample, { delimiter, ltrim: true, to: 10 * headerWindow }, rows, unlimited)
  } catch {
    // The wrong delimiter, or the end of the sample, may leave a quote open.
  }
  return rows
}

export function readCsv(input: string, detected: string | undefined, context: Context): Parsed {
  const firstLine = /[^\r\n]*/.exec(input.trimStart())![0]
  const delimiter =
    context.options.delimiter ??
    detected ??
    delimiters.find((each) => firstLine.includes(each)) ??
    ","
  const text = input.replace(declaration, "")
  if (text.length < input.length) context.ledger.accept(1)
  return { ...treeFromGrid(readRows(text, delimiter, context), context), delimiter }
}

function readRows(text: string, delimiter: string, context: Context, rtrim = true): ForestNode[] {
  const rows: ForestNode[] = []
  const progress = { line: 1 }
  try {
    collectRows(text, { delimiter, ltrim: true, rtrim }, rows, context, progress)
    return rows.some(isBlankRow) ? rows.filter((row) => !isBlankRow(row)) : rows
  } catch (error) {
    if (!(error instanceof CsvError)) throw error
    // A value such as `"Best" Buys` is read as it stands once spaces after quotes are not skipped.
    if (rtrim && error.code !== "CSV_QUOTE_NOT_CLOSED") {
      return readRows(text, delimiter, context, false)
    }
    throw errorAt(progress.line, "A quote is not closed, or is followed by more text.")
  }
}

/** Whether a cell of several lines has a row's worth of delimiters. Those in prose have a space. */
function holdsRow(cell: string | null, delimiter: string, { cells }: ForestNode): boolean {
  if (!cell || countBreaks(cell) === 0) return false
  const count = cell.replaceAll(`${delimiter} `, "").split(delimiter).length - 1
  return count > 0 && count >= cells.length / 2
}

function collectRows(
  text: string,
  options: Options,
  rows: ForestNode[],
  context: Context,
  progress = { line: 1 },
): void {
  const hasQuotes = text.includes('"')
  let isAllQuoted = hasQuotes
  let blanks = 0
  // As in PostgreSQL, an empty cell is null and "" is the empty string.
  const clean = (cell: string, isQuoted = false, column?: unknown): string | null => {
    isAllQuoted &&= isQuoted || (column === 0 && cell === "")
    const value = isQuoted ? cell : cell.trim() || null
    return value && unescapeFormula(value)
  }
  parse(text, {
    ...options,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    ignore_last_delimiters: sheet.columns + 1,
    // Casting is slow, but only it tells which cells had quotes.
    cast: hasQuotes && ((cell, { quoting, index }) => clean(cell, quoting, index)),
    on_record(record: (string | null)[]) {
      const cells = hasQuotes ? record.slice() : record.map((cell) => clean(cell!))

      while (cells.length > mostColumns && cells.at(-1) === null) cells.pop()
      const row = { cells, line: progress.line++ }
      if (hasQuotes) for (const cell of cells) progress.line += cell ? countBreaks(cell) : 0
      if (progress.line > row.line + 1) {
        context.ledger.accept(row.line + 1, progress.line - 1)
        if (cells.some((cell) => holdsRow(cell, String(options.delimiter), rows[0] ?? row))) {
          context.ledger.note(row.line, "A quoted value seems to hold rows. Is a quote missing?")
        }
      }
      if (isBlankRow(row)) {
        if (++blanks > sheet.rows) throw errorAt(row.line, "There are too many empty rows.")
        return null
      }
      checkCells(context, rows.length, cells.length, row.line)
      checkLimit(context, "nodes", rows.push(row) - headerWindow, row.line)
      return null
    },
  })
  // A program that quotes every cell has no other way to write null.
  if (isAllQuoted) for (const row of rows) row.cells = row.cells.map((cell) => cell || null)
}
