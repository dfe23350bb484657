import { isRecord } from "../../shared/checks"
import { inOrder, widthOf, type Field, type Forest } from "../forest"
import type { Property } from "./fields"

/** The fields, with `author: { id }` or `address: { city }` spread into one for each column. */
export function expandObjects(forest: Forest, properties: Property[]): Field[] {
  return forest.fields.flatMap((field) => {
    const parts = properties.filter(({ name }) => name.startsWith(`${field.name}.`))
    const nodes = parts.length > 0 ? Array.from(inOrder(forest.roots), ([node]) => node) : []
    if (!nodes.some(({ cells }) => isRecord(cells[field.index]))) return field
    return parts.map(({ name }) => spread(forest, field, name))
  })
}

/** The field for a header such as `data.name`, whether or not the reader has unwrapped `data`. */
export function findInnerField(forest: Forest, fields: Field[], header: string): Field | undefined {
  const holder = fields.find(({ name }) => header.startsWith(`${name}.`))
  if (!holder) return fields.find(({ name, wrapper }) => header === `${wrapper}.${name}`)
  const inner = spread(forest, holder, header)
  for (const [{ cells }] of inOrder(forest.roots)) {
    if (isRecord(cells[holder.index]) && cells[inner.index] !== undefined) return inner
  }
  return undefined
}

/** A new field for the values at a path inside another. */
function spread(forest: Forest, holder: Field, name: string): Field {
  const index = widthOf(forest)
  const path = name.slice(holder.name.length + 1).split(".")
  const step = (at: unknown, key: string): unknown => (isRecord(at) ? at[key] : at)
  for (const [{ cells }] of inOrder(forest.roots)) {
    cells[index] = path.reduce(step, cells[holder.index])
  }
  return { name, index }
}
