import type { ObjectLiteral } from "typeorm"
import { parentOrNull } from "../mapping/parent-values"
import { hierarchyOf } from "../sql/hierarchy"
import { setChildren, type Omitted } from "./nest"
import type { AnyFindOptions } from "./options"
import { NodeSelection, type NodeQuery } from "./query"
import type { Reader } from "./reader"

/** Whether the left bound alone orders the rows of a whole table, and each is one node. */
export function isPlainForest(
  { mapping, table, metadata, startingBuilder }: Reader,
  options: AnyFindOptions,
): boolean {
  const { order, siblingOrder, relations } = options
  const hasJoins = relations !== undefined || metadata.eagerRelations.length > 0
  const isAsStored = !startingBuilder && hierarchyOf(table, options.withDeleted).isStored
  return mapping.line.length === 0 && !order && !siblingOrder && !hasJoins && isAsStored
}

/**
 * The roots of a plain forest, nested. Sorting each family here takes far less time than
 * sorting all rows in the database, which could send none of them before it is done.
 */
export async function loadForest(
  reader: Reader,
  query: NodeQuery,
  omitted: Omitted,
): Promise<ObjectLiteral[]> {
  const { mapping } = reader
  const selection = new NodeSelection(reader, { ...query, isUnsorted: true })
  const linkIn = selection.rawId(mapping.link)
  const parentIn = selection.rawId(mapping.parent)
  const parentValuesIn = selection.rawValues(mapping.parent)
  const { entities, records } = await selection.loadRows()

  // By index into the rows, since there may be millions.
  const families = new Map<string | number | null, number[]>()
  const lefts = new Float64Array(records.length)
  records.forEach((record, index) => {
    lefts[index] = Number(record.ns_left)
    const isMarkedRoot =
      mapping.rootParent !== null && !parentOrNull(mapping, parentValuesIn(record))
    const parent = isMarkedRoot ? null : parentIn(record)
    const family = families.get(parent)
    if (family) family.push(index)
    else families.set(parent, [index])
  })
  const byLeft = (a: number, b: number): number => lefts[a] - lefts[b]
  const inOrder = (family: number[] | undefined): ObjectLiteral[] =>
    family?.sort(byLeft).map((index) => entities[index]) ?? []

  entities.forEach((entity, index) => {
    const link = linkIn(records[index])
    setChildren(reader, entity, link === null ? [] : inOrder(families.get(link)), omitted)
  })
  return inOrder(families.get(null))
}
