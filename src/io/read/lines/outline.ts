import { addChild, type ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import { findField, labelNames, toFields } from "../../names"
import { checkLimit, checkUniqueIds, checkWidth, type Context, type Parsed } from "../context"
import { contentLines, indentOf, isMost, sampleLines } from "./lines"
import { columnsWithoutHeader, findOutlineHeader, splitColumns } from "./outline-columns"

const bullet = /^[-*+•]\s+/

/** One node a line, indented under its parent. */
export function readOutline(input: string, context: Context): Parsed {
  const sample = sampleLines(input)
  const { delimiter, names, headerLine } =
    findOutlineHeader(sample, context) ?? columnsWithoutHeader(sample, context)
  checkWidth(context, names.length, sample[0]?.number)
  if (headerLine > 0 && (names.length === 1 || headerLine > sample[0].number)) {
    context.warnings.push(`Line ${headerLine} was read as the header. Nodes start below it.`)
  }
  const body = sample.filter(({ number }) => number > headerLine)
  const hasBullets = isMost(body, ({ text }) => bullet.test(indentOf(text).rest))

  const top: ForestNode = { cells: [], line: 0 }
  const open: { node: ForestNode; width: number }[] = []
  let count = 0
  for (const { text, number: line } of contentLines(input)) {
    if (line <= headerLine) continue
    const { width, rest } = indentOf(text)
    const cells = splitColumns(hasBullets ? rest.replace(bullet, "") : rest, delimiter)
    if (cells.every((cell) => cell === null)) continue
    let closed: number | undefined
    while (open.length > 0 && open[open.length - 1].width >= width) closed = open.pop()!.width
    if (closed !== undefined && closed !== width) {
      throw errorAt(line, "The indentation matches none of the levels above it.")
    }
    if (cells.slice(names.length).some((cell) => cell !== null)) {
      throw errorAt(line, `There are more than ${names.length} values. Put the value in quotes.`)
    }
    const node = { cells, line }
    addChild(open.at(-1)?.node ?? top, node)
    checkLimit(context, "depth", open.push({ node, width }), line)
    checkLimit(context, "nodes", ++count, line)
  }

  const fields = toFields(names)
  const id = findField(fields, context.options.idColumn ?? "id", ...context.hints.id)
  const label = findField(fields, ...context.hints.label, ...labelNames)
  return checkUniqueIds({ roots: top.children ?? [], fields, id, label, delimiter }, context)
}
