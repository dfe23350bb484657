import { setImmediate } from "node:timers/promises"
import { DataSource, type DataSourceOptions } from "typeorm"
import type { Database } from "../../ormconfig"
import { createScratchDatabase, type ScratchDatabase } from "../../scripts/scratch-database"
import { ReusedSchema } from "./reused-schema"
import { StatementLog } from "./statement-log"

export type Numbering = "sparse" | "dense"

export interface TestDatabase {
  database: Database
  /** Connection options of this suite's own database. */
  options(): DataSourceOptions
  /** A data source on an emptied database with the entities' tables. Closed after the test. */
  open(entities: any[], options?: object): Promise<DataSource>
  /** One more data source on the same database, which it leaves as it is. */
  connect(entities: any[], options?: object): Promise<DataSource>
  /** The SQL that this suite's data sources ran during `work`. */
  statements(work: () => Promise<unknown>): Promise<string[]>
}

export const testedDatabases = process.env.TESTED_DATABASES!.split(",") as Database[]
/** Whether MySQL stands in for MariaDB. It has no RETURNING and no compound statements. */
export const isMysql = (db: TestDatabase) =>
  db.database === "mariadb" && process.env.MYSQL_TYPE === "mysql"
const testedNumberings = (process.env.NUMBERING?.split(",") ?? ["sparse", "dense"]) as Numbering[]

/** Declares the suite once for each database that answered. */
export function describeDatabases(title: string, suite: (db: TestDatabase) => void) {
  describe.each(testedDatabases)(`${title} on %s`, (database) => suite(useDatabase(database)))
}

/** Declares the suite once for each database and numbering. */
export function describeTrees(
  title: string,
  suite: (db: TestDatabase, numbering: Numbering) => void,
) {
  describeDatabases(title, (db) => {
    describe.each(testedNumberings)("%s", (numbering) => suite(db, numbering))
  })
}

function useDatabase(database: Database): TestDatabase {
  const schema = new ReusedSchema()
  const log = new StatementLog((text) => schema.notice(text))
  const opened: DataSource[] = []
  let scratch: ScratchDatabase

  beforeAll(async () => {
    scratch = await createScratchDatabase(database, { isDurable: false })
  })
  afterEach(async () => {
    const late = await log.recordWithFailures(async () => {
      await setImmediate()
      for (const source of opened.splice(0)) if (source.isInitialized) await source.destroy()
    })
    if (late.length > 0) throw new Error(`Statements outlived the test:\n${late.join("\n")}`)
  })
  afterAll(() => scratch.drop())

  const connect = (entities: any[], options: object = {}) => {
    const source = new DataSource({ ...scratch.options, logger: log, entities, ...options } as any)
    opened.push(source)
    return source.initialize()
  }
  return {
    database,
    connect(entities, options) {
      if (options) schema.forget()
      return connect(entities, options)
    },
    options() {
      schema.forget()
      return scratch.options
    },
    async open(entities, options) {
      if (!options) return schema.prepare(await connect(entities))
      schema.forget()
      return connect(entities, { dropSchema: true, synchronize: true, ...options })
    },
    statements: (work) => log.record(work),
  }
}
