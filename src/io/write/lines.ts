import { invalidInput } from "../../shared/checks"
import { cellText } from "../cells"
import { inOrder, type Forest } from "../forest"
import { fold, labelNames } from "../names"
import type { WriteOptions } from "../options"
import { withIds } from "./choose-fields"
import { namedPaths } from "./named-paths"

const escapes: Record<string, string> = { "\n": "n", "\r": "r", "\t": "t", '"': '"', "\\": "\\" }
const unprintable = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\ufeff]/u
/** What a reader could take for a quote, a comment, a bullet, an indent, a column, an id or JSON. */
const syntax =
  /^$|^[\s"`#[{<\u2500-\u257f]|^[+\\]-|^[-*+•◦▪‣●○■](?:\s|$)|\s$|[>|;]|\s#|\s\s|,\S|^\S+\s+[:–-](?:\s|$)|^\d+[:,]|^(?:sep=|insert into|\$ tree|folder path|volume serial|={3})/i

function quote(text: string): string {
  const escaped = text.replace(new RegExp(`["\\\\]|${unprintable.source}`, "gu"), (mark) =>
    escapes[mark] ? `\\${escapes[mark]}` : `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`,
  )
  return `"${escaped}"`
}

function spell(text: string): string {
  return syntax.test(text) || unprintable.test(text) ? quote(text) : text
}

export function* writePaths(source: Forest, options: WriteOptions): Generator<string> {
  const forest = (options.ids ?? source.id) ? withIds(source, "id") : source
  const { id, label, fields } = forest
  if (fields.some((field) => field !== id && field !== label && !field.isKey)) {
    throw invalidInput("Paths hold only names and ids. Drop fields, or use another format.")
  }
  const separator = options.separator?.trim() || (options.separator ?? ">")
  const spellName = (name: string): string =>
    `${name} `.includes(separator) || mayMislead(name, forest) ? quote(name) : spell(name)
  for (const [{ cells }, path] of namedPaths(forest, "Paths", spellName)) {
    const key = id && cellText(cells[id.index])!
    const lead = key ? `${/\s|"/.test(key) ? quote(key) : spell(key)} : ` : ""
    yield `${lead}${path.join(` ${separator} `)}\n`
  }
}

export function* writeOutline(forest: Forest, { indent = 2 }: WriteOptions): Generator<string> {
  const { label, id } = forest
  if (!label) return
  const fields = [label, ...forest.fields.filter((field) => field !== label)]
  const step = indent === "\t" ? indent : " ".repeat(indent)
  if (fields.length > 1) {
    // By these two names a reader knows the header and the ids, whatever the entity.
    const isFree = (name: string): boolean => fields.every((field) => fold(field.name) !== name)
    const usual = new Map([[label, "name"]]).set(id!, "id")
    const names = fields.map((field) => {
      const name = usual.get(field)
      return name && isFree(name) ? name : spell(field.name)
    })
    yield `${names.join(" | ")}\n`
  }
  for (const [{ cells }, level] of inOrder(forest.roots)) {
    const values = fields.map((field) => {
      const text = cellText(cells[field.index], field)
      if (text === null) return field === label ? '""' : ""
      return fields.length === 1 && mayMislead(text, forest) ? quote(text) : spell(text)
    })
    yield `${step.repeat(level)}${values.join(" | ").trim()}\n`
  }
}

/** Whether a line with this name could be taken for a header, or in a flat list for a child. */
function mayMislead(name: string, { levels }: Forest): boolean {
  if (levels === 1 && /^\d+\.\d[\d.)]*\s/.test(name)) return true
  const parts = name.split(",").map(fold)
  const mayLinkRows = (part: string): boolean =>
    /parent|^pid$|path$|^breadcrumb|subcategory|^[lct][a-z]*\d/.test(part)
  return parts.some((part) => labelNames.includes(part) || (parts.length > 1 && mayLinkRows(part)))
}
