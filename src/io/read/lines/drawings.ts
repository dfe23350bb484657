// Trees as `tree`, npm, Maven and people draw them.
import type { Context } from "../context"
import { filledLines, isMost, sampleOf, type Line } from "./lines"

const branch = /^[\s|\u2500-\u257f]*?(?:[|`\\](?:--|- )|`-\w|\|_[_ ]|[├└╰┣┗╠╚][-─━═])/
const plusBranch = /^[\s|]*\+-[-+ ]/
const margin = /^[ \t\u00a0|\u2500-\u257f]*(?:(?<=[|├└])(?:-+|_+)|[`+\\]-+(?:\+(?= ))?|'-{2,})?/gm
// eslint-disable-next-line no-control-regex
const colour = /\x1b\[[\d;]*m/g

const heads = /^(?:(?:(?:PS )?\S*[$>%#]) ?tree\b|Folder PATH listing|Volume serial number is )/
/** Windows names the drive under two lines in its own language. */
const drive = /^[A-Z]:(?:\.$|\\)/
const serial = /\b[\dA-F]{4}[-:][\dA-F]{4}$/
const prompt = /^(?:[^\s@]+@\S+|(?:PS )?[A-Z]:\\.*)?[$>%#]$/
const translatedFoot = /^\d+ \p{L}+, \d+ \p{L}+$/u
const foot = /^(?:\s*\S+ used in )?\d+ director(?:y|ies)(?:, \d+ files?)?$|^No subfolders exist$/

/** The text with the lines of any drawing made into those that count as indentation. */
export function redraw(text: string): string {
  const sample = sampleOf(filledLines(text)).map((line) => line.text.replace(colour, ""))
  const isDrawn =
    sample.some((line) => branch.test(line)) ||
    (sample.length > 1 && isMost(sample.slice(1), (line) => plusBranch.test(line)))
  if (!isDrawn) return text
  return text.replace(colour, "").replace(margin, (lines) => lines.replace(/\S/g, "─"))
}

/** Without what `tree` prints above and below its drawing. */
export function* withoutReport(lines: () => Iterable<Line>, { ledger }: Context): Generator<Line> {
  const top = sampleOf(lines(), 4)
  const below = top.findIndex(
    ({ text }, at) => drive.test(text) && at > 0 && serial.test(top[at - 1].text),
  )
  const isHead = ({ text, number }: Line): boolean =>
    heads.test(text) || (below > 0 && number < top[below].number)
  let last: Line | undefined
  for (const line of lines()) {
    if (last ? isFoot(line, last) : isHead(line)) {
      ledger.note(line.number, "Skipped as a message of the tree command.")
    } else yield (last = line)
  }
}

function isFoot({ text, number }: Line, last: Line): boolean {
  if (!/^[\s│├└]*─/.test(last.text)) return number > last.number + 1 && foot.test(text)
  return foot.test(text) || translatedFoot.test(text) || prompt.test(text)
}
