import type { Context } from "../context"
import { detectIdSeparator, filledLines, indentOf, listMarker, sampleOf, type Line } from "./lines"

/** `#1` or `#sale items`, as opposed to `# note`, `#----`, `#Version: 2` or `#more to come`. */
const nameWithHash = /^#(?:(?!\d+[-./]\d+[-./]\d)\d|\p{L}[^\s:=]*(?: [^\s:=]+)?$)/u
/** Where a path goes on, more words will do. */
const rootWithHash = /^#\p{Lu}[^:=]*$/u

const remarks = {
  comment: "Skipped as a comment. To read it as a name or a heading, set comments to false.",
  name: "Read as a name that starts with #. To skip it, set comments to true.",
}

/** The lines that are neither blank nor comments. The ledger hears of each doubtful choice. */
export function* contentLines(text: string, context: Context): Generator<Line> {
  const { options, ledger } = context
  const { comments, separator = ">" } = options
  const plain = sampleOf(filledLines(text)).filter((line) => !startsWithHash(line))
  const hasIds = startWithIds(plain, context)
  const firstName = (line: string): string => line.split(separator, 1)[0].split(/[|\t]/)[0].trim()
  const roots = new Set(plain.map((line) => firstName(line.text)))
  let isAtTop = true

  for (const [line, next] of withNext(filledLines(text))) {
    if (startsWithHash(line) && comments !== false) {
      const { width, rest } = indentOf(line.text)
      const name = firstName(rest)
      const below = next && indentOf(next.text)
      const isParent =
        !hasIds &&
        (rest.includes(separator) ||
          (below !== undefined && (below.width > width || firstName(below.rest) === name)))
      const looksLikeName =
        nameWithHash.test(name) || (rest.includes(separator) && rootWithHash.test(name))
      const mayBeName = !comments && !hasIds && looksLikeName
      const isNumbered = /^#\d/.test(name)
      const isSwitchedOff = roots.has(name.slice(1))
      const isTitle = isAtTop && !isParent && !isNumbered && plain.length > 0
      if (!mayBeName || isSwitchedOff || isTitle) {
        const isHeading = /^#{2,6} +[^\s#]/.test(rest) || listMarker.test(below?.rest ?? "")
        const isPreface = isAtTop && !mayBeName && !isHeading && !(isParent && name !== "#")
        if (comments || isPreface) ledger.accept(line.number)
        else ledger.note(line.number, remarks.comment)
        continue
      }
      if (!isNumbered) ledger.note(line.number, remarks.name)
    }
    isAtTop = false
    yield line
  }
}

function startsWithHash({ text }: Line): boolean {
  return text.trimStart()[0] === "#"
}

/** Where lines start with ids, none starts with a name. */
function startWithIds(lines: Line[], { options }: Context): boolean {
  const { idSeparator, separator = ">" } = options
  if (idSeparator !== undefined) return idSeparator !== false
  const found = detectIdSeparator(lines)
  if (found === " : " || found === " - ") return true
  return found !== undefined && lines.some(({ text }) => text.includes(separator))
}

function* withNext(lines: Iterable<Line>): Generator<[Line, Line?]> {
  let last: Line | undefined
  for (const line of lines) {
    if (last) yield [last, line]
    last = line
  }
  if (last) yield [last]
}
