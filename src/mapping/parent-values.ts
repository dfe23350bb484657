import type { ObjectLiteral } from "typeorm"
import { isRecord } from "../shared/checks"
import { NestedSetError } from "../shared/errors"
import { isUnset } from "./keys"
import type { TreeMapping } from "./tree-mapping"
import { assignValues, setRelated, storedValuesOf, type Values } from "./values"

/** Null when the parent columns mark a root. */
export function parentOrNull(mapping: TreeMapping, values: Values): Values | null {
  const { parent, ownParent, rootParent } = mapping
  const isRoot = values.some(
    (value, index) =>
      isUnset(value) ||
      (rootParent !== null &&
        ownParent.includes(parent[index]) &&
        String(value) === String(rootParent)),
  )
  return isRoot ? null : values
}

/** Whether children point at the primary key, as opposed to another unique column. */
export function linksByKey({ link, primary }: TreeMapping): boolean {
  return link.length === primary.length && link.every((column, index) => column === primary[index])
}

/** The parent that entity data names, or null if it names none. */
export function parentIn(mapping: TreeMapping, data: ObjectLiteral): Values | null {
  return parentOrNull(mapping, storedValuesOf(mapping, mapping.parent, data))
}

/** The values of `mapping.ownParent` in a child of `link`. */
export function ownParentValues(mapping: TreeMapping, link: Values | null): Values {
  return mapping.ownParent.map((column) =>
    link ? link[mapping.parent.indexOf(column)] : mapping.rootParent,
  )
}

export function assignParent(
  mapping: TreeMapping,
  target: ObjectLiteral,
  link: Values | null,
): void {
  if (link) return assignValues(mapping, target, mapping.parent, link)
  assignValues(mapping, target, mapping.ownParent, ownParentValues(mapping, null))
  const relation = mapping.parentRelation
  const isShared = mapping.ownParent.length < mapping.parent.length
  if (!relation || !isShared) return
  // Through a null relation TypeORM would read the shared column as null too.
  if (mapping.ownParent[0].isVirtual) setRelated(target, relation, null)
  else delete target[relation.propertyName]
}

/** The parent that entity data holds as an object, if that object has no key yet. */
export function unsavedParentIn(
  mapping: TreeMapping,
  data: ObjectLiteral,
): ObjectLiteral | undefined {
  const related: unknown = mapping.parentRelation?.getEntityValue(data)
  if (!isRecord(related)) return undefined
  const link = storedValuesOf(mapping, mapping.link, related)
  // `{ id: null }` is how a form says "none". With more in it, it may be an entity to be saved.
  const isNone = link.every((value) => value === null) && Object.keys(related).length <= link.length
  return link.some(isUnset) && !isNone ? related : undefined
}

/** TypeORM would store such a child as a root, without a word. */
export function checkParentIsSaved(mapping: TreeMapping, data: ObjectLiteral): void {
  const parent = unsavedParentIn(mapping, data)
  if (
    !parent ||
    (mapping.relationWins && !storedValuesOf(mapping, mapping.link, parent).includes(undefined))
  )
    return
  throw new NestedSetError(
    "NODE_NOT_FOUND",
    `The parent of this ${mapping.name} has no key. Save the parent first, or in the same call.`,
  )
}
