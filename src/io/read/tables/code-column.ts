import { show } from "../../../shared/checks"
import { isBlank } from "../../cells"
import type { Field, ForestNode } from "../../forest"
import { countLinks, isCode, isNumbering, lineageOf, linkByCodes } from "../codes"
import { checkUniqueIds, type Context, type Parsed } from "../context"
import { findCaption, splitHeader, textIn, without, type Table } from "./columns"

/** Rows that are linked by codes such as 1, 1.1 and 1.2. */
export interface CodeColumn {
  kind: "codes"
  id?: Field
  code: Field
  separator?: string
  /** A warning, where the evidence is thin. */
  guess?: string
}

export function guessCodeColumn(table: Table, context: Context): CodeColumn | undefined {
  const { separator } = context.options
  for (const code of table.fields) {
    const rows = withoutFootnotes(table.rows, code)
    const isTitled = splitHeader(code.name).role === "code"
    const pattern = isTitled ? /^\S+$/ : /^(?:\d+|[A-Z]+)(?:\.\d+)*\.?$/
    const fits = (row: ForestNode): boolean =>
      (isTitled || typeof row.cells[code.index] === "string") && pattern.test(textIn(row, code))
    if (/^[\d.]+$/.test(code.name) || !rows.every(fits)) continue

    const codes = rows.map((row) => textIn(row, code))
    const lineage = lineageOf(codes, separator)
    const { found, missing } = countLinks(lineage)
    if (found <= missing || !findCaption(without(table, code), context)) continue
    const isDotted = lineage.separator === "." || separator !== undefined
    if (isTitled && isDotted) return { kind: "codes", code, separator }
    const isLikely =
      lineage.separator === undefined
        ? /code/i.test(code.name) && codes.every(({ length }) => length > 1)
        : isTitled || code.index === 0 || codes.some((each) => /\..+\./.test(each))
    const isRegular =
      isTitled && lineage.separator !== undefined ? missing === 0 : isNumbering(codes, lineage)
    if (isLikely && isRegular && codes.every(isCode)) {
      const guess = `The rows were nested by the codes in ${show(code.name)}.`
      return { kind: "codes", code, separator, guess }
    }
  }
  return undefined
}

export function treeFromCodes(table: Table, column: CodeColumn, context: Context): Parsed {
  const { code, id = code, separator } = column
  const rows = withoutFootnotes(table.rows, code)
  for (const { line } of table.rows.slice(rows.length)) {
    context.ledger.note(line, "Skipped as a note below the table.")
  }
  const codes = rows.map((row) => textIn(row, code))
  const lineage = lineageOf(codes, separator)
  const roots = linkByCodes(rows, codes, lineage, context)
  if (roots.length === rows.length && rows.length > 1) {
    context.warnings.push(`No code in ${show(code.name)} extends another, so all nodes are roots.`)
  } else if (lineage.separator === undefined && codes.some((each) => each.includes("."))) {
    context.warnings.push("Each digit was taken for a level, so that 1.11 is a child of 1.1.")
  }
  const label = findCaption(without(table, code, id), context) ?? code
  const parsed = { roots, fields: table.fields, id, label }
  return id === code ? parsed : checkUniqueIds(parsed, context)
}

/** A source or a remark at the end has one cell, and no code. */
function withoutFootnotes(rows: ForestNode[], code: Field): ForestNode[] {
  const isNote = (row: ForestNode): boolean =>
    !/^\S+$/.test(textIn(row, code)) && row.cells.filter((cell) => !isBlank(cell)).length === 1
  const end = rows.findLastIndex((row) => !isNote(row)) + 1
  return end === rows.length || end === 0 ? rows : rows.slice(0, end)
}
