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

/** Whether saving or removing such an entity can write to a tree's table. */
export const canReachTree = memoize((start: EntityMetadata): boolean => {
  const seen = new Set([start])
  for (const { relations, childEntityMetadatas } of seen) {
    for (const child of childEntityMetadatas) seen.add(child)
    for (const relation of relations) {
      const writesOtherSide = relation.isOneToMany || relation.isOneToOneNotOwner
      if (writesOtherSide || Object.values(cascades).some((applies) => applies(relation))) {
        seen.add(relation.inverseEntityMetadata)
      }
    }
  }
  return [...seen].some(treeOf)
})
