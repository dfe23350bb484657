// Data sources, metadata and runners are not the only ones of their kind.
import { DataSource, type QueryRunner } from "typeorm"
import { getNestedSetRepository } from "typeorm-nested-set"
import { describeDatabases } from "../support/databases"
import { defineNode, expectCode, openTree } from "../support/fixtures"
import { names } from "../support/notation"
import { Note, notes } from "../support/note"
import { numbered } from "../support/shared-tree"
import { testIf } from "../support/typeorm-features"

const copyOf = <T extends object>(object: T, changes = {}): T =>
  Object.assign(Object.create(Object.getPrototypeOf(object)), object, changes)

function withCopiedMetadata(source: DataSource, changes = {}): DataSource {
  const entityMetadatas = source.entityMetadatas.map((each) => copyOf(each, changes))
  const entityMetadatasMap = new Map(entityMetadatas.map((each) => [each.target, each]))
  return copyOf(source, { entityMetadatas, entityMetadatasMap })
}

const derivations: Record<string, (source: DataSource) => DataSource> = {
  copy: (source) => Object.assign(new DataSource(source.options), source),
  proxy: (source) => new Proxy(source, {}),
  heir: (source) => Object.create(source),
  "copy with its own metadata": withCopiedMetadata,
  "copy with its own driver": (source) => {
    const copy = copyOf(source)
    // A second driver on SQLite's connection would be a second pool of that one connection.
    if (/sql(ite|js)/.test(source.options.type)) return copy
    const owner = "dataSource" in source.driver ? "dataSource" : "connection"
    return Object.assign(copy, { driver: copyOf(source.driver, { [owner]: copy }) })
  },
}

describeDatabases("a derived data source", (db) => {
  test.each(Object.keys(derivations))("keeps the tree: a %s", async (name) => {
    const { dataSource, Node, nodes, expectTree } = await openTree(db, {}, "R, A, B")
    const derived = derivations[name](dataSource)
    const manager = derived.createEntityManager()
    // TypeORM's own `save` takes copied metadata with a relation to itself for a cycle.
    await manager[name.includes("metadata") ? "insert" : "save"](Node, {
      name: "N",
      parent: nodes.R,
    })
    await manager.transaction((inner) => inner.update("node", nodes.A.id, { parent: nodes.R }))
    await derived.createQueryBuilder().delete().from(Node).where({ name: "N" }).execute()
    const tree = getNestedSetRepository<any>(manager, Node)
    await tree.move(nodes.B, { before: nodes.A })
    expect(names(await tree.findDescendants(nodes.R))).toBe("R B A")
    await expectTree("R > [B, A]")
  })

  test("is refused if it points the entity at another table", async () => {
    const { dataSource, Node, expectTree } = await openTree(db, {}, "R")
    const manager = withCopiedMetadata(dataSource, { tablePath: "other" }).createEntityManager()
    await expectCode(manager.insert(Node, { name: "N" }), "INVALID_MAPPING")
    await expectCode((async () => manager.save(Node, { name: "N" }))(), "INVALID_MAPPING")
    await expectTree("R")
  })
})

describeDatabases("one runner for all callers", (db) => {
  const arrangements: Record<string, (runner: QueryRunner) => () => QueryRunner> = {
    itself: (runner) => () => Object.assign(runner, { release: async () => {} }),
    "an heir for each": (runner) => () =>
      Object.assign(Object.create(runner), { release: async () => {} }),
  }

  test.each(Object.keys(arrangements))("takes hooks and parallel calls, as %s", async (name) => {
    const options = { numbering: "dense" as const, otherEntities: [Note] }
    const { dataSource, Node, tree, nodes, stored, expectTree } = await openTree(
      db,
      options,
      "R > [A]",
    )
    dataSource.subscribers.push({
      listenTo: () => Node,
      async afterInsert({ entity }) {
        await tree.update(nodes.R.id, { name: "S" })
        await dataSource.manager.save(Note, { text: entity.name })
        if (entity.name === "n2") throw new Error("refused")
      },
    })
    const runner = dataSource.createQueryRunner()
    await runner.startTransaction()
    const lend = jest
      .spyOn(dataSource, "createQueryRunner")
      .mockImplementation(arrangements[name](runner))
    const outcomes = await Promise.allSettled(
      numbered("n", 4).flatMap((name) => [
        tree.insertAt({ name }, { before: nodes.A }),
        dataSource.manager.insert(Note, { text: "beside" }),
        tree.findAncestors(nodes.A).then((path) => expect(path).toHaveLength(2)),
      ]),
    )
    expect(outcomes.flatMap((each) => ("reason" in each ? each.reason.message : []))).toEqual([
      "refused",
    ])
    expect(await stored()).toBe("S > [n0, n1, n3, A]")
    expect((await notes(dataSource)).sort().join()).toBe("beside,beside,beside,beside,n0,n1,n3")
    lend.mockRestore()
    await runner.rollbackTransaction()
    await Object.getPrototypeOf(runner).release.call(runner)
    await expectTree("R > [A]")
  })
})

describeDatabases("start-up", (db) => {
  const isPool = db.database !== "sqlite" && !process.env.POSTGRES_DRIVER

  testIf(isPool)(
    "does not wait for a second connection that never comes",
    async () => {
      const source = new DataSource({ ...db.options(), entities: [defineNode()] })
      const { driver } = source
      const obtain = driver.obtainMasterConnection.bind(driver)
      const { connect } = driver
      let asked = 0
      driver.connect = async () => {
        await connect.call(driver)
        driver.obtainMasterConnection = () => (++asked === 2 ? new Promise(() => {}) : obtain())
      }
      await source.initialize()
      expect(asked).toBeGreaterThanOrEqual(2)
      expect(source.createQueryRunner()).not.toBe(source.createQueryRunner())
      await source.destroy()
    },
    4000,
  )
})
