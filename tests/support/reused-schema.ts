import { Table, TableForeignKey, type DataSource } from "typeorm"

const leavesSchemaAlone =
  /^\W*(SELECT|WITH|INSERT|UPDATE|DELETE|START|BEGIN|COMMIT|ROLLBACK|SAVEPOINT|RELEASE|SET|DO 1)\b/

/** Emptying tables is much quicker than making them, and most tests of a suite need the same ones. */
export class ReusedSchema {
  private stored?: string

  /** For when something may change the schema unseen. */
  forget() {
    this.stored = undefined
  }

  notice(statement: string) {
    if (!leavesSchemaAlone.test(statement)) this.forget()
  }

  /** Leaves the database with the data source's tables and no others, empty and counting from 1. */
  async prepare(source: DataSource): Promise<DataSource> {
    const { driver, entityMetadatas } = source
    const entities = entityMetadatas.filter(
      ({ synchronize, tableType }) => synchronize && tableType !== "entity-child",
    )
    const wanted = JSON.stringify(
      entities.map((each) => [
        each.tableType,
        Table.create(each, driver),
        each.foreignKeys.map((key) => TableForeignKey.create(key, driver)),
      ]),
    )
    const names = entities.map(({ tablePath }) => tablePath)
    // SQLite's tables are made in no time.
    const isReusable = wanted === this.stored && !/sql(ite|js)/.test(source.options.type)
    await (isReusable && names.length > 0 ? empty(source, names) : source.synchronize(true))
    this.stored = entities.some(({ tableType }) => tableType === "view") ? undefined : wanted
    return source
  }
}

async function empty(source: DataSource, paths: string[]) {
  const tables = paths.map((path) =>
    path
      .split(".")
      .map((part) => source.driver.escape(part))
      .join("."),
  )
  if (source.options.type === "postgres") return source.query(`TRUNCATE ${tables} RESTART IDENTITY`)
  const runner = source.createQueryRunner()
  await runner.query("SET foreign_key_checks = 0")
  for (const table of tables) await runner.query(`TRUNCATE ${table}`)
  await runner.query("SET foreign_key_checks = 1")
  await runner.release()
}
