import type { DataSource } from "typeorm"
import { getNestedSetRepository } from "../src"
import { analyze } from "./analyze"
import { isOurs, tableOf, type BenchNode, type Contender } from "./contenders"
import { denseBounds, toNested, type Shape } from "./shapes"

/** Plain INSERTs of 1,000 rows each, in one transaction. */
export async function insertRaw(
  source: DataSource,
  table: string,
  columns: string[],
  rows: Iterable<unknown[]>,
): Promise<void> {
  const { driver } = source
  const head = `INSERT INTO ${driver.escape(table)} (${columns.map((name) => driver.escape(name)).join()}) VALUES `
  await source.transaction(async (manager) => {
    let batch: unknown[][] = []
    const flush = async (): Promise<void> => {
      let position = 0
      const tuples = batch.map(
        (row) => `(${row.map(() => driver.createParameter("", position++)).join()})`,
      )
      if (batch.length > 0) await manager.query(head + tuples.join(), batch.flat())
      batch = []
    }
    for (const row of rows) if (batch.push(row) === 1000) await flush()
    await flush()
  })
}

export function* rowsOf(
  { parents, size }: Shape,
  more: (id: number) => unknown[],
): Generator<unknown[]> {
  for (let id = 1; id <= size; id++) yield [id, `node ${id}`, parents[id] || null, ...more(id)]
}

/** False when the contender cannot hold the shape. TypeORM's trees are too slow to fill by `save`. */
export async function load(
  source: DataSource,
  contender: Contender,
  shape: Shape,
): Promise<boolean> {
  const table = tableOf(contender)
  const { parents, size } = shape
  const fill = (
    columns: string[] = [],
    more: (id: number) => unknown[] = () => [],
  ): Promise<void> =>
    insertRaw(source, table, ["id", "name", "parentId", ...columns], rowsOf(shape, more))

  if (isOurs(contender)) {
    await getNestedSetRepository<BenchNode>(source, table).insertTree(toNested(shape, true))
  } else if (contender === "nested-set") {
    const bounds = denseBounds(shape)
    await fill(["nsleft", "nsright"], (id) => [bounds(id).left, bounds(id).right])
  } else if (contender === "materialized-path") {
    const paths = [""]
    for (let id = 1; id <= size; id++) paths[id] = `${paths[parents[id]]}${id}.`
    if (paths.some(({ length }) => length > 240)) return false
    await fill(["mpath"], (id) => [paths[id]])
  } else {
    await fill()
  }
  if (contender === "closure-table") await fillClosure(source, table)
  if (source.options.type === "postgres")
    await source.query(`SELECT setval('${table}_id_seq', ${size})`)
  await analyze(source)
  return true
}

/** A deep shape has millions of pairs, so the database makes them. */
function fillClosure(source: DataSource, table: string): Promise<void> {
  return withoutForeignKeys(source, `${table}_closure`, () =>
    source.query(`INSERT INTO ${table}_closure (id_ancestor, id_descendant)
      WITH RECURSIVE pairs (ancestor, descendant) AS (SELECT id, id FROM ${table} UNION ALL
        SELECT ancestor, id FROM pairs JOIN ${table} ON ${source.driver.escape("parentId")} = descendant)
      SELECT * FROM pairs ORDER BY ancestor, descendant`),
  )
}

/** PostgreSQL checks a new foreign key far faster than it checks new rows. */
export async function withoutForeignKeys(
  source: DataSource,
  name: string,
  fill: () => Promise<unknown>,
): Promise<void> {
  const runner = source.createQueryRunner()
  const table = (await runner.getTable(name))!
  const keys = source.options.type === "postgres" ? [...table.foreignKeys] : []
  for (const key of keys) await runner.dropForeignKey(table, key)
  await fill()
  for (const key of keys) await runner.createForeignKey(table, key)
  await runner.release()
}
