import { fold, labelNames } from "../../names"
import { mostColumns, type Context } from "../context"
import { bullet, indentOf, isMost, type Line } from "./lines"
import { splitValues } from "./quoted"

const delimiters = ["|", "\t", ";", ",", "  "]
const mostTitleLines = 5

export interface Columns {
  delimiter?: string
  names: string[]
  /** The line of the header, or 0. */
  headerLine: number
}

export function splitColumns(
  text: string,
  separator?: string,
  hasComments = true,
): (string | null)[] {
  return splitValues(text, { separator, hasComments, most: mostColumns })
}

/** A header names the label. It is the first line, or one with pipes or tabs under a title. */
export function findOutlineHeader(sample: Line[], context: Context): Columns | undefined {
  const { header, delimiter: given } = context.options
  if (header !== undefined && header !== true) return undefined
  const labels = [...context.hints.label, ...labelNames].map(fold)
  for (const [at, { text, number }] of sample.slice(0, mostTitleLines + 1).entries()) {
    const { rest, width } = indentOf(text)
    const candidates = at === 0 ? delimiters : delimiters.slice(0, 2)
    const delimiter = given ?? candidates.find((each) => splitColumns(rest, each).length > 1)
    const names = splitColumns(rest, delimiter).map((name) => name ?? "")
    const hasChild = at + 1 < sample.length && indentOf(sample[at + 1].text).width > width
    const isHeader =
      names.some((name) => labels.includes(fold(name))) &&
      !names.some((name) => /[">]/.test(name)) &&
      (names.length > 1 ? at === 0 || width === 0 : at === 0 && rest[0] !== '"') &&
      (!hasChild || delimiter === "|")
    if (header || isHeader) return { delimiter, names, headerLine: number }
    if (at > 0 && width > 0) break
  }
  return undefined
}

export function columnsWithoutHeader(sample: Line[], { options }: Context): Columns {
  const given = Array.isArray(options.header) ? (options.header as string[]) : undefined
  const lines = sample.map(({ text }) => indentOf(text).rest.replace(bullet, ""))
  const splitsMost = (each: string): boolean =>
    isMost(lines, (l) => splitColumns(l, each).length > 1)
  // Names hold commas too often for those to be taken as columns unasked.
  const candidates = given && given.length > 1 ? delimiters : [" | ", "\t"]
  const found = candidates.find(splitsMost)
  const delimiter = options.delimiter ?? (found === " | " ? "|" : found)
  const width = Math.max(1, ...lines.map((line) => splitColumns(line, delimiter).length))
  const names = Array.from({ length: width }, (_, at) => (at === 0 ? "name" : `column ${at + 1}`))
  return { delimiter, names: given ?? names, headerLine: 0 }
}
