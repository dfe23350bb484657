// A wrapper that goes by a field which TypeORM has dropped would let every write pass unguarded.
import { EntityManager, type DataSource, type EntityMetadata } from "typeorm"
import { writingBuilders } from "../typeorm/internals"
import { SubjectDatabaseEntityLoader, SubjectExecutor } from "../typeorm/private-classes"
import { checkNothingIsMissing } from "../typeorm/wrap"

const builderParts = [
  "connection",
  "createCteExpression",
  "createWhereExpression",
  "getMainTableName",
  "getTableName",
  "replacePropertyNamesForTheWholeQuery",
]
const expressionParts = [
  "callListeners",
  "locallyGenerated",
  "mainAlias",
  "parameters",
  "queryType",
  "useTransaction",
  "valuesSet",
  "wheres",
]

function lackedBy(object: object, parts: string[]): string[] {
  const lacked = parts.filter((part) => Reflect.get(object, part) === undefined)
  return lacked.map((part) => `${object.constructor.name}.${part}`)
}

/** Tries TypeORM's objects out for what the wrappers read in them. It sends no statement. */
export function checkRequirements(dataSource: DataSource, { target }: EntityMetadata): void {
  checkNothingIsMissing()
  const { manager, driver } = dataSource
  const runner = driver.createQueryRunner("master")
  const newBuilder = () => dataSource.createQueryBuilder(runner)
  const update = newBuilder().update(target).set({})
  const unwrapped = Object.entries(writingBuilders).filter(
    ([verb, type]) => !(newBuilder()[verb as "insert"]() instanceof type),
  )
  checkNothingIsMissing([
    ...lackedBy(manager, ["connection"]),
    ...lackedBy(runner, ["connection", "isTransactionActive", "transactionDepth"]),
    ...lackedBy(runner.broadcaster, ["queryRunner"]),
    ...lackedBy(update, [...builderParts, "queryRunner", "createUpdateExpression"]),
    ...lackedBy(update.expressionMap, expressionParts),
    ...lackedBy(new SubjectExecutor(runner, []), [
      "queryRunner",
      "allSubjects",
      "removeSubjects",
      "softRemoveSubjects",
      "recoverSubjects",
    ]),
    ...lackedBy(new SubjectDatabaseEntityLoader(runner, []), ["queryRunner"]),
    ...unwrapped.map(([verb, { name }]) => `the ${name} behind ${verb}()`),
    ...(manager instanceof EntityManager ? [] : ["an EntityManager for each data source"]),
  ])
}
