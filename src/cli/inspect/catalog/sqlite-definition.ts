// SQLite has no catalog of checks, collations or the names of constraints, only the text of CREATE.
import type { Link, Table, TableColumn } from "./table"

const token =
  /--[^\n]*|\/\*.*?(?:\*\/|$)|'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]|[\w$\P{ASCII}]+|./gsu

/** The words of some SQL, without comments. All that is in parentheses counts as one word. */
function wordsOf(sql: string, keepsSpaces = false): string[] {
  const words: string[] = []
  let depth = 0
  for (const [found] of sql.matchAll(token)) {
    const text = /^(--|\/\*)/.test(found) ? " " : found
    if (depth > 0) words[words.length - 1] += text
    else if (keepsSpaces || text.trim()) words.push(text)
    depth += Number(text === "(") - Number(text === ")")
  }
  return words
}

/** The words of each item in a list such as `(a, b DESC)`. */
function itemsOf(list: string): string[][] {
  const items: string[][] = [[]]
  for (const word of wordsOf(inside(list))) {
    if (word === ",") items.push([])
    else items.at(-1)!.push(word)
  }
  return items
}

function inside(group: string): string {
  return group.slice(1, -1).trim()
}

function unquote(word: string): string {
  if (word.startsWith("[")) return word.slice(1, -1)
  return /^["'`]/.test(word) ? word.slice(1, -1).replaceAll(word[0] + word[0], word[0]) : word
}

/** The values of a list such as `('a', 'b')`. */
export function valuesOf(list: string): string[] {
  return itemsOf(list).map(([word = ""]) => unquote(word))
}

export function withoutParentheses(sql: string): string {
  const [first, ...rest] = wordsOf(sql)
  return first?.startsWith("(") && rest.length === 0 ? withoutParentheses(inside(first)) : sql
}

/** The WHERE of a CREATE INDEX. */
export function conditionOf(definition: string): string | undefined {
  const words = wordsOf(definition, true)
  const start = words.findIndex((word) => /^where$/i.test(word)) + 1
  return start ? words.slice(start).join("").trim() : undefined
}

/** Completes a table by its CREATE TABLE. */
export function readDefinition(table: Table, definition: string): void {
  const words = wordsOf(definition)
  const body = words.findIndex((word) => word.startsWith("("))
  // The catalog gives numbers and made-up names for these.
  for (const key of table.foreignKeys) key.name = undefined
  for (const index of table.indexes) if (index.kind === "unique constraint") index.name = undefined

  // The columns come first.
  itemsOf(words[body]).forEach((item, place) => readItem(table, item, table.columns[place]))
  const options = words
    .slice(body + 1)
    .join(" ")
    .toUpperCase()
  table.extras.push(...(options.match(/STRICT|WITHOUT ROWID/g) ?? []))
}

function readItem(table: Table, words: string[], column?: TableColumn): void {
  const keywords = words.map((word) => word.toUpperCase())
  let columns = column ? [column.name] : []
  let foreignKey: Link | undefined
  const isOnColumns = (other: { columns: string[] }): boolean =>
    String(other.columns).toLowerCase() === String(columns).toLowerCase()

  for (let at = column ? 1 : 0; at < words.length; at++) {
    const [keyword, next = ""] = [keywords[at], words[at + 1]]
    const start = keywords[at - 3] === "FOREIGN" ? at - 3 : at
    const name = keywords[start - 2] === "CONSTRAINT" ? unquote(words[start - 1]) : undefined
    if ((keyword === "KEY" || keyword === "UNIQUE") && next.startsWith("("))
      columns = valuesOf(next)

    if (keyword === "CHECK") {
      // This is how TypeORM writes a "simple-enum", and it reads no other spelling as one.
      const isEnum = words.slice(1, at + 1).join(" ") === "varchar CHECK"
      const [subject, operator, list] = wordsOf(inside(next))
      if (column && isEnum && subject === words[0] && subject[0] === '"' && operator === "IN") {
        column.choices = valuesOf(list)
      } else table.checks.push({ name, kind: "check", expression: inside(next) })
    } else if (keyword === "UNIQUE") {
      const index = table.indexes.find((i) => i.kind === "unique constraint" && isOnColumns(i))
      if (index) index.name ??= name
    } else if (keyword === "REFERENCES") {
      foreignKey = table.foreignKeys.find(
        (key) => isOnColumns(key) && key.target.toLowerCase() === unquote(next).toLowerCase(),
      )
      if (foreignKey) foreignKey.name = name
    } else if (keyword === "INITIALLY" && foreignKey && keywords[at - 2] !== "NOT") {
      if (keywords[at + 1] === "DEFERRED") foreignKey.deferrable = "INITIALLY DEFERRED"
    } else if (keyword === "CONFLICT") {
      table.extras.push(`ON CONFLICT ${keywords[at + 1]} for "${columns.join('", "')}"`)
    } else if (keyword === "COLLATE" && column) {
      column.collation = unquote(next)
    } else if (keyword === "AS" && column) {
      column.computed = { expression: inside(next), isStored: keywords[at + 2] === "STORED" }
    }
  }
}
