import type { Driver, EntityMetadata } from "typeorm"
import { invalidMapping } from "./check-options"
import { typeName } from "./column-types"
import type { NestedSetOptions } from "./options"
import { changesUnasked, requireColumns } from "./properties"
import type { Column, PathMapping } from "./tree-mapping"

/** Whether a column keeps text as it is given. A `char` pads it. */
export function holdsText(driver: Driver, column: Column): boolean {
  const isText = /^(n?varchar|character varying|(tiny|medium|long|ci)?text)$/
  return isText.test(typeName(driver, column)) && !column.isArray
}

/** Takes over the path column. `structure` lists the columns that moves and removals write. */
export function resolvePathColumn(
  metadata: EntityMetadata,
  driver: Driver,
  { property, from, separator = "/" }: NonNullable<NestedSetOptions["path"]>,
  structure: Column[],
): PathMapping {
  const refuse = (problem: string): Error => invalidMapping(metadata.name, problem)
  const ownColumn = (name: string, option: string): Column => {
    const [column] = requireColumns(metadata, name, option, refuse)

    if (
      column.isVirtual ||
      column.isDeleteDate ||
      changesUnasked(column) ||
      structure.includes(column)
    )
      throw refuse(`${option} cannot be ${name}, which is not a plain column. Name another.`)
    return column
  }
  const column = ownColumn(property, "path.property")
  if (!holdsText(driver, column) || column.isPrimary || column.transformer) {
    throw refuse(
      `${property} must be a varchar or text column, outside the key and with no transformer.`,
    )
  }
  // save() would write a stale path back.
  column.isUpdate = false
  column.isInsert = true
  return { column, from: ownColumn(from, "path.from"), separator }
}

/** Whether a unique index on the path leaves rows out, as it may those that are soft-deleted. */
export function hasPartialIndex({ indices }: EntityMetadata, { column }: PathMapping): boolean {
  return indices.some(
    ({ isUnique, where, columns }) => isUnique && where && columns.includes(column),
  )
}
