import { types } from "node:util"
import { greatestInteger } from "../../mapping/column-types"
import { fitToColumn } from "../../mapping/keys"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { dialectOf } from "../../sql/dialects"
import { postgres } from "../../sql/dialects/postgres"
import { sqlite } from "../../sql/dialects/sqlite"
import { cellText, jsonText } from "../cells"
import type { StoreOptions } from "../options"
import type { Kind } from "./fields"
import type { Match } from "./match-columns"
import { parseDate } from "./parse-dates"

export interface Notation extends Pick<StoreOptions<unknown>, "dateOrder" | "decimalMark"> {
  /** Semicolons between columns go with a comma in numbers, and commas with a point. */
  delimiter?: string
}

/** `parse` gives undefined for a cell that is not what is `expected`. */
export interface ValueParser {
  expected: string
  parse(cell: unknown): unknown
}

const plainNumber = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i
const groupedNumbers = {
  ".": /^[+-]?\d{1,3}(?:[,\s'’]\d{3})+(?:\.\d*)?$/,
  ",": /^[+-]?(?:\d{1,3}(?:[.\s'’]\d{3})+|\d*)(?:,\d*)?$/,
}
const numberHint = 'For 1,234 or 1.234, set decimalMark to "." or ","'
const dateHint = 'For 01/02/2024, set dateOrder to "dmy" or "mdy"'

export function parserFor(mapping: TreeMapping, match: Match, notation: Notation): ValueParser {
  const { column, kind } = match.property
  const dialect = dialectOf(mapping.driver)
  const textOf = (cell: unknown): string => cellText(cell)!.trim()
  const numberOf = (cell: unknown): string | undefined =>
    typeof cell === "string" ? numberText(cell.trim(), notation) : numberText(textOf(cell))
  const dateOf = (cell: unknown): ReturnType<typeof parseDate> =>
    parseDate(textOf(cell), notation.dateOrder)
  const length = (dialect !== sqlite && Number(mapping.driver.getColumnLength(column))) || Infinity
  // SQLite stores 64 bits in any integer column.
  const greatest = (dialect !== sqlite && greatestInteger(mapping, column)) || 2n ** 63n - 1n

  if (column.enum && kind !== "list") {
    const choices = column.enum
    return {
      expected: `one of ${choices.join(", ")}`,
      parse: (cell) => choices.find((choice) => String(choice) === cellText(cell)),
    }
  }
  const parsers: Record<Kind, ValueParser> = {
    text: {
      expected: length < Infinity ? `text of at most ${length} characters` : "text without NUL",
      parse(cell) {
        const text = cellText(cell)!
        if (dialect === postgres && text.includes("\0")) return undefined
        return text.length > length && [...text].length > length ? undefined : text
      },
    },
    integer: {
      expected: `a whole number up to ${greatest}. ${numberHint}`,
      parse(cell) {
        // Whole numbers are seldom given three decimals, so here only commas speak for the point.
        if (isDoubtful(cell, notation) && (notation.delimiter ?? ",") !== ",") return undefined
        const text = typeof cell === "boolean" ? String(Number(cell)) : numberOf(cell)
        // From 1e11 on, a spreadsheet's exponent stands for digits that it has dropped.
        const whole = /e/i.test(text ?? "") && Math.abs(Number(text)) < 1e11 ? Number(text) : text
        const digits = /^\+?(-?\d{1,30})(?:\.0*)?$/.exec(String(whole))?.[1]
        if (digits === undefined) return undefined
        const value = BigInt(digits)
        if (value > greatest || value < (column.unsigned ? 0n : -greatest - 1n)) return undefined
        // The drivers of the servers give a bigint as a string.
        const isText = /^(bigint|int8)$/.test(String(column.type)) && dialect !== sqlite
        return isText || !Number.isSafeInteger(Number(value)) ? String(value) : Number(value)
      },
    },
    decimal: { expected: `a number. ${numberHint}`, parse: numberOf },
    float: {
      expected: `a number. ${numberHint}`,
      parse(cell) {
        const isSpecial = dialect === postgres && /^(NaN|-?Infinity)$/.test(textOf(cell))
        const value = Number(isSpecial ? textOf(cell) : numberOf(cell))
        return isSpecial || Number.isFinite(value) ? value : undefined
      },
    },
    boolean: {
      expected: "true or false, yes or no, 1 or 0",
      parse(cell) {
        if (/^(t|true|y|yes|1|on)$/i.test(textOf(cell))) return true
        return /^(f|false|n|no|0|off)$/i.test(textOf(cell)) ? false : undefined
      },
    },
    date: {
      expected: `a date such as 2024-02-01. ${dateHint}`,
      parse: (cell) => (types.isDate(cell) ? cell : dateOf(cell)?.day),
    },
    instant: {
      expected: `a time such as 2024-02-01T09:30:00Z. ${dateHint}`,
      parse: (cell) => dateOf(cell)?.instant,
    },
    bytes: {
      expected: "bytes, written as \\x and hex digits",
      parse(cell) {
        const hex = /^\\x([\da-f]*)$/i.exec(textOf(cell))?.[1]
        return hex === undefined || hex.length % 2 ? undefined : Buffer.from(hex, "hex")
      },
    },
    json: { expected: "JSON", parse: (cell) => jsonValue(cell, match.field.isJson) },
    list: {
      expected: 'a list such as ["a", "b"] or a,b',
      parse(cell) {
        if (typeof cell === "string" && cell[0] !== "[") return cell.split(",").map((s) => s.trim())
        const list = jsonValue(cell)
        return Array.isArray(list) ? list : undefined
      },
    },
    other: {
      expected: `a value of the type ${String(column.type)}`,
      parse(cell) {
        if (column.type === "uuid") return fitToColumn(mapping, column, cell)
        return typeof cell === "string" && cell.startsWith('{"') ? jsonValue(cell) : cell
      },
    },
  }
  return parsers[kind]
}

/** Whether the point in a number may just as well separate thousands. */
export function isDoubtful(cell: unknown, { decimalMark }: Notation): boolean {
  return !decimalMark && typeof cell === "string" && /^\s*[+−-]?[1-9]\d{0,2}\.\d{3}\s*$/.test(cell)
}

function numberText(text: string, notation?: Notation): string | undefined {
  const mark = notation?.decimalMark
  let plain = text.replace("−", "-")
  if (mark && groupedNumbers[mark].test(plain)) {
    plain = plain.replace(mark === "." ? /[,\s'’]/g : /[.\s'’]/g, "").replace(",", ".")
  } else if (mark === "," && plain.includes(".")) return undefined
  else if (notation?.delimiter === ";" && isDoubtful(plain, notation)) return undefined
  return plainNumber.test(plain) ? plain : undefined
}

function jsonValue(cell: unknown, isVerbatim = false): unknown {
  try {
    const value: unknown = typeof cell === "string" && !isVerbatim ? JSON.parse(cell) : cell
    jsonText(value)
    return value
  } catch {
    // Plain text is a JSON string.
    return typeof cell === "string" && !/^\s*[[{]/.test(cell) ? cell : undefined
  }
}
