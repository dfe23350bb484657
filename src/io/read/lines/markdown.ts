import type { Context } from "../context"
import { filledLines, indentOf, isMost, listMarker, sampleOf, type Line } from "./lines"

const heading = /^ {0,3}(#{1,6})[ \t]+(?=\S)/
const underline = /^(?:={3,}|-{3,})$/
const fence = /^\s*(?:```|~~~)/
const rule = /^[-*_= ]{3,}$/
const notAName = /^(?:[>|<]|!\[|\[[^\]]*\]:)/
const sentence = /\s\S+\s.*[.:!?]$|^.{100}/
const link = /\[([^[\]]+)\]\(((?:[^()\s]|\([^()\s]{0,200}\)){0,2000})(?:\s[^()]{0,200})?\)/g
const entities: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', nbsp: " " }
const deepestHeading = 6

const isItem = ({ text }: Line): boolean => listMarker.test(indentOf(text).rest)
const levelOf = ({ text }: Line): number | undefined => heading.exec(text)?.[1].length

const isMarkdownFile = (extension: string): boolean => /^\.(?:md|markdown)$/.test(extension)

/** With the space that people leave out of headings such as `##Fruit`. */
export function spaceHeadings(text: string, extension: string): string {
  const sample = sampleOf(filledLines(text))
  const cramped = sample.filter((line) => /^#{1,6}\p{L}/u.test(line.text))
  const hasLevels = new Set(cramped.map((line) => line.text.search(/[^#]/))).size > 1
  const hasLists = isMarkdownFile(extension) && cramped.length > 0 && sample.some(isItem)
  const areHeadings = (hasLevels || hasLists) && !sample.some(levelOf)
  return areHeadings ? text.replace(/^#{1,6}(?=\p{L})/gmu, "$& ") : text
}

/** Whether lines that start with # are headings here, and not comments. */
export function isMarkdown(text: string, extension: string, context: Context): boolean {
  const { options } = context
  if (options.comments) return false
  const sample = sampleOf(filledLines(text))
  const headings = sample.filter(levelOf)
  const others = sample.filter((line) => !levelOf(line))
  const isUnderlined = others.some((line, at) => at > 0 && /^={3,}$/.test(line.text))
  if (isMarkdownFile(extension)) {
    return headings.length > 0 || isUnderlined || others.some(isItem)
  }
  if (headings.length === 0) return isUnderlined && others.some(isItem)
  if (options.comments === false) return true
  const hasLevels = new Set(headings.map(levelOf)).size > 1
  const isSpread = others.length > 0 && headings.at(-1)!.number > others[0].number
  const isOutline = others.some((line) => indentOf(line.text).width > 0)
  // Without headings, a list of bare names would have no levels at all.
  const startsGroups = levelOf(sample[0]) && isSpread && !isOutline && !others.some(isItem)
  if (startsGroups && !hasLevels) {
    context.warnings.push("Lines with # were read as headings. To skip them, set comments to true.")
    return true
  }
  if (hasLevels) {
    const hasText =
      others.length === 0 ||
      isSpread ||
      levelOf(headings[0])! < levelOf(headings.at(-1)!)! ||
      others.some((line) => sentence.test(line.text))
    return others.some(isItem) || (hasText && !isOutline)
  }
  return (
    isMost(others, isItem) &&
    (levelOf(headings[0])! > 1 || (isSpread && !isItem(sample[0]) && headings.length > 1))
  )
}

export function hasHeadings(text: string): boolean {
  return sampleOf(filledLines(text)).some((line) => levelOf(line) || underline.test(line.text))
}

/** The headings and list items, as the lines of an indented outline. */
export function* markdownLines(text: string, context: Context): Generator<Line> {
  const sample = sampleOf(blocksOf(text, context))
  const plain = sample.filter((line) => !levelOf(line) && !isItem(line))
  // Bare lines under headings are names, unless there is a list for those or they read as prose.
  const hasProse =
    plain.some((line) => sentence.test(line.text)) || (sample.some(isItem) && sample.some(levelOf))

  const open: number[] = []
  for (const line of blocksOf(text, context)) {
    const { width, rest } = indentOf(line.text)
    const level = levelOf(line)
    if (!level && !isItem(line) && hasProse) {
      skip(line, context)
      continue
    }
    const rank = level ?? deepestHeading + 1 + width + (isItem(line) ? 0.5 : 0)
    while (open.length > 0 && open.at(-1)! >= rank) open.pop()
    const source = level
      ? line.text.replace(heading, "").replace(/\s(?:#+|\{#[\w-]+\})$/, "")
      : rest.replace(listMarker, "")
    const url = source.matchAll(link).next().value?.[2]
    yield { text: " ".repeat(open.length) + plainText(source), number: line.number, url }
    open.push(rank)
  }
}

/** The lines that may be nodes. An underlined heading is given with its # marks. */
function* blocksOf(text: string, context: Context): Generator<Line> {
  let held: Line | undefined
  let closing: RegExp | undefined
  for (const line of filledLines(text)) {
    const rest = line.text.trim()
    const above = held?.number === line.number - 1 && !levelOf(held) && !isItem(held) && held
    if (above && underline.test(line.text)) {
      held = { ...above, text: `${rest[0] === "=" ? "#" : "##"} ${above.text.trim()}` }
      context.ledger.accept(line.number)
      continue
    }
    if (held) yield held
    held = undefined
    const opened = closing ? undefined : endOfBlock(line, text)
    if (closing || opened || notAName.test(rest)) skip(line, context)
    else if (rule.test(rest)) context.ledger.accept(line.number)
    else held = line
    closing = closing?.test(rest) ? undefined : (closing ?? opened)
  }
  if (held) yield held
}

/** For a line that opens code, a comment or front matter, what closes it. */
function endOfBlock({ text, number }: Line, all: string): RegExp | undefined {
  if (fence.test(text)) return fence
  if (text.trimStart().startsWith("<!--") && !text.includes("-->")) return /-->/
  return number === 1 && /^---\s+[\w-]+:/.test(all) ? /^(?:---|\.\.\.)$/ : undefined
}

function skip({ number }: Line, { ledger }: Context): void {
  ledger.note(number, "Skipped, because it is neither a heading nor an item of a list.")
}

function plainText(source: string): string {
  return source
    .replace(link, "$1")
    .split(/`([^`]+)`/)
    .map((part, at) =>
      at % 2 === 1
        ? part
        : part
            .replace(
              /(?<![\w\\*])(\*{1,3}|_{1,2})([^\s*_][^*_]*)(?<![\s\\])\1(?![\w*]|\.\w)/g,
              "$2",
            )
            .replace(/\\([*_#[\]().!+-])/g, "$1")
            .replace(/&(amp|lt|gt|quot|nbsp);/g, (_, name: string) => entities[name]),
    )
    .join("")
    .trim()
}
