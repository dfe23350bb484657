import { toFields } from "../../names"
import { isNumbering, lineageOf, linkByCodes } from "../codes"
import { checkLimit, type Context, type Parsed } from "../context"
import { errorAt } from "../../input-error"
import { contentLines } from "./comments"
import type { Line } from "./lines"

const numberedLine = /^(\d+(?:\.\d+){0,99})[.):]?\s+(?:[-–|]\s+)?(?!: )(\S.*)$/

/** Whether the lines, which may stand under a title, are numbered as 1, 1.1 and 1.2. */
export function isNumbered(sample: Line[], { options }: Context): boolean {
  const { separator = ">" } = options
  const matches = sample.map(({ text }) => numberedLine.exec(text))
  if (!matches[0]) matches.shift()
  if (matches.some((match) => !match || match[2].includes(separator))) return false
  // Further columns make it a table, or an outline that has those.
  if (matches.some((match) => /\t| \| /.test(match![2]))) return false
  const codes = matches.map((match) => match![1])
  return isNumbering(codes, lineageOf(codes, "."))
}

/** An outline whose numbers take the place of indentation. */
export function readNumbered(input: string, context: Context): Parsed {
  const rows = []
  for (const { text, number: line } of contentLines(input, context)) {
    const cells = numberedLine.exec(text)?.slice(1)
    if (cells) checkLimit(context, "nodes", rows.push({ cells, line }), line)
    else if (rows.length === 0) context.ledger.note(line, "Skipped as a title.")
    else throw errorAt(line, "Expected a number such as 1.2 and a name.")
  }
  context.warnings.push(
    'The lines were nested by their numbers. To keep those in the names, set format to "outline".',
  )
  const codes = rows.map(({ cells }) => cells[0])
  const fields = toFields(["code", "name"])
  const roots = linkByCodes(rows, codes, lineageOf(codes, "."), context)
  return { roots, fields, id: fields[0], label: fields[1] }
}
