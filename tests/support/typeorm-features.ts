// What older releases of TypeORM lack. A test of such a feature is skipped there.
import { readFileSync } from "node:fs"
import { EntityManager } from "typeorm"
import { Broadcaster } from "typeorm/subscriber/Broadcaster"

export const hasQueryEvents = "broadcastBeforeQueryEvent" in Broadcaster.prototype
export const hasUpdateAll = "updateAll" in EntityManager.prototype
/** `enableQueryTimeout` is an option of the MySQL driver, which only its source shows. */
export const hasMysqlTimeout = readFileSync(
  require.resolve("typeorm/driver/mysql/MysqlQueryRunner"),
  "utf8",
).includes("enableQueryTimeout")
/** Otherwise `@Tree` gives a child of a soft-deleted node the path of a root. */
export const findsHiddenParentPath = readFileSync(
  require.resolve("typeorm/persistence/tree/MaterializedPathSubjectExecutor"),
  "utf8",
).includes("withDeleted")

export const testIf = (isSupported: boolean) => (isSupported ? test : test.skip)
