import { show } from "../shared/checks"
import { outline } from "../shared/outline"
import { checkOptions, readRules, writeRules } from "./check-options"
import { summaryOf, type ReadForest } from "./forest"
import type { ConvertOptions, ParseResult, PlainNode, ReadOptions, ReadResult } from "./options"
import { readFile, readText } from "./read/input"
import { formatToWrite, joinChunks, saveChunks, writeForest } from "./write/output"

/**
 * Writes the trees of one file to another, in the format that its extension or `to.format` names.
 * It needs no database, and resolves to what it found in the source.
 *
 * @example
 * ```ts
 * import { readFileSync, writeFileSync } from "node:fs"
 * import { convertFile } from "typeorm-nested-set/io"
 *
 * writeFileSync("toys.txt", "Toys > Kites\n")
 * await convertFile("toys.txt", "toys.csv")
 * readFileSync("toys.csv", "utf8") // => "id,parentId,name\n1,,Toys\n2,1,Kites\n"
 * ```
 */
export async function convertFile(
  source: string | URL,
  destination: string | URL,
  options: ConvertOptions = {},
): Promise<ReadResult> {
  const { from, to } = checked("convertFile", options)
  const format = formatToWrite(to, destination)
  const forest = await readFile(source, from)
  await saveChunks(destination, writeForest(forest, format, to))
  return summaryOf(forest)
}

/**
 * Like {@link convertFile}, from text or bytes to text.
 *
 * @example
 * ```ts
 * import { convertText } from "typeorm-nested-set/io"
 *
 * convertText("Toys > Kites", { to: { format: "outline" } }) // => "Toys\n  Kites\n"
 * ```
 */
export function convertText(input: string | Uint8Array, options: ConvertOptions = {}): string {
  const { from, to } = checked("convertText", options)
  return joinChunks(writeForest(readText(input, from), formatToWrite(to), to))
}

/**
 * The trees in a file as plain nested objects, whose keys are the file's headers.
 *
 * @example
 * ```ts
 * import { writeFileSync } from "node:fs"
 * import { parseFile } from "typeorm-nested-set/io"
 *
 * writeFileSync("toys.txt", "Toys\n  Kites\n")
 * const { roots } = await parseFile("toys.txt")
 * roots // => [{ name: "Toys", children: [{ name: "Kites", children: [] }] }]
 * ```
 */
export async function parseFile(
  path: string | URL,
  options: ReadOptions = {},
): Promise<ParseResult> {
  checkOptions("parseFile", options, readRules)
  return toPlain(await readFile(path, options))
}

/**
 * Like {@link parseFile}, for text or bytes.
 *
 * @example
 * ```ts
 * import { parseText } from "typeorm-nested-set/io"
 *
 * parseText("Toys > Kites").format // => "paths"
 * ```
 */
export function parseText(input: string | Uint8Array, options: ReadOptions = {}): ParseResult {
  checkOptions("parseText", options, readRules)
  return toPlain(readText(input, options))
}

function checked(method: string, options: ConvertOptions): Required<ConvertOptions> {
  checkOptions(method, options, { from: "an object", to: "an object" })
  const { from = {}, to = {} } = options
  checkOptions(`${method}'s from`, from, readRules)
  checkOptions(`${method}'s to`, to, writeRules)
  return { from, to }
}

function toPlain(forest: ReadForest): ParseResult {
  const roots: PlainNode[] = []
  const open: PlainNode[] = []
  for (const { node, level } of outline(forest.roots, ({ children }) => children)) {
    const given = forest.fields.flatMap(({ name, index }) =>
      node.cells[index] === undefined ? [] : [[name, node.cells[index]]],
    )
    open[level] = { ...Object.fromEntries(given), children: [] }
    const siblings = level === 0 ? roots : open[level - 1].children
    siblings.push(open[level])
  }
  const keys = [...forest.fields.map(({ name }) => name), "children"]
  const hidden = new Set(keys.filter((key, at) => keys.includes(key, at + 1)))
  for (const key of hidden) {
    forest.warnings.push(`A node has only one ${show(key)}, so a column of that name was dropped.`)
  }
  return { ...summaryOf(forest), roots }
}
