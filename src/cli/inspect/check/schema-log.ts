import type { DataSource, QueryRunner } from "typeorm"
import * as typeorm from "typeorm"
import { NestedSet } from "../../../setup/decorator"
import { isRecord } from "../../../shared/checks"
import { Code, type Decorator, type EntityClass } from "../entity/code"

type Decorate = (...args: unknown[]) => (target: object, property?: string) => void

/** What `synchronize` would run, and `migration:generate` write, for these classes. It only reads. */
export async function logSchemaChanges(
  dataSource: DataSource,
  classes: EntityClass[],
  hasMetadataTable: boolean,
): Promise<string[]> {
  const view = withEntities(dataSource, [define(classes)])
  if (!hasMetadataTable) readMetadataTableAsEmpty(view)
  await (view as unknown as { buildMetadatas(): Promise<void> }).buildMetadatas()
  const { upQueries } = await view.driver.createSchemaBuilder().log()
  // Those with parameters are TypeORM's notes to itself.
  return upQueries.filter(({ parameters }) => !parameters?.length).map(({ query }) => query)
}

/** Does what running the printed file would do, and gives its export. */
function define(classes: EntityClass[]): object {
  const defined = new Map(classes.map(({ name }) => [name, { [name]: class {} }[name]]))
  const evaluate = (value: unknown): unknown => {
    if (value instanceof Code) return value.evaluate(defined)
    if (Array.isArray(value)) return value.map(evaluate)
    if (!isRecord(value)) return value
    const entries = Object.entries(value).filter(([, each]) => each !== undefined)
    return Object.fromEntries(entries.map(([name, each]) => [name, evaluate(each)]))
  }
  const decorators = { ...typeorm, NestedSet } as unknown as Record<string, Decorate>
  const make = ({ name, args, options }: Decorator): ReturnType<Decorate> =>
    decorators[name](...[...args, ...(options ? [options] : [])].map(evaluate))

  for (const { name, properties, decorators } of classes) {
    const target = defined.get(name)!
    for (const property of properties) {
      for (const decorator of property.decorators) make(decorator)(target.prototype, property.name)
    }
    for (const decorator of decorators) make(decorator)(target)
  }
  return defined.get(classes[0].name)!
}

/** A data source with other entities on the same connections. The original sees none of them. */
function withEntities(dataSource: DataSource, entities: object[]): DataSource {
  const view: DataSource = Object.create(dataSource)
  // TypeORM 0.3 calls the data source `connection`. SQLite's driver keeps its one runner.
  const driver: unknown = Object.create(dataSource.driver, {
    dataSource: { value: view },
    connection: { value: view },
    queryRunner: { value: undefined, writable: true },
  })
  const options = { ...dataSource.options, entities, subscribers: [], migrations: [] }
  return Object.assign(view, { driver, options, queryResultCache: undefined })
}

/** TypeORM looks up computed columns in a table of its own, which it would first create. */
function readMetadataTableAsEmpty(view: DataSource): void {
  const createRunner = view.createQueryRunner.bind(view)
  view.createQueryRunner = (mode): QueryRunner => {
    const runner = createRunner(mode)
    const query = runner.query.bind(runner) as (...args: unknown[]) => Promise<unknown>
    const isLookUp = (sql: string): boolean =>
      sql.includes(`${view.driver.escape(view.metadataTableName)} ${view.driver.escape("t")}`)
    return Object.assign(runner, {
      query: async (sql: string, ...rest: unknown[]) => (isLookUp(sql) ? [] : query(sql, ...rest)),
    })
  }
}
