import type { Driver, EntityManager, EntityMetadata, ObjectLiteral } from "typeorm"
import { NestedSetError } from "../shared/errors"
import { treeOf } from "../sql/tree"
import { knownConnection } from "../transactions/connection"
import { runRead } from "../transactions/run"
import type { Wrapper } from "./wrap"

export const betweenCalls: Wrapper<EntityManager> = (manager, args, original) =>
  runRead(manager, async () => original(manager, args))

/**
 * sql.js exports a database by closing and reopening it. That rolls a transaction back unnoticed,
 * and the rest of a write would be stored without its beginning. `autoSave` waits by itself.
 */
export const outsideWrites: Wrapper<Driver> = (driver, args, original) => {
  const runner = driver.createQueryRunner("master")
  if (!runner.isTransactionActive || !knownConnection(runner)?.transaction.isWatched)
    return original(driver, args)
  const message =
    "sql.js would roll back the open transaction, which writes to a tree, to export or load the " +
    "database. Wait for the transaction to end, or use autoSave."
  throw new NestedSetError("UNSAFE_WRITE", message)
}

/** TypeORM gives all rows of an INSERT the last one's key, and their children would get that parent. */
export const createGeneratedMap: Wrapper<Driver> = (driver, args, original) => {
  const [metadata, result, index, count] = args as [EntityMetadata, unknown, number, number]
  const key = metadata.primaryColumns.find((each) => each.generationStrategy === "increment")
  if (!key || !(count > 1) || !treeOf(metadata)) return original(driver, args)
  const last = original(driver, [metadata, result, count - 1, count]) as ObjectLiteral | undefined
  return last && key.createValueMap(key.getEntityValue(last) - (count - 1 - index))
}
