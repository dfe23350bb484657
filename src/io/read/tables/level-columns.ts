import { show } from "../../../shared/checks"
import { inOrder, type Field } from "../../forest"
import { findField } from "../../names"
import { countLinks, lineageOf, linkByCodes } from "../codes"
import { checkUniqueIds, forTrial, type Context, type Parsed } from "../context"
import { treeFromPaths } from "../path-tree"
import { findCaption, findFooter, findName, holdsCodes, textIn, valuesIn, without } from "./columns"
import type { Table } from "./columns"
import { pairLevels, type Level, type LevelColumns } from "./level-headers"
import { findLeaves, findTopLevel } from "./level-neighbours"
import { clearPlaceholders, pathRows, trailReader } from "./level-rows"

export function treeFromLevels(table: Table, structure: LevelColumns, context: Context): Parsed {
  const { id, columns } = structure
  const stated = pairLevels(table, columns)
  const isOpen = !id && table.rows.length > 0
  const levels = [...(isOpen ? findTopLevel(table, stated, context) : []), ...stated]
  clearPlaceholders(table.rows, levels, context)
  // The code of one level stays a column too for an entity that asks for it.
  const unasked = levels
    .map(({ code }) => code)
    .filter((f) => !context.hints.isSpokenFor?.(f?.name ?? ""))
  const others = without(table, ...levels.map(({ name }) => name), ...unasked)
  const hasCodes = levels.some(({ code }) => code)
  const coded = !hasCodes && treeFromCodedLevels(others, levels, id, context)
  if (coded) return coded

  const named = id ? findName(others.fields, context) : findLeaves(others, levels, context)
  const label = named ?? { name: "name", index: levels[0].name.index }
  const codeName = findField(others.fields, "code") ? "level code" : "code"
  const code = hasCodes ? { name: codeName, index: table.fields.at(-1)!.index + 1 } : undefined
  const fields = [...(named ? [] : [label]), ...(code ? [code] : []), ...others.fields]
  const footer = findFooter(table.rows)
  if (footer) {
    const fate = hasCodes ? "Skipped, because" : "Read as a node, although"
    context.ledger.note(footer.line, `${fate} it looks like a total or a note.`)
  }
  const body = footer && hasCodes ? table.rows.slice(0, -1) : table.rows
  const rows = pathRows(body, levels, named, context)
  const parsed = treeFromPaths(rows, { fields, id, label, code }, context)
  return !id && code && identifiesAll(code, parsed) ? { ...parsed, id: code } : parsed
}

function identifiesAll(code: Field, { roots }: Parsed): boolean {
  const codes = Array.from(inOrder(roots), ([node]) => textIn(node, code))
  return !codes.includes("") && new Set(codes).size === codes.length
}

/** Levels that hold only codes, with a row and a name for each code. Undefined for any others. */
function treeFromCodedLevels(
  others: Table,
  levels: Level[],
  id: Field | undefined,
  context: Context,
): Parsed | undefined {
  const { fields, rows } = others
  if (!levels.every(({ name }) => holdsCodes(rows, name))) return undefined
  // "TV" and "Q1" are names too, so only plain numbers make a name of just any other column.
  const deepest = valuesIn(rows, levels.at(-1)!.name)
  if (!deepest.some((text) => /\d/.test(text))) return undefined
  const areNumbers = deepest.every((text) => /^[\d.-]+$/.test(text))
  // An export has "Level 1" too, and there the levels are the names whatever they look like.
  const isAsExported = levels.every(({ name }) => /^Level \d+$/.test(name.name))
  const { isSpokenFor = (): boolean => isAsExported } = context.hints
  const spare = without(others, id, ...fields.filter(({ name }) => isSpokenFor(name)))
  const label = findName(fields, context) ?? (areNumbers && findCaption(spare, context))
  if (!label || holdsCodes(rows, label)) return undefined

  const trails = rows.map(trailReader(levels, forTrial(context)))
  const codes = trails.map(({ path }) => path.join(" > "))
  const lineage = lineageOf(codes, ">")
  const { found, missing } = countLinks(lineage)
  if (found <= missing || new Set([...codes, ""]).size <= codes.length) return undefined
  const code = {
    name: findField(fields, "code") ? "level code" : "code",
    index: levels[0].name.index,
  }
  rows.forEach(({ cells }, at) => (cells[code.index] = trails[at].path.at(-1)))
  context.warnings.push(`The levels were read as codes, and ${show(label.name)} as their names.`)
  const roots = linkByCodes(rows, codes, lineage, context)
  return checkUniqueIds({ roots, fields: [code, ...fields], id, label }, context)
}
