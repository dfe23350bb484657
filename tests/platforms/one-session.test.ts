// Pools whose connections are all one session. PGlite's is one, and runs this with POSTGRES_DRIVER.
import { setImmediate } from "node:timers/promises"
import { DataType, newDb } from "pg-mem"
import { DataSource } from "typeorm"
import { createLookup } from "typeorm-nested-set/lookup"
import { describeDatabases, type TestDatabase } from "../support/databases"
import { defineNode, openTree } from "../support/fixtures"
import { names } from "../support/notation"

const isShared = (source: DataSource) => source.createQueryRunner() === source.createQueryRunner()

/** The usual driver, with a pool that lends one real connection to all, each time as a new object. */
function oneSessionDriver(db: TestDatabase): object | undefined {
  if ((db.options() as any).driver) return (db.options() as any).driver
  let client: any
  let pools = 0
  const lend = () => ({
    query: client.query.bind(client),
    promise: () => client.promise(),
    on() {},
    removeListener() {},
    listeners: () => [],
    release() {},
  })
  const end = (done: () => void) => void (--pools === 0 ? client.end(done) : done())
  if (db.database === "mariadb") {
    const createPool = (options: object) => {
      if (pools++ === 0) client = jest.requireActual("mysql2").createConnection(options)
      const getConnection = (done: any) => done(null, lend())
      return { end, getConnection }
    }
    return { createPool }
  }
  let connected: Promise<unknown>
  function Pool(options: object) {
    if (pools++ === 0) {
      client = new (jest.requireActual("pg").Client)(options)
      connected = client.connect()
    }
    const connect = (done: any) => connected.then(() => done(null, lend(), () => {}))
    return { end, connect, on() {} }
  }
  return { Pool }
}

describeDatabases("a pool", (db) => {
  const open = (text: string, more = {}, options = {}) => {
    const driver = db.database === "sqlite" ? undefined : oneSessionDriver(db)
    const dataSourceOptions = { driver, connectorPackage: "mysql2", ...more }
    return openTree(db, { ...options, dataSourceOptions }, text)
  }

  describe("of one session", () => {
    test.each([
      ["sparse", undefined],
      ["dense", 1],
    ])("keeps %s writes apart, with poolSize %s", async (numbering, poolSize) => {
      const { dataSource, tree, nodes, expectTree } = await open(
        "R, S",
        { poolSize },
        { numbering },
      )
      expect(isShared(dataSource)).toBe(true)
      await Promise.all([
        ...["x", "y", "z"].map((name) => tree.save({ name, parent: nodes.R })),
        tree.insert({ name: "i", parent: nodes.S }),
        tree.move(nodes.S, { parent: nodes.R }),
      ])
      const children = await tree.findChildren(nodes.R, { order: { name: "ASC" } })
      expect(children.map(({ name }) => name).sort()).toEqual(["S", "x", "y", "z"])
      await tree.delete({ name: "x" })
      await tree.delete({ name: "y" })
      await tree.move(nodes.S, { parent: nodes.R, index: 0 })
      await expectTree("R > [S > [i], z]")
    })

    test("undoes a failed transaction, and no write beside it", async () => {
      const { dataSource, Node, tree, nodes, expectTree } = await open("R")
      const failing = dataSource.transaction(async (manager) => {
        await manager.save(Node, { name: "undone", parent: nodes.R })
        await setImmediate()
        throw new Error("refused")
      })
      const beside = tree.save({ name: "kept", parent: nodes.R })
      await expect(failing).rejects.toThrow("refused")
      await beside
      await expectTree("R > [kept]")
    })

    test("shows a lookup no row that is not committed", async () => {
      const { dataSource, Node, tree } = await open("R")
      const lookup = createLookup(tree)
      const runner = dataSource.createQueryRunner()
      await runner.startTransaction()
      await runner.manager.save(Node, { name: "undone" })
      const seen = lookup.all()
      await Promise.race([seen, runner.query("SELECT 1").then(() => runner.query("SELECT 2"))])
      await runner.rollbackTransaction()
      expect(names(await seen)).toBe("R")
    })

    test("is asked again when its data source starts again", async () => {
      const { dataSource, Node, nodes, expectTree } = await open("R")
      await dataSource.destroy()
      await dataSource.setOptions({ dropSchema: false }).initialize()
      const save = (name: string) => dataSource.manager.save(Node, { name, parent: nodes.R })
      await Promise.all([save("x"), save("x")])
      await expectTree("R > [x, x]")
    })

    if (db.database === "sqlite") return

    test("stops the other branches of a failed transaction, as a pool does", async () => {
      const { dataSource, Node, expectTree } = await open("R")
      const stale = await dataSource.transaction(async (manager) => manager)
      await expect(stale.save(Node, { name: "late" })).rejects.toThrow(/released/)
      await expect(stale.query("DELETE FROM node")).rejects.toThrow(/released/)
      await expectTree("R")
    })

    test("lets two data sources take turns", async () => {
      const { dataSource, Node, nodes, expectTree } = await open("R")
      const other = await db.connect([Node], {
        driver: (dataSource.options as any).driver,
        connectorPackage: "mysql2",
      })
      const sources = [dataSource, other, dataSource, other]
      await Promise.all(
        sources.map((each) => each.manager.save(Node, { name: "x", parent: nodes.R })),
      )
      await expectTree("R > [x, x, x, x]")
    })
  })

  if (db.database === "sqlite" || process.env.POSTGRES_DRIVER) return

  const extra = db.database === "postgres" ? { max: 1 } : { connectionLimit: 1 }
  test.each([{}, { poolSize: 1 }, { extra }])(
    "of real connections is left as it is, with %j",
    async (dataSourceOptions) => {
      const { dataSource, expectTree } = await openTree(db, { dataSourceOptions }, "R > [A]")
      expect(isShared(dataSource)).toBe(false)
      await expectTree("R > [A]")
    },
  )
})

test("pg-mem is refused ahead of any change of the schema, with what to use instead", async () => {
  const memory = newDb()
  for (const name of ["version", "current_database"]) {
    const implementation = () => "PostgreSQL 16.0 in memory"
    memory.public.registerFunction({ name, returns: DataType.text, implementation })
  }
  const driver = memory.adapters.createPg()
  const source = new DataSource({
    type: "postgres",
    driver,
    entities: [defineNode()],
    synchronize: true,
  })
  await expect(source.initialize()).rejects.toMatchObject({
    code: "UNSUPPORTED_DATABASE",
    message: expect.stringMatching(/pg-mem.*PGlite.*sqljs/),
  })
  expect([source.isInitialized, [...memory.public.listTables()]]).toEqual([false, []])
})
