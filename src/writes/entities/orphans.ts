import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import { parentIn } from "../../mapping/parent-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf, storedValuesOf } from "../../mapping/values"
import { noteShown, shownChildren } from "../../reads/shown-children"
import type { NodeRow } from "../../sql/node-row"
import { childrenIn } from "./entity-graph"
import type { Writer } from "../writer"

/**
 * `save` orphans each stored child that a `children` array lacks. That is wrong for a child that
 * the same call gives another parent, and for one that a filtered read never put in the array.
 */
export function falseOrphans(
  { mapping, attempt }: Writer,
  entities: ObjectLiteral[],
  parents: Map<ObjectLiteral, ObjectLiteral>,
): (row: NodeRow) => boolean {
  const adopted = adoptedNodes(mapping, entities, parents)
  const shownByParent = new Map<string, Set<string>>()
  for (const entity of entities) {
    const array: unknown = mapping.childrenRelation?.getEntityValue(entity)
    const shown = Array.isArray(array) && shownChildren(mapping, entity, array)
    if (!shown) continue
    shownByParent.set(idOf(storedValuesOf(mapping, mapping.link, entity)), idsOf(mapping, shown))
    noteShown(entity, array, childrenIn(mapping, entity))
    attempt.onFailure(() => noteShown(entity, array, shown))
  }
  return ({ key, parent, deletedAt }) => {
    if (adopted.has(idOf(key))) return true
    const shown = shownByParent.get(idOf(parent))
    // A plain read leaves soft-deleted children out as well.
    return shown ? !shown.has(idOf(key)) : deletedAt !== null
  }
}

function idsOf(mapping: TreeMapping, entities: readonly ObjectLiteral[]): Set<string> {
  const keys = entities.map((entity) => keyIfSet(mapping, entity))
  return new Set(keys.flatMap((key) => (key ? [idOf(key)] : [])))
}

function adoptedNodes(
  mapping: TreeMapping,
  entities: ObjectLiteral[],
  parents: Map<ObjectLiteral, ObjectLiteral>,
): Set<string> {
  const listsChildren = (entity?: ObjectLiteral): boolean =>
    entity !== undefined && Array.isArray(mapping.childrenRelation?.getEntityValue(entity))
  if (!entities.some(listsChildren)) return new Set()
  // A child that was dropped from an array often still points at the parent that dropped it.
  const naming = entities.filter(
    (entity) =>
      (parents.has(entity) || parentIn(mapping, entity)) && !listsChildren(parents.get(entity)),
  )
  const listed = entities.flatMap((entity) => childrenIn(mapping, entity))
  return idsOf(mapping, [...naming, ...listed])
}
