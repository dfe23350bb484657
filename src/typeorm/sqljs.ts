// sql.js exports a database by closing and reopening it. That rolls a transaction back unnoticed,
// and the rest of a write would then be stored without its beginning.
import type { DataSource, Driver, EntityManager } from "typeorm"
import { NestedSetError } from "../shared/errors"
import { knownConnection } from "../transactions/connection"
import { runRead } from "../transactions/run"
import { wrapAll, type Wrapper } from "./wrap"

const inTurn: Wrapper<EntityManager> = (manager, args, original) =>
  runRead(manager, async () => original(manager, args))

const outsideWrites: Wrapper<Driver> = (driver, args, original) => {
  const runner = driver.createQueryRunner("master")
  if (!runner.isTransactionActive || !knownConnection(runner)?.transaction.isWatched)
    return original(driver, args)
  const message =
    "sql.js would roll back the open transaction, which writes to a tree, to export or load the " +
    "database. Wait for the transaction to end, or use autoSave."
  throw new NestedSetError("UNSAFE_WRITE", message)
}

/** `autoSave` needs no guard, since TypeORM skips it in a transaction. */
export function guardReopening({ driver, manager }: DataSource): void {
  if (driver.options.type !== "sqljs") return
  wrapAll(driver, { export: outsideWrites, save: outsideWrites, load: outsideWrites })
  wrapAll(manager, { saveDatabase: inTurn, loadDatabase: inTurn })
}
