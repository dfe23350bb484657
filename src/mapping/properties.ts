import type { EntityMetadata } from "typeorm"
import { invalidInput, isRecord, show } from "../shared/checks"
import type { SiblingOrder } from "./options"
import type { Column, SortColumn } from "./tree-mapping"

type Refusal = (problem: string) => Error

/** The columns behind a column property or a many-to-one relation; none if it is neither. */
export function findColumns(metadata: EntityMetadata, property: string): Column[] {
  const relation = metadata.relations.find(({ propertyPath }) => propertyPath === property)
  if (relation) return relation.isWithJoinColumn ? relation.joinColumns : []
  return metadata.columns.filter(
    (column) => column.propertyPath === property && !column.isVirtualProperty,
  )
}

export function requireColumns(
  metadata: EntityMetadata,
  property: string,
  option: string,
  refuse: Refusal = invalidInput,
): Column[] {
  const columns = findColumns(metadata, property)
  if (columns.length > 0) return columns
  throw refuse(
    `${option} names ${show(property)}, which is not a column or many-to-one of ${metadata.name}.`,
  )
}

export function sortColumns(
  metadata: EntityMetadata,
  order: SiblingOrder,
  refuse: Refusal = invalidInput,
): SortColumn[] {
  if (!isRecord(order)) throw refuse(`orderBy must be an object such as { name: "ASC" }.`)
  return Object.entries(order).flatMap(([property, direction]) => {
    if (direction !== "ASC" && direction !== "DESC") {
      throw refuse(`orderBy takes "ASC" or "DESC", not ${show(direction)}.`)
    }
    const columns = requireColumns(metadata, property, "orderBy", refuse)
    return columns.map((column) => ({ column, direction }))
  })
}

/** Whether the database or TypeORM changes a column in an UPDATE that does not name it. */
export function changesUnasked(column: Column): boolean {
  const updatesItself = column.onUpdate && !column.relationMetadata
  return Boolean(column.asExpression || column.isUpdateDate || column.isVersion || updatesItself)
}
