import { DefaultNamingStrategy, Table } from "typeorm"
import { CounterTable, createCounters } from "typeorm-nested-set/lookup"
import { rebuildNestedSet } from "typeorm-nested-set/migrations"
import { describeDatabases } from "../support/databases"
import { defineNode } from "../support/fixtures"
import { readRows } from "../support/stored-tree"

function strategy(table: (name: string) => string, column: (name: string) => string) {
  return new (class extends DefaultNamingStrategy {
    override tableName(target: string, given?: string) {
      return table(super.tableName(target, given))
    }
    override columnName(...args: [string, string, string[]]) {
      return column(super.columnName(...args))
    }
  })()
}

const prefixed = (name: string) => `x_${name}`
const same = (name: string) => name

describeDatabases("the package's own tables under a naming strategy", (db) => {
  async function columnsOf(source: any, name: string) {
    const runner = source.createQueryRunner()
    const table = await runner.getTable(name).finally(() => runner.release())
    return table?.columns.map((column: any) => column.name).sort()
  }

  test.each(["", "app_"])("keep their names, after the entityPrefix %j", async (entityPrefix) => {
    const Node = defineNode()
    const namingStrategy = strategy(prefixed, prefixed)
    const source = await db.open([Node, CounterTable], { namingStrategy, entityPrefix })
    const tree = source.getRepository<any>(Node)
    const root = await tree.save({ name: "A" })
    const hits = createCounters(tree, "hits")
    await hits.increment(root, 2)
    expect(await hits.total(root)).toBe(2)
    expect(await columnsOf(source, `${entityPrefix}nested_set_lock`)).toEqual(["name", "version"])
    expect(await columnsOf(source, `${entityPrefix}nested_set_counter`)).toEqual([
      "amount",
      "item",
      "name",
      "stripe",
    ])
    const runner = source.createQueryRunner()
    const table = {
      table: `${entityPrefix}x_node`,
      left: "x_lft",
      right: "x_rgt",
      depth: "x_depth",
    }
    const rebuilt = await rebuildNestedSet(runner, table).finally(() => runner.release())
    expect(rebuilt).toEqual({ total: 1, changed: [] })
  })

  test("stay in use where they exist under the strategy's names", async () => {
    const Node = defineNode()
    const plain = await db.open([Node, CounterTable])
    const root = await plain.getRepository<any>(Node).save({ name: "A" })
    await createCounters(plain.getRepository<any>(Node), "hits").increment(root, 5)
    for (const name of ["node", "nested_set_lock", "nested_set_counter"])
      await plain.query(`ALTER TABLE ${name} RENAME TO x_${name}`)

    const source = await db.connect([Node, CounterTable], {
      namingStrategy: strategy(prefixed, same),
    })
    const tree = source.getRepository<any>(Node)
    await tree.save({ name: "B", parent: root })
    expect(await createCounters(tree, "hits").read(root)).toBe(5)
    const versions = (await readRows(source, "x_nested_set_lock")).map((row) => Number(row.version))
    expect(versions).toEqual(db.database === "sqlite" ? [] : [1, 1])
    const runner = source.createQueryRunner()
    await rebuildNestedSet(runner, { table: "x_node" }).finally(() => runner.release())
  })

  test("are made anew where the strategy's columns never worked", async () => {
    const runner = (await db.open([])).createQueryRunner()
    const columns = [
      { name: "x_name", type: "varchar", length: "40", isPrimary: true },
      { name: "x_version", type: "bigint" },
    ]
    await runner.createTable(new Table({ name: "x_nested_set_lock", columns }))
    await runner.release()
    const Node = defineNode()
    const namingStrategy = strategy(prefixed, prefixed)
    const source = await db.connect([Node], { namingStrategy, synchronize: true })
    await source.getRepository<any>(Node).save({ name: "A" })
    expect(await columnsOf(source, "nested_set_lock")).toEqual(["name", "version"])
  })
})
