// The steps of `initialize()`. None does anything unless the data source has a decorated entity.
import type { DataSource, EntityMetadata } from "typeorm"
import { declarationOf, declarationsIn, listedEntities } from "../mapping/declarations"
import { checkOneCopy, claimEntity } from "../repository/other-copy"
import { dialectOf } from "../sql/dialects"
import { treeOf } from "../sql/tree"
import { shareRunnerIfOneSession } from "../typeorm/one-session"
import { adaptSqljs } from "../typeorm/sqljs"
import { checkNothingIsMissing } from "../typeorm/wrap"
import { checkRequirements } from "./requirements"
import { setUp } from "./set-up"

/** By its list of metadata, which each `initialize()` makes anew. */
const started = new WeakSet<EntityMetadata[]>()

/** Names what is unsupported before anything tries to connect. */
export function refuseEarly(dataSource: DataSource): void {
  if (!listedEntities(dataSource).some(declarationOf)) return
  checkNothingIsMissing()
  dialectOf(dataSource.driver)
}

export function checkAndSetUp(dataSource: DataSource): void {
  const decorated = [...declarationsIn(dataSource).keys()]
  if (decorated.length === 0) return
  dialectOf(dataSource.driver)
  checkRequirements(dataSource, decorated[0])
  checkOneCopy(dataSource)
  decorated.forEach(claimEntity)
  setUp(dataSource)
}

export async function finishStart(dataSource: DataSource): Promise<void> {
  if (started.has(dataSource.entityMetadatas)) return
  started.add(dataSource.entityMetadatas)
  const decorated = [...declarationsIn(dataSource).keys()]
  if (decorated.length === 0) return
  if (!decorated.every(treeOf))
    checkNothingIsMissing(["a call of EntityMetadataValidator.validateMany"])
  adaptSqljs(dataSource)
  keepStatementsInOrder(dataSource)
  await shareRunnerIfOneSession(dataSource)
}

/** sqlite3 has several threads, so a stranger's statement could run after a BEGIN that was sent later. */
function keepStatementsInOrder({ driver }: DataSource): void {
  if (String(driver.options.type) === "sqlite")
    Reflect.get(driver, "databaseConnection").serialize?.()
}
