import type { ObjectLiteral } from "typeorm"
import type { Column } from "../../mapping/tree-mapping"
import { assignValues, unsetRelated } from "../../mapping/values"
import { groupBy } from "../../shared/collections"
import { toNamed } from "../../sql/named-parameters"
import { storedValue } from "../../sql/node-row"
import { nothing, type Sql } from "../../sql/sql"
import type { Writer } from "../writer"

const aliasName = "stored"

/**
 * Loads entities under the lock, in tree order, with no relations joined. `isWhole` adds hidden
 * columns, and each many-to-one as an object that holds only its key.
 */
export async function loadStored(
  { manager, mapping, table, read }: Writer,
  condition: (alias: Sql) => Sql,
  isWhole = false,
): Promise<ObjectLiteral[]> {
  const alias = table.quote(aliasName)
  const textOf = (column: Column): string => toNamed(table.column(alias, column))[0]
  const builder = manager
    .createQueryBuilder<ObjectLiteral>(mapping.metadata.target, aliasName)
    .withDeleted()
    .cache(false)
    .where(...toNamed(condition(alias)))
  for (const column of table.position) builder.addOrderBy(textOf(column))
  // For a shared lock TypeORM may write FOR SHARE, which MariaDB does not know.
  if (read.current !== nothing) builder.setLock("pessimistic_write")
  if (!isWhole) return builder.getMany()

  const { columns } = mapping.metadata
  const foreignKeys = columns.filter(
    ({ isVirtual, relationMetadata }) => isVirtual && relationMetadata,
  )
  const relations = [...groupBy(foreignKeys, (column) => column.relationMetadata!).keys()]
  const nameOf = (column: Column): string => `ns_column_${columns.indexOf(column)}`
  for (const column of columns) {
    if (!column.isSelect && !column.isVirtual)
      builder.addSelect(`${aliasName}.${column.propertyPath}`)
  }
  for (const column of new Set(relations.flatMap(({ joinColumns }) => joinColumns))) {
    builder.addSelect(textOf(column), nameOf(column))
  }
  const { entities, raw } = await builder.getRawAndEntities<ObjectLiteral>()
  entities.forEach((entity, index) => {
    // No relation is loaded, so a value in one is a field's initial value, which `save` would store.
    for (const relation of mapping.metadata.relations) unsetRelated(entity, relation)
    for (const { joinColumns } of relations) {
      const values = joinColumns.map((column) =>
        storedValue(mapping, column, raw[index][nameOf(column)]),
      )
      assignValues(mapping, entity, joinColumns, values)
    }
  })
  return entities
}
