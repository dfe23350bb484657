import type { DeepPartial, EntityManager, EntityMetadata, ObjectLiteral } from "typeorm"
import type { Relation, TreeMapping } from "../../mapping/tree-mapping"
import { setRelated } from "../../mapping/values"
import { invalidInput, isRecord, show } from "../../shared/checks"
import { toArray } from "../../shared/collections"
import { outline, type OutlineEntry } from "../../shared/outline"

/** Entity data, with the data of its children under `children`. */
export type NestedInput<T> = DeepPartial<Omit<T, "children">> & {
  children?: readonly NestedInput<T>[]
}

export function childrenOfInput(
  { childrenProperty, childrenRelation }: TreeMapping,
  data: ObjectLiteral,
): unknown {
  // Reading a lazy relation of an entity would start a query.
  const isLazy =
    childrenRelation?.isLazy && !Object.prototype.propertyIsEnumerable.call(data, childrenProperty)
  return (
    (isLazy ? childrenRelation.getEntityValue(data) : data[childrenProperty]) ??
    (childrenProperty === "children" ? undefined : data.children)
  )
}

/** Checks nested input and lays it out in tree order. */
export function outlineInput(mapping: TreeMapping, nested: unknown): OutlineEntry<ObjectLiteral>[] {
  const seen = new Set<unknown>()
  const checked = (nodes: unknown): ObjectLiteral[] => {
    if (!Array.isArray(nodes))
      throw invalidInput(`Expected an array of ${mapping.name} data, not ${show(nodes)}.`)
    for (const node of nodes) {
      if (!isRecord(node))
        throw invalidInput(`Expected the data of a ${mapping.name}, not ${show(node)}.`)
      if (seen.has(node)) throw invalidInput(`The input holds one object twice: ${show(node)}.`)
      seen.add(node)
    }
    return nodes
  }
  return outline(checked(nested), (node) => {
    const children = childrenOfInput(mapping, node)
    return children === undefined || children === null ? undefined : checked(children)
  })
}

/** An entity with the columns and many-to-one relations of `data`, but not its parent or children. */
export function toEntity(
  manager: EntityManager,
  mapping: TreeMapping,
  base: EntityMetadata,
  data: ObjectLiteral,
): { entity: ObjectLiteral; metadata: EntityMetadata } {
  const subclass = base.childEntityMetadatas.find(({ target }) => target === data.constructor)
  const metadata = subclass ?? base.findInheritanceMetadata(data)
  const entity: ObjectLiteral = metadata.create(manager.queryRunner)
  for (const column of metadata.nonVirtualColumns) {
    const value: unknown = column.embeddedMetadata
      ? column.getEntityValue(data)
      : data[column.propertyName]
    if (value !== undefined) column.setEntityValue(entity, value)
  }
  for (const relation of metadata.relationsWithJoinColumns) {
    if (relation === mapping.parentRelation) continue
    const related = relatedIn(relation, data)
    if (related !== undefined) setRelated(entity, relation, related)
  }
  checkNeedsNoCascade(
    mapping,
    metadata.relations.filter((relation) => relation !== mapping.childrenRelation),
    data,
  )
  return { entity, metadata }
}

function relatedIn(relation: Relation, data: ObjectLiteral): unknown {
  const isPlain =
    relation.isLazy && Object.prototype.propertyIsEnumerable.call(data, relation.propertyName)
  return isPlain ? data[relation.propertyName] : relation.getEntityValue(data)
}

/** Refuses data in those of the relations that the row itself does not store. */
export function checkNeedsNoCascade(
  { name }: TreeMapping,
  relations: Relation[],
  data: ObjectLiteral,
): void {
  const lost = relations.find(
    (relation) => !relation.isWithJoinColumn && toArray(relatedIn(relation, data)).some(isRecord),
  )
  if (!lost) return
  throw invalidInput(
    `Rows in bulk are written without cascades, so ${name}.${lost.propertyPath} would be lost. ` +
      "Save that relation afterwards.",
  )
}
