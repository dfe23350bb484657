import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { invalidInput, show } from "../../shared/checks"
import type { Field, Forest } from "../forest"
import { findField, labelNames } from "../names"
import type { StoreOptions } from "../options"
import { expandObjects, findInnerField } from "./expand-objects"
import { findProperty, labelOf, propertiesOf, requireProperty, type Property } from "./fields"

export interface Match {
  field: Field
  property: Property
}

export interface Matching {
  matches: Match[]
  ignored: Field[]
  properties: Property[]
  label?: Property
}

/** Decides which property each field of the input fills. */
export function matchColumns(
  mapping: TreeMapping,
  forest: Forest,
  options: StoreOptions<unknown>,
  { structural, isPlaced }: { structural: string[]; isPlaced(column: Column): boolean },
): Matching {
  const properties = propertiesOf(mapping)
  const label = labelOf(mapping, properties, options.label)
  const sources = new Map<Property, Field>()
  const fields = expandObjects(forest, properties)
  const open = new Set(fields)
  const assign = (field: Field, property: Property): void => {
    const rival = sources.get(property)
    if (rival && rival !== field) {
      throw invalidInput(
        `The columns ${show(rival.name)} and ${show(field.name)} both match ${property.name}. ` +
          "Rename one, or map it to null with the columns option.",
      )
    }
    sources.set(property, field)
    open.delete(field)
  }

  for (const [header, name] of Object.entries(options.columns ?? {})) {
    const field = findField(fields, header) ?? findInnerField(forest, fields, header)
    if (!field && (structural.includes(header) || forest.count === 0)) continue
    if (!field) {
      const known = fields.map((each) => each.name)
      throw invalidInput(`columns names ${show(header)}, but the input has ${show(known)}.`)
    }
    if (name === null) open.delete(field)
    else assign(field, requireProperty(mapping, properties, name))
  }
  if (options.label && forest.label && open.has(forest.label)) assign(forest.label, label!)
  const chosen = new Set(sources.keys())
  for (const field of open) {
    const property = findProperty(properties, field.name)
    if (property && !chosen.has(property)) assign(field, property)
  }
  const names = [forest.label, findField([...open], ...labelNames)].find((f) => f && open.has(f))
  if (label && names && !sources.has(label)) assign(names, label)

  const keys = properties.filter(
    ({ column }) => column.isPrimary && !mapping.scope.includes(column),
  )
  const isKept = ({ column }: Property): boolean => options.keepIds ?? !column.isGenerated
  if (keys.length === 1 && forest.id && !sources.has(keys[0])) sources.set(keys[0], forest.id)
  for (const key of keys) {
    if (!isKept(key)) sources.delete(key)
    else if (options.keepIds && !sources.has(key) && forest.count > 0) {
      throw invalidInput(`keepIds is set, but the input has no column for ${key.name}.`)
    }
  }

  const matches = [...sources]
    .filter(([{ column }]) => !isPlaced(column))
    .map(([property, field]) => ({ field, property }))
  const used = new Set([forest.id, ...matches.map(({ field }) => field)])
  return { matches, ignored: fields.filter((field) => !used.has(field)), properties, label }
}
