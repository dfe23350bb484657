export interface Line {
  text: string
  number: number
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

/** The lines that are neither blank nor comments. */
export function* contentLines(text: string): Generator<Line> {
  const breaks = /\r\n?|\n/g
  for (let start = 0, number = 1; start < text.length; number++) {
    const found = breaks.exec(text)
    const line = text.slice(start, found?.index).trimEnd()
    start = found ? breaks.lastIndex : text.length
    if (line !== "" && line.trimStart()[0] !== "#") yield { text: line, number }
  }
}

const sampleSize = 1000

/** The first lines, from which the shape of all is judged. */
export function sampleLines(text: string): Line[] {
  const sample: Line[] = []
  for (const line of contentLines(text)) if (sample.push(line) === sampleSize) break
  return sample
}

export function isMost<T>(items: readonly T[], test: (item: T) => boolean): boolean {
  return items.filter(test).length > items.length / 2
}

// Box lines, as `tree` prints them, indent too.
const indentation = /^[\s│├└─]*/
const tabWidth = 4

export function indentOf(text: string): { width: number; rest: string } {
  const [indent] = indentation.exec(text)!
  const tabs = indent.includes("\t") ? indent.length - indent.replaceAll("\t", "").length : 0
  return { width: indent.length + tabs * (tabWidth - 1), rest: text.slice(indent.length) }
}
