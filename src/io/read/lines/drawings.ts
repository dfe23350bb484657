// Trees as `tree`, npm, Maven and people draw them.
import type { Context } from "../context"
import { filledLines, isMost, sampleOf, type Line } from "./lines"

const branch = /^[\s|\u2500-\u257f]*?(?:[|`\\](?:--|- )|\|_[_ ]|[├└╰┣┗╠╚][-─━═])/
const plusBranch = /^[\s|]*\+--/
const margin = /^[ \t\u00a0|\u2500-\u257f]*(?:(?<=[|├└])(?:-+|_+)|[`+\\]-+)?/gm

const heads = /^(?:[$>] tree\b|Folder PATH listing|Volume serial number is )/
const foot = /^(?:\s*\S+ used in )?\d+ director(?:y|ies)(?:, \d+ files?)?$|^No subfolders exist$/

/** The text with the lines of any drawing made into those that count as indentation. */
export function redraw(text: string): string {
  const sample = sampleOf(filledLines(text))
  const isDrawn =
    sample.some((line) => branch.test(line.text)) ||
    (sample.length > 1 && isMost(sample.slice(1), (line) => plusBranch.test(line.text)))
  return isDrawn ? text.replace(margin, (lines) => lines.replace(/\S/g, "─")) : text
}

/** Without what `tree` prints above and below its drawing. */
export function* withoutReport(lines: Iterable<Line>, { ledger }: Context): Generator<Line> {
  let last: Line | undefined
  for (const line of lines) {
    const isApart = last && (line.number > last.number + 1 || last.text.includes("─"))
    if (last ? isApart && foot.test(line.text) : heads.test(line.text)) {
      ledger.note(line.number, "Skipped as a message of the tree command.")
    } else yield (last = line)
  }
}
