import { QueryBuilder, type DataSource, type EntityMetadata, type ObjectLiteral } from "typeorm"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { columnsSetBy } from "../../mapping/values"
import { unsafeWrite } from "../../shared/checks"
import { toArray } from "../../shared/collections"
import { memoize } from "../../shared/memoize"
import { dialectOf } from "../../sql/dialects"
import { hasTrees, treeOf, type Tree } from "../../sql/tree"
import { clausesOf, type Builder } from "../internals"
import type { Wrapper } from "../wrap"

/** Whether a write on a tree's entity needs the lock. Refuses values that only the tree may set. */
export function changesStructure(mapping: TreeMapping, { expressionMap }: Builder): boolean {
  const { queryType, valuesSet } = expressionMap
  if (queryType === "insert")
    return (
      toArray(valuesSet ?? []).length > 0 || Boolean(Reflect.get(expressionMap, "insertFromSelect"))
    )
  if (queryType !== "update")
    return queryType === "delete" || mapping.watched.has(mapping.deletedAt!)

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
export function checkLeavesTreesAlone(builder: Builder): void {
  const { mainAlias, queryType, valuesSet } = builder.expressionMap
  const metadata = mainAlias?.hasMetadata ? mainAlias.metadata : undefined
  const mapping = treeOnTableOf(builder)?.mapping
  if (!mapping) return
  const values = (valuesSet ?? {}) as ObjectLiteral
  const names = metadata
    ? columnsSetBy(values, metadata.columns).map(({ databaseName }) => databaseName)
    : Object.keys(values)
  const structural = [...mapping.watched, ...mapping.managed]
  if (queryType === "update" && !names.some((name) => isAmong(structural, name))) return
  throw unsafeWrite(
    `${metadata?.name ?? mainAlias!.tablePath} is the table of the tree ${mapping.name}. Write through that entity.`,
  )
}

export const addCommonTableExpression: Wrapper<Builder> = (builder, args, original) => {
  const [embedded] = args
  if (embedded instanceof QueryBuilder && hasTrees(embedded)) checkIsEmbeddable(embedded)
  return original(builder, args)
}

/** Refuses a structural write as a part of another statement. */
function checkIsEmbeddable(builder: Builder): void {
  const { mainAlias, queryType } = builder.expressionMap
  if (queryType === "select") return
  const mapping = mainAlias?.hasMetadata ? treeOf(mainAlias.metadata)?.mapping : undefined
  if (!mapping) return checkLeavesTreesAlone(builder)
  if (!changesStructure(mapping, builder)) return
  throw unsafeWrite(
    `A common table expression cannot change the tree of ${mapping.name}. Call execute() on it.`,
  )
}

/** The tree whose table an UPDATE both changes and selects from, where that is MySQL's error 1093. */
export function treeThatItReads(builder: Builder): Tree | undefined {
  const { connection, expressionMap } = builder
  const { driver } = connection
  if (expressionMap.queryType !== "update" || dialectOf(driver).canReadChangedTable(driver))
    return undefined
  const tree = treeOnTableOf(builder)
  if (!tree) return undefined
  return clausesOf(builder).filter.includes(`FROM ${tree.table.name.toText(String)}`)
    ? tree
    : undefined
}

const treesByPath = memoize<EntityMetadata[], Map<string, Tree | undefined>>(() => new Map())

export function treeOnTableOf({
  connection,
  expressionMap: { mainAlias },
}: Builder): Tree | undefined {
  const path = mainAlias?.hasMetadata ? mainAlias.metadata.tablePath : mainAlias?.tablePath
  if (!path) return undefined
  const known = treesByPath(connection.entityMetadatas)
  if (known.has(path)) return known.get(path)
  const id = tableId(connection, path)
  const tree = connection.entityMetadatas
    .map(treeOf)
    .find((each) => each && tableId(connection, each.mapping.metadata.tablePath) === id)
  // Bare table names are unbounded.
  if (mainAlias!.hasMetadata) known.set(path, tree)
  return tree
}

function tableId({ driver }: DataSource, path: string): string {
  if (dialectOf(driver).isSingleWriter) return path.toLowerCase().replace(/^main\./, "")
  const { database, schema, tableName } = driver.parseTableName(path)
  return JSON.stringify([database, schema, tableName])
}
