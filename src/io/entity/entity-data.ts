import type { ObjectLiteral, ValueTransformer } from "typeorm"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { invalidInput, show } from "../../shared/checks"
import { toArray } from "../../shared/collections"
import { inOrder, type ForestNode, type ReadForest } from "../forest"
import { Problems } from "../input-error"
import type { StoreOptions } from "../options"
import { requireProperty, type Property } from "./fields"
import type { Match, Matching } from "./match-columns"
import { isDoubtful, parserFor, type Notation } from "./parse-values"

interface Filling {
  mapping: TreeMapping
  matching: Matching
  options: StoreOptions<unknown>
  /** Whether the database, the position or a hook may supply what the input does not. */
  mayBeUnset(column: Column): boolean
  /** Sees each node with its data. */
  visit(data: ObjectLiteral, line: number): void
}

const noCells: unknown[] = []

/** Nested entity data, checked against the columns' types. The forest is emptied, to save memory. */
export function toEntityData(forest: ReadForest, filling: Filling): ObjectLiteral[] {
  const { mapping, matching, options } = filling
  const defaults = new Map(
    Object.entries(options.defaults ?? {}).map(([name, value]) => [
      requireProperty(mapping, matching.properties, name),
      value,
    ]),
  )
  const isRequired = (property: Property): boolean =>
    !defaults.has(property) && !filling.mayBeUnset(property.column)
  if (forest.count > 0) checkAllFilled(forest, filling, isRequired)

  const problems = new Problems(forest.unit)
  const notation = { ...options, delimiter: forest.delimiter }
  for (const match of matching.matches) warnOfDoubtfulPoints(forest, match, notation)
  const fillers = matching.matches.map((match) => {
    const needs = {
      isRequired: isRequired(match.property),
      hasDefault: defaults.has(match.property),
    }
    return fillerFor(match, { ...filling, ...needs, notation, problems })
  })
  const presets = [...defaults].map(([{ column, name }, value]) => {
    const isEntity = column.isVirtual && column.relationMetadata && typeof value === "object"
    const path = isEntity ? column.relationMetadata!.propertyPath : name
    return (data: ObjectLiteral) => setAt(data, path.split("."), value)
  })

  const top: ObjectLiteral = {}
  const open = [top]
  const { childrenProperty } = mapping
  for (const [node, level] of inOrder(forest.roots)) {
    const data: ObjectLiteral = {}
    for (const preset of presets) preset(data)
    for (const fill of fillers) fill(data, node)
    filling.visit(data, node.line)
    node.cells = noCells
    if (open[level][childrenProperty]) open[level][childrenProperty].push(data)
    else open[level][childrenProperty] = [data]
    open[level + 1] = data
  }
  problems.throwAny()
  forest.roots.length = 0
  return top[childrenProperty] ?? []
}

function checkAllFilled(
  { fields }: ReadForest,
  { mapping, matching }: Filling,
  isRequired: (property: Property) => boolean,
): void {
  const filled = new Set(matching.matches.map(({ property }) => property))
  const missing = matching.properties.find((each) => !filled.has(each) && isRequired(each))
  if (!missing) return
  throw invalidInput(
    `${mapping.name}.${missing.name} needs a value, and none of the columns ` +
      `${show(fields.map(({ name }) => name))} matches it. Set the columns or the defaults option, ` +
      "or compute it in a beforeInsert hook.",
  )
}

/** For a number such as 2.000 that is not refused, unless another in its column settles the doubt. */
function warnOfDoubtfulPoints(
  forest: ReadForest,
  { field, property }: Match,
  notation: Notation,
): void {
  const isFraction = property.kind === "decimal" || property.kind === "float"
  const mayBeGrouped = isFraction ? (forest.delimiter ?? ",") !== "," : property.kind === "integer"
  if (!mayBeGrouped) return
  let first: ForestNode | undefined
  for (const [node] of inOrder(forest.roots)) {
    const cell = node.cells[field.index]
    if (isDoubtful(cell, notation)) first ??= node
    else if (typeof cell === "string" && cell.includes(".")) return
  }
  if (!first) return
  forest.warnings.push(
    `${forest.unit} ${first.line}: The point in ${show(first.cells[field.index])} was read as the ` +
      `decimal mark of ${show(field.name)}. If it separates thousands, set decimalMark to ",".`,
  )
}

interface Needs extends Filling {
  isRequired: boolean
  hasDefault: boolean
  notation: Notation
  problems: Problems
}

function fillerFor(match: Match, needs: Needs): (data: ObjectLiteral, node: ForestNode) => void {
  const { field, property } = match
  const { column, kind } = property
  const { mapping, matching, isRequired, problems } = needs
  const { parse, expected } = parserFor(mapping, match, needs.notation)
  const path = property.name.split(".")
  const relation = column.isVirtual ? column.relationMetadata : undefined
  const nullPath = relation?.joinColumns.length === 1 ? relation.propertyPath.split(".") : path
  const transformers = toArray<ValueTransformer>(column.transformer ?? []).toReversed()
  const isText = kind === "text" && !column.relationMetadata
  const isNullWord = (cell: unknown): boolean =>
    !isText &&
    !field.isJson &&
    !column.enum?.includes(cell as string) &&
    typeof cell === "string" &&
    /^(null|\\N|)$/i.test(cell)
  // A spreadsheet saves the empty string as an empty cell.
  const takesEmptyText = isText && isRequired && property !== matching.label && !column.isPrimary
  const needsKey = column.isPrimary && needs.options.keepIds

  return (data, { cells, line }) => {
    const cell = cells[field.index]
    let value: unknown = null
    if (cell !== undefined && cell !== null && !isNullWord(cell)) {
      value = parse(cell)
      if (value === undefined) {
        return problems.add(
          line,
          () => `${show(field.name)} is ${show(cell)}. Expected ${expected}.`,
        )
      }
    } else if (takesEmptyText) value = ""
    else if (isRequired || needsKey)
      return problems.add(line, () => `${show(field.name)} is empty.`)
    else if (cell === undefined || !column.isNullable || needs.hasDefault) return

    try {
      for (const transformer of transformers) value = transformer.from(value)
    } catch (error) {
      const reason = error instanceof Error ? error.message : error
      return problems.add(line, () => `The transformer of ${property.name} threw ${show(reason)}.`)
    }
    setAt(data, value === null ? nullPath : path, value)
  }
}

/** The path comes from the entity's metadata, never from the input. */
function setAt(data: ObjectLiteral, path: string[], value: unknown): void {
  let holder = data
  // Copies keep an object among the defaults from being shared and changed.
  for (let at = 0; at < path.length - 1; at++) holder = holder[path[at]] = { ...holder[path[at]] }
  holder[path[path.length - 1]] = value
}
