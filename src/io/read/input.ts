import { open } from "node:fs/promises"
import { extname } from "node:path"
import { buffer } from "node:stream/consumers"
import { types } from "node:util"
import { invalidInput, show } from "../../shared/checks"
import type { ReadForest } from "../forest"
import { errorAt } from "../input-error"
import type { ImportFormat, ReadOptions } from "../options"
import { checkLimit, createContext, forTrial, measure, namesLinks } from "./context"
import type { Context, Hints, Parsed } from "./context"
import { decode } from "./decode"
import { detectLineFormat, looksLikeJson } from "./detect"
import { noteUnreadLevels, noteUnreadLines, noteUnreadLists } from "./leftovers"
import { contentLines } from "./lines/comments"
import { redraw } from "./lines/drawings"
import { bullet, lineAt, sampleOf } from "./lines/lines"
import { isMarkdown, spaceHeadings } from "./lines/markdown"
import { isNumbered, readNumbered } from "./lines/numbered"
import { readMarkdown, readOutline } from "./lines/outline"
import { readPaths } from "./lines/paths"
import { isBaobab, readBaobab } from "./objects/baobab"
import { readJson } from "./objects/json"
import { parseJson } from "./objects/json-parser"
import { detectDelimiter, readCsv } from "./tables/csv"

export function extensionOf(path: string | URL): string {
  return extname(String(path)).toLowerCase()
}

export async function readFile(
  path: string | URL,
  options: ReadOptions,
  hints?: Hints,
): Promise<ReadForest> {
  const context = createContext(options, "Line", hints)
  const file = await open(path)
  try {
    const { size } = await file.stat()
    checkLimit(context, "bytes", size)
    // A pipe has no size, so its reading is cut off instead.
    const bytes =
      size > 0 ? file.readFile() : buffer(file.createReadStream({ end: context.limits.bytes }))
    return read(await bytes, extensionOf(path), context)
  } finally {
    await file.close()
  }
}

export function readText(input: unknown, options: ReadOptions, hints?: Hints): ReadForest {
  if (typeof input !== "string" && !types.isUint8Array(input)) {
    throw invalidInput(`Expected text or bytes, not ${show(input)}.`)
  }
  return read(input, "", createContext(options, "Line", hints))
}

function read(input: string | Uint8Array, extension: string, context: Context): ReadForest {
  checkLimit(context, "bytes", Buffer.byteLength(input))
  const { text: decoded, encoding } =
    typeof input === "string" ? { text: input, encoding: undefined } : decode(input, context)
  const text = unwrap(decoded)
  const zero = text.indexOf("\0")
  if (zero >= 0) {
    throw errorAt(lineAt(text, zero), "There is a NUL character. Is this text, in this encoding?")
  }
  const [format, parsed] = parse(text, extension, context)
  if (format === "json" || format === "baobab") noteUnreadLists(parsed, context)
  else noteUnreadLines(text, parsed, context)
  if (format === "outline" && !context.options.format) noteUnreadLevels(parsed, context)
  if (parsed.roots.length === 0) context.warnings.push("The input holds no nodes.")
  return { ...measure(parsed, context), format, encoding }
}

/** Without a byte-order mark, the Ctrl-Z of DOS programs and a Markdown fence. Lines stay in place. */
function unwrap(decoded: string): string {
  const text = decoded.replace(/^\ufeff+/, "").slice(0, decoded.endsWith("\x1a") ? -1 : undefined)
  const fence = /^```\w*(?=[\r\n])/.exec(text)?.[0]
  return fence && text.trimEnd().endsWith("\n```") ? text.trimEnd().slice(fence.length, -3) : text
}

function parse(text: string, extension: string, context: Context): [ImportFormat, Parsed] {
  const { format: given } = context.options
  const isJson = given
    ? given === "json" || given === "baobab"
    : extension === ".json" || looksLikeJson(text)
  if (isJson) {
    const document = parseJson(text, context)
    return (given ? given === "baobab" : isBaobab(document.value))
      ? ["baobab", readBaobab(document, context)]
      : ["json", readJson(document, context)]
  }
  if (
    !given &&
    (extension === ".sql" || /^\s*(?:INSERT INTO |<\?xml|<!doctype|<html)/i.test(text))
  ) {
    throw invalidInput("SQL, XML and HTML are not imported. Use JSON, CSV, paths or an outline.")
  }

  const mayBeTable = given !== "paths" && given !== "outline"
  const delimiter = given === "tsv" ? "\t" : mayBeTable ? detectDelimiter(text, context) : undefined
  const isTable = given ? mayBeTable : delimiter !== undefined || namesLinks(context)
  const asLines = isTable ? undefined : parseLines(text, extension, context)
  if (asLines) return asLines
  const parsed = readCsv(text, delimiter, context)
  return [parsed.delimiter === "\t" ? "tsv" : "csv", parsed]
}

/** Undefined if the lines turn out to be a table. */
function parseLines(
  text: string,
  extension: string,
  context: Context,
): [ImportFormat, Parsed] | undefined {
  const { format: given, idSeparator } = context.options
  const drawn = redraw(text)
  const sample = sampleOf(contentLines(drawn, forTrial(context)))
  const format = given ?? detectLineFormat(sample, extension, context)
  const isGuessed = !given && idSeparator === undefined
  const mayBeMarkdown =
    format === "outline" || (isGuessed && sample.some(({ text }) => bullet.test(text)))
  const spaced = mayBeMarkdown ? spaceHeadings(text, extension) : undefined
  if (spaced && isMarkdown(spaced, extension, context)) {
    return ["outline", readMarkdown(spaced, context)]
  }
  if (isGuessed && isNumbered(sample, context)) return ["outline", readNumbered(text, context)]
  if (format === "csv") return undefined
  return [format, format === "paths" ? readPaths(text, context) : readOutline(drawn, context)]
}
