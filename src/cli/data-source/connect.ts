import { existsSync } from "node:fs"
import { resolve } from "node:path"
import type { DataSource, DataSourceOptions } from "typeorm"
import { isSqlite } from "../../sql/dialects"
import { dataSourceError, usageError } from "../failures"
import type { CommonOptions } from "../options"
import { isStarting, override } from "./guard"
import { loadDataSource } from "./load"

/** Runs `work` on the data source that the options name. `changes` apply if it has not started. */
export async function withDataSource(
  options: CommonOptions,
  work: (dataSource: DataSource) => Promise<void>,
  changes: Partial<DataSourceOptions> = {},
): Promise<void> {
  if (!options.dataSource) throw usageError("Name the data source file with -d <file>.")
  const dataSource = await loadDataSource(options.dataSource, Boolean(options.verbose))
  try {
    if (isStarting(dataSource)) {
      await dataSource.initialize()
    } else if (!dataSource.isInitialized) {
      checkDatabaseFile(dataSource.options)
      override(dataSource, changes)
      await dataSource.initialize()
    }
  } catch (error) {
    throw dataSourceError("Cannot open the data source", error)
  }
  try {
    await work(dataSource)
  } finally {
    if (dataSource.isInitialized) await dataSource.destroy()
  }
}

// SQLite would create the file, and so hide that the command ran in the wrong folder.
function checkDatabaseFile(options: DataSourceOptions): void {
  const database = options.type === "sqljs" ? options.location : options.database
  if (!isSqlite(options.type) || typeof database !== "string") return
  if (/^(:memory:$|file:|$)/.test(database) || existsSync(database)) return
  throw dataSourceError(`There is no database file ${resolve(database)}.`)
}
