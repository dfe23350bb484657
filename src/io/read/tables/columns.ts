// What the headers and the values of single columns give away.
import { cellText, isBlank } from "../../cells"
import type { Field, ForestNode } from "../../forest"
import { findField, labelNames } from "../../names"
import { isCode } from "../codes"
import type { Context } from "../context"
import { isMost } from "../lines/lines"

/** A table's columns, and its rows without the header. */
export interface Table {
  fields: Field[]
  rows: ForestNode[]
}

export type Role = "code" | "name" | "note"

const roleWords: [Role, RegExp][] = [
  ["code", /^(?:code|cd|id|no|nr|num|number|key|wbs)$/],
  ["name", /^(?:name|nm|title|label)$/],
  ["note", /^(?:description|descr?|text)$/],
]

/** "Level 1 Code" is the code of "level1". */
export function splitHeader(header: string): { stem: string; role?: Role } {
  const spaced = header.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, " ").toLowerCase()
  const words = spaced.replace(/(?:code|name|title)$/, " $&").match(/[\p{L}\p{M}]+|\d+/gu) ?? []
  const roles = words.map((word) => roleWords.find(([, pattern]) => pattern.test(word))?.[0])
  const at = roles.findLastIndex(Boolean)
  return { stem: words.filter((_, each) => each !== at).join(""), role: roles[at] }
}

export function textIn({ cells }: ForestNode, { index }: Field): string {
  return cellText(cells[index]) ?? ""
}

/** The values of a column, without the empty ones. */
export function valuesIn(rows: ForestNode[], field: Field): string[] {
  return rows.map((row) => textIn(row, field)).filter(Boolean)
}

export function holdsCodes(rows: ForestNode[], field: Field): boolean {
  const last = findFooter(rows)
  return rows.every((row) => row === last || isCode(textIn(row, field) || "0"))
}

/** The last row, if it starts as a total or a note does. */
export function findFooter(rows: ForestNode[]): ForestNode | undefined {
  const start = cellText(rows.at(-1)?.cells.find((cell) => !isBlank(cell))) ?? ""
  return /^(?:(?:grand )?total:?$|(?:source|notes?):)/i.test(start) ? rows.at(-1) : undefined
}

/** The column that is called as the entity's label is. */
export function findName(fields: Field[], { hints }: Context): Field | undefined {
  return findField(fields, ...(hints.label.length > 0 ? hints.label : ["name"]))
}

export function findLabel(fields: Field[], { hints }: Context): Field | undefined {
  return findField(fields, ...hints.label, ...labelNames)
}

/** Codes are no names, so beside them any column of words will do. */
export function findCaption({ fields, rows }: Table, context: Context): Field | undefined {
  const withRole = (role: Role): Field | undefined =>
    fields.find(({ name }) => splitHeader(name).role === role)
  const holdsWords = (field: Field): boolean =>
    field.name !== "" &&
    isMost(
      valuesIn(rows.slice(0, 100), field),
      (text) => /\p{L}/u.test(text) && !(/\d/.test(text) && isCode(text)),
    )
  return (
    findLabel(fields, context) ?? withRole("name") ?? withRole("note") ?? fields.find(holdsWords)
  )
}

export function without({ fields, rows }: Table, ...used: (Field | undefined)[]): Table {
  return { fields: fields.filter((field) => !used.includes(field)), rows }
}
