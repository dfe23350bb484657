// Without joins each raw row is one entity. TypeORM groups the rows by key all the same, which
// takes as long as filling the entities, so the simple case is filled here.
import type { EntityMetadata, ObjectLiteral } from "typeorm"
import type { Column } from "../mapping/tree-mapping"
import { memoize } from "../shared/memoize"
import { hasSubscriber } from "../transactions/hooks"
import type { AnyFindOptions } from "./options"
import { entityAlias, type Reader } from "./reader"

/** The name that TypeORM selects a column under, unless it is too long and becomes a hash. */
export function usualName({ entityMetadata, databaseName }: Column): string | undefined {
  const name = `${entityAlias}_${databaseName}`
  const longest = entityMetadata.connection.driver.maxAliasLength ?? Infinity
  return name.length <= longest ? name : undefined
}

/** The columns to fill and their raw names, if they are all there is to an entity. Else null. */
const fieldsOf = memoize((metadata: EntityMetadata) => {
  const { relationIds, eagerRelations, afterLoadListeners, discriminatorColumn } = metadata
  // Only TypeORM 0.3 has these.
  const { relationCounts = [] } = metadata as { relationCounts?: unknown[] }
  const fields = metadata.columns
    .filter(({ isVirtual, isSelect }) => !isVirtual && isSelect)
    .map((column) => ({ column, name: usualName(column)! }))
  const isFlat =
    [relationIds, relationCounts, eagerRelations, afterLoadListeners].every((all) => !all.length) &&
    !discriminatorColumn &&
    metadata.primaryColumns.every(({ isVirtual, isSelect }) => !isVirtual && isSelect) &&
    fields.every(({ name }) => name)
  return isFlat ? fields : null
})

export function isFlatRead(
  { manager, metadata, startingBuilder }: Reader,
  options: AnyFindOptions,
): boolean {
  const { select, relations, loadRelationIds, lock } = options
  return (
    !(select || relations || loadRelationIds || lock || startingBuilder) &&
    fieldsOf(metadata) !== null &&
    !hasSubscriber(manager.connection, "afterLoad")
  )
}

/** Gives what `find` would make of the rows. */
export function toFlatEntities(reader: Reader, records: ObjectLiteral[]): ObjectLiteral[] {
  const { manager, metadata, mapping } = reader
  const fields = fieldsOf(metadata)!
  const origin = { fromDeserializer: true }
  const entities = records.map((record) => {
    const entity: ObjectLiteral = metadata.create(manager.queryRunner, origin)
    for (const { column, name } of fields)
      column.setEntityValue(entity, mapping.driver.prepareHydratedValue(record[name], column))
    return entity
  })
  for (const subscriber of manager.connection.subscribers) {
    if (!subscriber.afterLoad || subscriber.listenTo?.() !== metadata.target) continue
    for (const entity of entities) void subscriber.afterLoad(entity)
  }
  return entities
}
