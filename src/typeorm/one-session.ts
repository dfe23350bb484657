import type { DataSource, Driver, QueryRunner } from "typeorm"
import { dialectOf } from "../sql/dialects"
import { findSharedSession } from "../transactions/ask-database"
import { connectionOf, setSharedSession } from "../transactions/connection"

/**
 * Where all connections are one session, as in PGlite, locks keep nobody apart and each COMMIT ends
 * everyone's transaction. Such a driver is made to hand out one runner, as those of SQLite do.
 */
export async function shareRunnerIfOneSession(dataSource: DataSource): Promise<void> {
  const { driver } = dataSource
  const dialect = dialectOf(driver)
  const session = dialect.server && (await findSharedSession(dataSource, dialect))
  if (session === undefined) return

  const { createQueryRunner, disconnect } = driver
  let shared: QueryRunner | undefined
  const sharing: Partial<Driver> = {
    createQueryRunner(mode) {
      if (mode === "slave" && driver.isReplicated) return createQueryRunner.call(driver, mode)
      // A runner releases itself when its connection breaks.
      if (!shared || shared.isReleased) shared = keptOpen(createQueryRunner.call(driver, "master"))
      return shared
    },
    async disconnect() {
      Object.assign(driver, { createQueryRunner, disconnect })
      if (shared) Reflect.deleteProperty(shared, "release")
      await shared?.release()
      setSharedSession(driver, undefined)
      await driver.disconnect()
    },
  }
  Object.assign(driver, sharing)
  setSharedSession(driver, session)
}

function keptOpen(runner: QueryRunner): QueryRunner {
  // Its statements must also wait for the writes of another data source, so it is never idle.
  connectionOf(runner).addCall()
  return Object.assign(runner, {
    async release() {
      Object.assign(runner, { loadedTables: [], loadedViews: [] }).clearSqlMemory()
    },
  })
}
