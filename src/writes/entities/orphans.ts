import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import { parentIn } from "../../mapping/parent-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf, storedValuesOf } from "../../mapping/values"
import { shownChildren } from "../../reads/nest"
import type { NodeRow } from "../../sql/node-row"
import { childrenIn } from "./entity-graph"
import type { Writer } from "../writer"

/**
 * `save` orphans each stored child that a `children` array lacks. That is wrong for a child that
 * the same call gives another parent, and for one that a filtered read never put in the array.
 */
export function falseOrphans(
  { mapping, session }: Writer,
  entities: ObjectLiteral[],
  parents: Map<ObjectLiteral, ObjectLiteral>,
): (row: NodeRow) => boolean {
  const adopted = adoptedNodes(mapping, entities, parents)
  const shownByParent = new Map<string, Set<string>>()
  for (const entity of entities) {
    const shown = shownChildren.get(entity)
    if (!shown) continue
    shownByParent.set(idOf(storedValuesOf(mapping, mapping.link, entity)), idsOf(mapping, shown))
    shownChildren.set(entity, childrenIn(mapping, entity))
    session.onFailure(() => shownChildren.set(entity, shown))
  }
  return ({ key, parent }) =>
    adopted.has(idOf(key)) || shownByParent.get(idOf(parent))?.has(idOf(key)) === false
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
