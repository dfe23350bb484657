// The steps of `initialize()`. None does anything unless the data source has a decorated entity.
import type { DataSource, EntityMetadata } from "typeorm"
import { declarationOf, declarationsIn, listedEntities } from "../mapping/declarations"
import { checkOneCopy, claimEntity } from "../repository/other-copy"
import { dialectOf } from "../sql/dialects"
import { sqljs } from "../sql/dialects/sqljs"
import { treeOf } from "../sql/tree"
import { shareRunnerIfOneSession } from "../typeorm/one-session"
import { checkNothingIsMissing } from "../typeorm/wrap"
import { patchSqljs, type StartUp } from "./patches"
import { withReferencedEntities } from "./referenced-entities"
import { checkRequirements } from "./requirements"
import { setUp } from "./set-up"

/** By its list of metadata, which each `initialize()` makes anew. */
const started = new WeakSet<EntityMetadata[]>()

export const startUp: StartUp = {
  beforeInitialize: refuseEarly,
  entityClasses: withReferencedEntities,
  afterMetadata: checkAndSetUp,
  afterConnect: finishStart,
}

/** Names what is unsupported before anything tries to connect. */
function refuseEarly(dataSource: DataSource): void {
  if (!listedEntities(dataSource).some(declarationOf)) return
  checkNothingIsMissing()
  dialectOf(dataSource.driver)
}

function checkAndSetUp(dataSource: DataSource): void {
  const decorated = [...declarationsIn(dataSource).keys()]
  if (decorated.length === 0) return
  dialectOf(dataSource.driver)
  checkRequirements(dataSource, decorated[0])
  checkOneCopy(dataSource)
  decorated.forEach(claimEntity)
  setUp(dataSource)
}

async function finishStart(dataSource: DataSource): Promise<void> {
  if (started.has(dataSource.entityMetadatas)) return
  started.add(dataSource.entityMetadatas)
  const decorated = [...declarationsIn(dataSource).keys()]
  if (decorated.length === 0) return
  if (!decorated.every(treeOf))
    checkNothingIsMissing(["a call of EntityMetadataValidator.validateMany"])
  const { driver } = dataSource
  if (dialectOf(driver) === sqljs) patchSqljs(dataSource)
  dialectOf(driver).prepareDriver?.(driver)
  await shareRunnerIfOneSession(dataSource)
}
