import { fold, pathNames } from "../names"
import type { ImportFormat } from "../options"
import type { Context } from "./context"
import { detectIdSeparator, indentOf, isMost, type Line } from "./lines/lines"
import { findOutlineHeader } from "./lines/outline-columns"
import { splitValues } from "./lines/quoted"

const jsonStart = /^\s*(?:\{\s*["}]|\[\s*(?:"|\d+,|\{\s*["}]|\[\s*["\d[\]n]|\]\s*$))/

export function looksLikeJson(text: string): boolean {
  return jsonStart.test(text)
}

/** The format of text that is not JSON, and has no header of a tree's columns. */
export function detectLineFormat(
  sample: Line[],
  extension: string,
  context: Context,
): ImportFormat {
  const { separator = ">", idSeparator, idColumn } = context.options
  if (idSeparator !== undefined) return "paths"
  const lines = sample.map(({ text: line }) => indentOf(line))
  const indented = lines.filter(({ width }) => width > lines[0].width).length
  const paths = lines.filter(
    ({ rest }) => splitValues(rest, { separator, most: 1 }).length > 1 && !rest.startsWith(">"),
  ).length
  const isDelimited = (delimiter: string): boolean =>
    lines.length > 1 &&
    lines[0].rest.includes(delimiter) &&
    isMost(lines, ({ rest }) => rest.includes(delimiter))

  // A table whose columns are not understood must be refused, not read as a list of names.
  const isNamedTable = extension === ".csv" || extension === ".tsv"
  if (isNamedTable && ([",", ";", "\t"].some(isDelimited) || paths + indented === 0)) return "csv"
  if (isNamedTable && pathNames.map(fold).includes(fold(lines[0]?.rest ?? ""))) return "csv"
  const header = findOutlineHeader(sample, context)
  if (header && (indented > 0 || header.delimiter === "|")) return "outline"
  if (paths > indented) return "paths"
  if (indented > 0) return "outline"
  if (header) return header.names.length > 1 ? "csv" : "outline"
  if ([" : ", " - "].includes(detectIdSeparator(sample)!)) return "paths"
  const isUnspaced = (mark: string): boolean =>
    isDelimited(mark) && isMost(lines, ({ rest }) => rest[0] !== '"' && !rest.includes(`${mark} `))
  return idColumn !== undefined || [",", ";", "\t"].some(isUnspaced) ? "csv" : "outline"
}
