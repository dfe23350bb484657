// Columns beside the levels that a person would read as further levels.
import { show } from "../../../shared/checks"
import type { Field } from "../../forest"
import { fold } from "../../names"
import type { Context } from "../context"
import { findName, textIn, valuesIn, type Table } from "./columns"
import type { Level } from "./level-headers"

const topNames = /^(?:root|department|division|top(?:level|category))$/
const leafNames = /^(?:item|product|article|leaf)(?:name|title)?$/

/** A column such as "Department", right before the first level. */
export function findTopLevel(table: Table, levels: Level[], context: Context): Level[] {
  const [{ name, code = name }] = levels
  const before = table.fields.find(({ index }) => index === Math.min(name.index, code.index) - 1)
  const isTop = before && topNames.test(fold(before.name)) && textIn(table.rows[0], before) !== ""
  return isTop && claim(before, context) ? [{ name: before }] : []
}

/** The column of the names below the last level. `others` are the columns that are no levels. */
export function findLeaves(others: Table, levels: Level[], context: Context): Field | undefined {
  const { fields, rows } = others
  const named = findName(fields, context)
  if (named) return named
  const after = fields.filter(
    (field) => field.index > levels.at(-1)!.name.index && valuesIn(rows, field).length > 0,
  )
  // A title describes its row's level, unless the levels do not tell the rows apart.
  const trails = (): string[] => rows.map((row) => levels.map((l) => textIn(row, l.name)).join(""))
  const title = after.find(({ name }) => /^(?:title|label)$/.test(fold(name)))
  const isNeeded = (all: string[]): boolean =>
    all.some((trail, at) => trail === "" || trail === all[at - 1])
  const found =
    after.findLast(({ name }) => leafNames.test(fold(name))) ??
    (title && isNeeded(trails()) ? title : undefined)
  return found && claim(found, context) ? found : undefined
}

/** False where the options list the levels, or the entity has a use for the column. */
function claim({ name }: Field, { options, hints, warnings }: Context): boolean {
  if (options.levelColumns || hints.isSpokenFor?.(name)) return false
  warnings.push(`${show(name)} was read as a level. To choose the levels, set levelColumns.`)
  return true
}
