import type { EntityMetadata } from "typeorm"
import { isRecord } from "../shared/checks"
import { invalidMapping } from "./check-options"
import { requireColumns } from "./properties"
import type { Column, ParentMapping, Relation } from "./tree-mapping"

/** `lineColumns` are those of the scope and the tree id, which may point at the entity too. */
export function resolveParent(
  metadata: EntityMetadata,
  property: string | undefined,
  lineColumns: Column[],
): ParentMapping {
  const refuse = (problem: string): Error => invalidMapping(metadata.name, problem)
  const toItself = metadata.manyToOneRelations.filter(
    (relation) =>
      relation.inverseEntityMetadata.tablePath === metadata.tablePath &&
      !relation.joinColumns.every((column) => lineColumns.includes(column)),
  )
  const named = property
    ? requireColumns(metadata, property, "parent", refuse)
    : defaultRelation(metadata, toItself).joinColumns
  const parentRelation = toItself.find(({ joinColumns }) =>
    named.every((column) => joinColumns.includes(column)),
  )
  if (!parentRelation && named[0].relationMetadata) {
    throw refuse(`parent must be a many-to-one to ${metadata.name} itself, or a plain column.`)
  }
  if (!parentRelation && metadata.hasMultiplePrimaryKeys) {
    throw refuse("one parent column cannot hold a composite key. Declare a many-to-one instead.")
  }

  const parent = parentRelation?.joinColumns ?? named
  const link = parentRelation
    ? parent.map((column) => column.referencedColumn!)
    : metadata.primaryColumns
  // TypeORM gives a join column the type of its key, but not the key's transformer.
  parent.forEach((column, index) => {
    if (column.isVirtual) column.transformer ??= link[index].transformer
    else if (parentRelation && column.transformer) acceptValueObjects(column, parentRelation)
  })
  const ownParent = parent.filter(
    (column) => !column.isPrimary && !link.includes(column) && !lineColumns.includes(column),
  )
  if (ownParent.length === 0) {
    throw refuse("the parent needs a column of its own, outside the primary key and the scope.")
  }
  const childrenRelation =
    parentRelation &&
    metadata.oneToManyRelations.find(({ inverseRelation }) => inverseRelation === parentRelation)
  return { parent, ownParent, link, parentRelation, childrenRelation }
}

/** TypeORM takes a value object in a join column for the related entity, and so stores NULL. */
function acceptValueObjects(column: Column, relation: Relation): void {
  if (column.propertyName === relation.propertyName || column.embeddedMetadata) return
  const valueIn = column.getEntityValue.bind(column)
  column.getEntityValue = (entity, transform) => {
    const own: unknown = entity?.[column.propertyName]
    if (!isRecord(own) || valueIn(entity) !== undefined) return valueIn(entity, transform)
    const related = { [column.referencedColumn!.propertyName]: own }
    return valueIn({ [column.propertyName]: related }, transform)
  }
}

function defaultRelation(metadata: EntityMetadata, toItself: Relation[]): Relation {
  if (metadata.treeParentRelation) return metadata.treeParentRelation
  if (toItself.length === 1) return toItself[0]
  const names = toItself.map(({ propertyPath }) => propertyPath)
  throw invalidMapping(
    metadata.name,
    names.length === 0
      ? `there is no parent. Add a @ManyToOne to ${metadata.name}, or name a column: { parent: "parentId" }.`
      : `${names.join(" and ")} could each be the parent. Name it: { parent: "${names[0]}" }.`,
  )
}
