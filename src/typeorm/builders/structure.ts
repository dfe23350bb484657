import type { DataSource, ObjectLiteral } from "typeorm"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { toArray } from "../../shared/collections"
import { dialectOf } from "../../sql/dialects"
import { treeOf } from "../../sql/tree"
import { columnsSetBy, unsafeWrite } from "../../writes/move/update-statement"
import type { Builder } from "../internals"

/** Whether a write on a tree's entity needs the lock. Refuses values that only the tree may set. */
export function changesStructure(mapping: TreeMapping, { expressionMap }: Builder): boolean {
  const { queryType, valuesSet } = expressionMap
  if (queryType === "insert") return toArray(valuesSet ?? []).length > 0
  if (queryType !== "update") return queryType === "delete" || mapping.deletedAt !== undefined

  const values = (valuesSet ?? {}) as ObjectLiteral
  const { metadata, managed, watched } = mapping
  // TypeORM finds the column of a key such as "parent.id", but not its value, and writes NULL.
  const dotted = Object.keys(values).find(
    (path) =>
      path.includes(".") &&
      metadata.findColumnsWithPropertyPath(path).some((column) => watched.has(column)),
  )
  if (dotted) {
    throw unsafeWrite(`TypeORM cannot set "${dotted}" of ${mapping.name}. Use a nested object.`)
  }
  // Managed columns among others are skipped, since whole entities are often passed to `update`.
  const named = columnsSetBy(values, metadata.columns)
  if (named.length > 0 && named.every((column) => managed.includes(column))) {
    throw unsafeWrite(
      `${mapping.name}.${named[0].propertyName} is kept by the tree. Use move() or rebuild().`,
    )
  }
  return named.some((column) => watched.has(column))
}

/** Whether a column name, in any case, is that of one of the columns. */
export function isAmong(columns: Iterable<Column>, name: string): boolean {
  return [...columns].some(({ databaseName }) => databaseName.toLowerCase() === name.toLowerCase())
}

/** Refuses a structural write that reaches a tree's table through another entity or spelling. */
export function checkLeavesTreesAlone({ connection, expressionMap }: Builder): void {
  const { mainAlias, queryType, valuesSet } = expressionMap
  const metadata = mainAlias?.hasMetadata ? mainAlias.metadata : undefined
  const path = metadata?.tablePath ?? mainAlias?.tablePath
  const mapping = path && mappingsByTable(connection).get(tableId(connection, path))
  if (!mapping) return
  const values = (valuesSet ?? {}) as ObjectLiteral
  const names = metadata
    ? columnsSetBy(values, metadata.columns).map(({ databaseName }) => databaseName)
    : Object.keys(values)
  const structural = [...mapping.watched, ...mapping.managed]
  if (queryType === "update" && !names.some((name) => isAmong(structural, name))) return
  throw unsafeWrite(
    `${metadata?.name ?? path} is the table of the tree ${mapping.name}. Write through that entity.`,
  )
}

/** Refuses a structural write as a part of another statement. */
export function checkIsEmbeddable(builder: Builder): void {
  const { mainAlias, queryType } = builder.expressionMap
  if (queryType === "select") return
  const mapping = mainAlias?.hasMetadata ? treeOf(mainAlias.metadata)?.mapping : undefined
  if (!mapping) return checkLeavesTreesAlone(builder)
  if (!changesStructure(mapping, builder)) return
  throw unsafeWrite(
    `A common table expression cannot change the tree of ${mapping.name}. Call execute() on it.`,
  )
}

const tables = new WeakMap<object, Map<string, TreeMapping>>()

function mappingsByTable(dataSource: DataSource): Map<string, TreeMapping> {
  const { entityMetadatas } = dataSource
  let byTable = tables.get(entityMetadatas)
  if (byTable) return byTable
  const mappings = entityMetadatas.flatMap((metadata) => treeOf(metadata)?.mapping ?? [])
  byTable = new Map(mappings.map((each) => [tableId(dataSource, each.metadata.tablePath), each]))
  tables.set(entityMetadatas, byTable)
  return byTable
}

function tableId({ driver }: DataSource, path: string): string {
  if (dialectOf(driver).isSingleWriter) return path.toLowerCase().replace(/^main\./, "")
  const { database, schema, tableName } = driver.parseTableName(path)
  return JSON.stringify([database, schema, tableName])
}
