export interface Line {
  text: string
  number: number
  /** Where the link on a line of Markdown leads. */
  url?: string
}

export function countBreaks(text: string): number {
  const breaks = /\r\n?|\n/g
  let count = 0
  while (breaks.test(text)) count++
  return count
}

export function lineAt(text: string, position: number): number {
  return countBreaks(text.slice(0, position)) + 1
}

export function* filledLines(text: string): Generator<Line> {
  const breaks = /\r\n?|\n/g
  for (let start = 0, number = 1; start < text.length; number++) {
    const found = breaks.exec(text)
    const line = text.slice(start, found?.index).trimEnd()
    start = found ? breaks.lastIndex : text.length
    if (line !== "") yield { text: line, number }
  }
}

const sampleSize = 1000

/** The first lines, from which the shape of all is judged. */
export function sampleOf(lines: Iterable<Line>, size = sampleSize): Line[] {
  const sample: Line[] = []
  for (const line of lines) if (sample.push(line) === size) break
  return sample
}

export function isMost<T>(items: readonly T[], test: (item: T) => boolean): boolean {
  return items.filter(test).length > items.length / 2
}

// Shopify writes `id : path` and Google `id - path`. A dash is common in names, so it needs a digit.
const idStyles: [string, RegExp][] = [
  [" : ", /^(?:"(?:[^"\\]|\\.){0,999}"|[^\s>"]+)\s+: /],
  [" - ", /^(?=\S{0,99}\d)[^\s>"]+\s+[-–]\s/],
  ["\t", /^[^\s>"]+ *\t\s*[^\s>]/],
  [" | ", /^[^\s>"]+ +\| /],
  [":", /^\d+: /],
  [",", /^\d+,(?!\d)/],
  [";", /^\d+;/],
]

export function detectIdSeparator(sample: Line[]): string | undefined {
  return idStyles.find(([, style]) => isMost(sample, ({ text }) => style.test(text.trim())))?.[0]
}

/** Word puts an "o" and a tab before the items of the second level. */
export const bullet = /^(?:[-*+•◦▪‣●○■]\s|o\t)\s*/

/** A bullet or a number, and the box of a task. */
export const listMarker = /^(?:[-*+•]|\d{1,9}[.)])\s+(?:\[[ xX]\]\s+)?/

// Box lines, as `tree` prints them, indent too.
const indentation = /^[\s│├└─]*/
const tabWidth = 4

export function indentOf(text: string): { width: number; rest: string } {
  const [indent] = indentation.exec(text)!
  const tabs = indent.includes("\t") ? indent.length - indent.replaceAll("\t", "").length : 0
  return { width: indent.length + tabs * (tabWidth - 1), rest: text.slice(indent.length) }
}
