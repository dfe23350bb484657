import type { DataSource, Driver, EntityMetadata } from "typeorm"
import { memoize } from "../shared/memoize"
import { dialectOf } from "../sql/dialects"

interface Names {
  table: Pick<EntityMetadata, "tableNameWithoutPrefix" | "tableName" | "tablePath">
  columns: string[]
}

/** The paths of tables that were found under a naming strategy's names. */
const foundOn = memoize<Driver, Set<string>>(() => new Set())

/**
 * Takes one of this package's tables out of the naming strategy, since its SQL and other programs
 * rely on the names. A working table that was created under the strategy's names stays in use.
 */
export function keepOwnNames(dataSource: DataSource, metadata: EntityMetadata): void {
  const { driver } = dataSource
  const [renamed, own] = [currentNames(metadata), ownNames(dataSource, metadata)]
  // The entity that a migration helper makes names the database, where others leave it out.
  const path = JSON.stringify(driver.parseTableName(renamed.table.tablePath))
  if (JSON.stringify(renamed) === JSON.stringify(own) || foundOn(driver).has(path)) return
  rename(metadata, own)

  // The only step of `initialize` between the metadata and the migrations.
  const { afterConnect } = driver
  driver.afterConnect = async () => {
    driver.afterConnect = afterConnect
    await driver.afterConnect()
    if (!(await isInUse(dataSource, renamed, own))) return
    foundOn(driver).add(path)
    rename(metadata, renamed)
  }
}

function currentNames(metadata: EntityMetadata): Names {
  const { tableNameWithoutPrefix, tableName, tablePath } = metadata
  const columns = metadata.columns.map(({ databaseName }) => databaseName)
  return { table: { tableNameWithoutPrefix, tableName, tablePath }, columns }
}

function ownNames(
  { driver, namingStrategy, options: { entityPrefix } }: DataSource,
  { givenTableName, schema, database, columns }: EntityMetadata,
): Names {
  const tableNameWithoutPrefix = givenTableName!
  const tableName = entityPrefix
    ? namingStrategy.prefixTableName(entityPrefix, tableNameWithoutPrefix)
    : tableNameWithoutPrefix
  const tablePath = driver.buildTableName(tableName, schema, database)
  return {
    table: { tableNameWithoutPrefix, tableName, tablePath },
    columns: columns.map(({ propertyName }) => propertyName),
  }
}

function rename(metadata: EntityMetadata, { table, columns }: Names): void {
  Object.assign(metadata, table)
  metadata.columns.forEach((column, index) => {
    column.databaseName = column.databaseNameWithoutPrefixes = columns[index]
  })
}

async function isInUse(dataSource: DataSource, renamed: Names, own: Names): Promise<boolean> {
  const { foldsColumnNames } = dialectOf(dataSource.driver)
  const fold = (name: string): string => (foldsColumnNames ? name.toLowerCase() : name)
  if (renamed.columns.some((name, index) => fold(name) !== own.columns[index])) return false
  const runner = dataSource.createQueryRunner("master")
  try {
    const table = await runner.getTable(renamed.table.tablePath)
    return renamed.columns.every((name) => table?.findColumnByName(name))
  } finally {
    await runner.release()
  }
}
