// Nested objects may be of several kinds, such as states and cities, and may name parents as well.
import { show } from "../../../shared/checks"
import { cellText, isBlank } from "../../cells"
import { inOrder, type Field, type ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import { findField, labelNames, parentNames } from "../../names"
import { checkUniqueIds, type Context, type Parsed } from "../context"
import type { Nested } from "./nested"
import { labelKeyOf } from "./node-objects"

export function reconcile(parsed: Nested, keys: string[], context: Context): Parsed {
  const isMixed = keys.length > 1 || !["children", ...context.hints.children].includes(keys[0])
  const named = isMixed ? withOneLabel(parsed, context) : parsed
  checkParents(named, context)
  checkBareNames(named, parsed.bare, context)
  const { id } = named
  if (
    keys.length > 0 &&
    isMixed &&
    id &&
    !context.options.idColumn &&
    repeatsAcrossLevels(named, id)
  ) {
    context.warnings.push(`${show(id.name)} repeats from level to level, so it is no id.`)
    return { ...named, id: undefined }
  }
  return checkUniqueIds(named, context)
}

/** With the names of all levels in one field, where those have keys such as `stateName` and `cityName`. */
function withOneLabel(parsed: Parsed, context: Context): Parsed {
  const { roots, fields } = parsed
  const labelOf = ({ cells }: ForestNode): Field | undefined => {
    const given = fields.filter(({ index }) => cells[index] !== undefined)
    const members = Object.fromEntries(given.map(({ name, index }) => [name, cells[index]]))
    const key = labelKeyOf(members, context)
    return given.find(({ name }) => name === key)
  }
  const label = labelOf(roots[0])
  if (!label) return parsed
  const emptied = new Set<Field>()
  for (const [node] of inOrder(roots)) {
    const own = node.cells[label.index] === undefined && labelOf(node)
    if (!own) continue
    node.cells[label.index] = node.cells[own.index]
    node.cells[own.index] = undefined
    emptied.add(own)
  }
  if (emptied.size === 0) return parsed
  for (const [{ cells }] of inOrder(roots)) {
    for (const field of emptied) if (cells[field.index] !== undefined) emptied.delete(field)
  }
  return { ...parsed, label, fields: fields.filter((field) => !emptied.has(field)) }
}

function repeatsAcrossLevels({ roots }: Parsed, id: Field): boolean {
  const levels = new Map<string, number>()
  for (const [{ cells }, level] of inOrder(roots)) {
    if (isBlank(cells[id.index])) continue
    const key = cellText(cells[id.index])!
    if ((levels.get(key) ?? level) !== level) return true
    levels.set(key, level)
  }
  return false
}

function textOf(node: ForestNode | undefined, field: Field): string | null {
  return cellText(node?.cells[field.index])
}

function checkParents({ roots, fields, id }: Parsed, { hints, ledger }: Context): void {
  const parent = findField(fields, ...hints.parent, ...parentNames)
  if (!id || !parent) return
  const ids = new Set(Array.from(inOrder(roots), ([node]) => textOf(node, id)))
  const path: ForestNode[] = []
  for (const [node, level] of inOrder(roots)) {
    path[level] = node
    const stated = textOf(node, parent)
    const agrees = stated === textOf(path[level - 1], id) || stated === textOf(node, id)
    if (stated && ids.has(stated) && !agrees) {
      ledger.note(node.line, `${show(parent.name)} disagrees with the nesting, which was followed.`)
    }
  }
}

/** A mere name among children is a leaf, unless it is meant to point at an object at the top. */
function checkBareNames({ roots, fields, id }: Parsed, bare: ForestNode[], context: Context): void {
  if (bare.length === 0) return
  const key = id ?? findField(fields, "key")
  const name = findField(fields, ...context.hints.label, ...labelNames)
  const ids = new Set(key && roots.map((root) => textOf(root, key)))
  const names = new Set(name && roots.map((root) => textOf(root, name)))
  for (const { cells, line } of bare) {
    const text = cells.find((cell) => cell !== undefined) as string
    if (ids.has(text)) {
      const remedy = "Nest the objects, or give each the id of its parent."
      throw errorAt(line, `The child ${show(text)} is the id of a root. ${remedy}`, context.unit)
    }
    if (names.has(text)) context.ledger.note(line, "A leaf has the name of a root. Both were kept.")
  }
}
