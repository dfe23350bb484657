import { addChild, type ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import { findField, labelNames, toFields } from "../../names"
import { checkLimit, checkUniqueIds, checkWidth, forTrial } from "../context"
import type { Context, Parsed } from "../context"
import { contentLines } from "./comments"
import { withoutReport } from "./drawings"
import { bullet, indentOf, isMost, sampleOf, type Line } from "./lines"
import { hasHeadings, markdownLines } from "./markdown"
import { columnsWithoutHeader, findOutlineHeader, splitColumns } from "./outline-columns"

/** One node a line, indented under its parent. */
export function readOutline(input: string, context: Context): Parsed {
  return treeFromLines((each) => withoutReport(() => contentLines(input, each), each), context)
}

/** Headings and lists. Under headings, no line is a header and no # starts a comment. */
export function readMarkdown(input: string, context: Context): Parsed {
  const { options } = context
  const settled = hasHeadings(input) && { comments: false, header: options.header ?? false }
  return treeFromLines((each) => markdownLines(input, each), {
    ...context,
    options: { ...options, ...settled },
  })
}

function treeFromLines(linesFor: (context: Context) => Iterable<Line>, context: Context): Parsed {
  const sample = sampleOf(linesFor(forTrial(context)))
  const { delimiter, names, headerLine } =
    findOutlineHeader(sample, context) ?? columnsWithoutHeader(sample, context)
  checkWidth(context, names.length, sample[0]?.number)
  if (headerLine > 0 && (names.length === 1 || headerLine > sample[0].number)) {
    context.warnings.push(`Line ${headerLine} was read as the header. Nodes start below it.`)
  }
  context.ledger.accept(0, headerLine)
  const entryOf = entryReader(sample.filter(({ number }) => number > headerLine))

  const top: ForestNode = { cells: [], line: 0 }
  const open: { node: ForestNode; width: number }[] = []
  let count = 0
  let hasUrls = false
  for (const { text, number: line, url } of linesFor(context)) {
    if (line <= headerLine) continue
    const { width, rest } = entryOf(text)
    const cells = splitColumns(rest, delimiter, context.options.comments)
    if (cells.every((cell) => cell === null)) continue
    if (context.options.comments === undefined && /^[^"]*\s# \d+$/.test(rest)) {
      context.ledger.note(line, "A # and a number were cut. To keep them, set comments to false.")
    }
    let closed: number | undefined
    while (open.length > 0 && open[open.length - 1].width >= width) closed = open.pop()!.width
    if (closed !== undefined && closed !== width) {
      throw errorAt(line, "The indentation matches none of the levels above it.")
    }
    if (cells.slice(names.length).some((cell) => cell !== null)) {
      throw errorAt(line, `There are more than ${names.length} values. Put the value in quotes.`)
    }
    if (url) cells[names.length] = url
    hasUrls ||= Boolean(url)
    const node = { cells, line }
    addChild(open.at(-1)?.node ?? top, node)
    checkLimit(context, "depth", open.push({ node, width }), line)
    checkLimit(context, "nodes", ++count, line)
  }

  const fields = toFields(hasUrls ? [...names, "url"] : names)
  const id = findField(fields, context.options.idColumn ?? "id", ...context.hints.id)
  const label = findField(fields, ...context.hints.label, ...labelNames)
  return checkUniqueIds({ roots: top.children ?? [], fields, id, label, delimiter }, context)
}

/** Splits a line into its indentation and its values, without the bullet of a list. */
function entryReader(body: Line[]): typeof indentOf {
  const isItem = ({ text }: Line): boolean => bullet.test(indentOf(text).rest)
  // A list that starts at the margin, right under a bare line, belongs to that line.
  const hasCaptions = body.length > 1 && !isItem(body[0]) && bullet.test(body[1].text)
  if (!hasCaptions && !isMost(body, isItem)) return indentOf
  return (text) => {
    const { width, rest } = indentOf(text)
    const isUnderCaption = hasCaptions && bullet.test(text)
    return { width: isUnderCaption ? 0.5 : width, rest: rest.replace(bullet, "") }
  }
}
