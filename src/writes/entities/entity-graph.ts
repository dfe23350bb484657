import type { EntityMetadata, ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import type { Relation, TreeMapping } from "../../mapping/tree-mapping"
import { isRecord } from "../../shared/checks"
import { toArray } from "../../shared/collections"
import { memoize } from "../../shared/memoize"
import { treeOf } from "../../sql/tree"

export type PersistMode = "save" | "remove" | "softRemove" | "recover"

const cascades: Record<PersistMode, (relation: Relation) => boolean> = {
  save: (relation) => relation.isCascadeInsert || relation.isCascadeUpdate,
  remove: (relation) => relation.isCascadeRemove,
  softRemove: (relation) => relation.isCascadeSoftRemove,
  recover: (relation) => relation.isCascadeRecover,
}

export function relatedEntities(relation: Relation, entity: ObjectLiteral): ObjectLiteral[] {
  return toArray<unknown>(relation.getEntityValue(entity)).filter(isRecord)
}

export function childrenIn(
  { childrenRelation }: TreeMapping,
  entity: ObjectLiteral,
): ObjectLiteral[] {
  return childrenRelation ? relatedEntities(childrenRelation, entity) : []
}

/** Sure only for generated keys. An entity with an assigned key may be either. */
export function isStored(mapping: TreeMapping, entity: ObjectLiteral): boolean {
  return (
    mapping.primary.some(({ isGenerated }) => isGenerated) &&
    keyIfSet(mapping, entity) !== undefined
  )
}

/** The given entities, and all that the call reaches from them through cascades, in TypeORM's order. */
export function entityGraph(
  given: Map<ObjectLiteral, EntityMetadata>,
  mode: PersistMode,
): Map<ObjectLiteral, EntityMetadata> {
  if (![...given.values()].some(({ relations }) => relations.some(cascades[mode]))) return given
  const graph = new Map(given)
  const stack = [...given].reverse()
  const visited = new Set<ObjectLiteral>()
  while (stack.length > 0) {
    const [entity, metadata] = stack.pop()!
    if (visited.has(entity)) continue
    visited.add(entity)
    graph.set(entity, metadata)
    for (const relation of metadata.relations.filter(cascades[mode]).reverse()) {
      for (const related of relatedEntities(relation, entity).reverse()) {
        stack.push([related, relation.inverseEntityMetadata.findInheritanceMetadata(related)])
      }
    }
  }
  return graph
}

/** Whether the call may write to a tree's table, going by what its entities hold. */
export function touchesTree(given: Map<ObjectLiteral, EntityMetadata>, mode: PersistMode): boolean {
  let isInReach = false
  for (const metadata of new Set(given.values())) isInReach ||= canReachTree(metadata)
  for (const [entity, metadata] of isInReach ? entityGraph(given, mode) : []) {
    if (treeOf(metadata)) return true
    for (const relation of metadata.relations) {
      const { inverseEntityMetadata: other, isLazy, embeddedMetadata, propertyName } = relation
      // A lazy relation that was just set to a promise takes a tick to hold its value.
      const isPromised = isLazy && (embeddedMetadata || `__promise_${propertyName}__` in entity)
      if (isPromised && canReachTree(other)) return true
      if (
        writesOtherSide(relation) &&
        treeOf(other) &&
        relation.getEntityValue(entity) !== undefined
      )
        return true
    }
  }
  return false
}

function writesOtherSide({ isOneToMany, isOneToOneNotOwner }: Relation): boolean {
  return isOneToMany || isOneToOneNotOwner
}

/** Whether saving or removing such an entity can write to a tree's table. */
const canReachTree = memoize((start: EntityMetadata): boolean => {
  const seen = new Set([start])
  for (const { relations, childEntityMetadatas } of seen) {
    for (const child of childEntityMetadatas) seen.add(child)
    for (const relation of relations) {
      if (
        writesOtherSide(relation) ||
        Object.values(cascades).some((applies) => applies(relation))
      ) {
        seen.add(relation.inverseEntityMetadata)
      }
    }
  }
  return [...seen].some(treeOf)
})
