// What src/typeorm assumes of TypeORM, observed on entities that are no trees.
import {
  DataSource,
  DeleteQueryBuilder,
  EntityManager,
  EntitySchema,
  InsertQueryBuilder,
  QueryBuilder,
  Repository,
  UpdateQueryBuilder,
} from "typeorm"
import { EntityMetadataValidator } from "typeorm/metadata-builder/EntityMetadataValidator"
import { SubjectDatabaseEntityLoader } from "typeorm/persistence/SubjectDatabaseEntityLoader"
import { SubjectExecutor } from "typeorm/persistence/SubjectExecutor"
import { SoftDeleteQueryBuilder } from "typeorm/query-builder/SoftDeleteQueryBuilder"
import { NestedSet } from "typeorm-nested-set"
import {
  addAssignments,
  addEntity,
  addHiddenColumn,
  addIndex,
  clausesOf,
  runnerOf,
  transactionDepthOf,
  variantOf,
} from "../../src/typeorm/internals"
import { describeDatabases } from "../support/databases"
import { defineNode, verbs } from "../support/fixtures"
import { hasUpdateAll } from "../support/typeorm-features"

const builders = [
  InsertQueryBuilder,
  UpdateQueryBuilder,
  DeleteQueryBuilder,
  SoftDeleteQueryBuilder,
]
const wrappedMethods = () =>
  [DataSource, EntityManager, EntityMetadataValidator, QueryBuilder, ...builders].flatMap(
    ({ prototype }) =>
      Object.values(Object.getOwnPropertyDescriptors(prototype)).map(({ value }) => value),
  )

const id = { type: Number, primary: true, generated: true } as const
const Plain = new EntitySchema<any>({
  name: "plain",
  columns: {
    id,
    title: { type: String, name: "heading" },
    deletedAt: { type: Date, deleteDate: true },
  },
  relations: { parent: { type: "many-to-one", target: "plain" } },
})

afterEach(() => jest.restoreAllMocks())

test("importing the package changes nothing, and the decorator installs once", () => {
  expect(DataSource.prototype.initialize.name).toBe("initialize")
  const untouched = wrappedMethods()
  NestedSet()
  const installed = wrappedMethods()
  expect(installed).not.toEqual(untouched)
  defineNode()
  expect(wrappedMethods()).toEqual(installed)
})

describeDatabases("TypeORM", (db) => {
  test("validates all metadata once, with the driver, after it has built the subscribers", async () => {
    const validate = jest.spyOn(EntityMetadataValidator.prototype, "validateMany")
    const dataSource = await db.open([defineNode()])
    expect(validate).toHaveBeenCalledTimes(1)
    const driver: any = validate.mock.calls[0][1]
    expect(driver.dataSource ?? driver.connection).toBe(dataSource)
    expect(dataSource.subscribers).toHaveLength(1)
  })

  test("has its runners and metadata set up once, however often a data source starts", async () => {
    const dataSource = await db.open([defineNode()])
    const { commitTransaction } = dataSource.createQueryRunner()
    await dataSource.destroy()
    await dataSource.initialize()
    expect(dataSource.createQueryRunner().commitTransaction).toBe(commitTransaction)
    expect(dataSource.subscribers).toHaveLength(1)
    expect(dataSource.entityMetadatas.map(({ columns }) => columns.length)).toEqual([6, 2])
  })

  test("is left alone on a data source without a decorated entity", async () => {
    await db.open([defineNode()])
    const dataSource = await db.open([Plain])
    expect(dataSource.subscribers).toEqual([])
    expect(dataSource.entityMetadatas.map(({ columns }) => columns.length)).toEqual([4])
    expect(dataSource.getRepository(Plain).constructor).toBe(Repository)
    await dataSource.transaction(async (manager) => {
      expect(manager.queryRunner!.manager).toBe(manager)
      const statements = await db.statements(() => manager.delete(Plain, 1))
      expect(statements).toEqual([expect.stringMatching(/^DELETE/)])
    })
  })

  test("ends every write in the execute of a builder, without listeners for entities", async () => {
    const { manager } = await db.open([Plain])
    const seen: string[] = []
    for (const { prototype } of builders) {
      const { execute } = prototype as any
      jest.spyOn(prototype as any, "execute").mockImplementation(function (this: any) {
        const { queryType, callListeners } = this.expressionMap
        seen.push(callListeners ? queryType : `(${queryType})`)
        return execute.call(this)
      })
    }
    const statements = await db.statements(async () => {
      const row = await manager.save(Plain, { title: "a" })
      await manager.save(Plain, { ...row, title: "b" })
      await manager.recover(Plain, await manager.softRemove(Plain, row))
      await manager.remove(Plain, row)
      await manager.insert(Plain, { title: "c" })
      await manager.upsert(Plain, { id: 9, title: "d" }, ["id"])
      await (hasUpdateAll
        ? manager.updateAll(Plain, { title: "e" })
        : manager.update(Plain, {}, { title: "e" }))
      await manager.createQueryBuilder().relation(Plain, "parent").of(2).set(null)
      await manager.softDelete(Plain, 2)
      await manager.restore(Plain, 2)
      await (hasUpdateAll ? manager.deleteAll(Plain) : manager.delete(Plain, {}))
    })
    expect(seen.join(" ")).toBe(
      "(insert) (update) (soft-delete) (restore) (delete) " +
        "insert insert update update soft-delete restore delete",
    )
    expect(statements.filter((text) => /^(INSERT|UPDATE|DELETE)/.test(text))).toHaveLength(12)
  })

  test("fires all before hooks of a save ahead of its statements, and all after hooks behind", async () => {
    const dataSource = await db.open([Plain])
    const row = await dataSource.manager.save(Plain, { title: "a" })
    const seen: string[] = []
    const hooks = ["beforeInsert", "beforeUpdate", "afterInsert", "afterUpdate"]
    dataSource.subscribers.push(
      Object.fromEntries(hooks.map((name) => [name, () => void seen.push(name)])),
    )
    jest.spyOn(dataSource.logger, "logQuery").mockImplementation((query) => {
      seen.push(...(query.match(/^(INSERT|UPDATE|COMMIT)/) ?? []).slice(1))
    })
    await dataSource.manager.save(Plain, [{ ...row, title: "b" }, { title: "c" }])
    expect(seen.join(" ")).toBe(
      "beforeInsert beforeUpdate INSERT UPDATE afterInsert afterUpdate COMMIT",
    )
  })

  test("runs a save through an executor, whose steps come in this order", async () => {
    const dataSource = await db.open([Plain])
    const runner = dataSource.createQueryRunner()
    const steps = [
      "validate",
      "recompute",
      "execute",
      "broadcastBeforeEventsForAll",
      "executeInsertOperations",
      "executeUpdateOperations",
      "broadcastAfterEventsForAll",
    ]
    const row = await dataSource.manager.save(Plain, { title: "a" })
    const spies = steps.map((name) => jest.spyOn(SubjectExecutor.prototype as any, name))
    await runner.manager.save(Plain, { ...row, title: "b" }).finally(() => runner.release())
    const order = spies.map(({ mock }) => mock.invocationCallOrder[0])
    expect(order).toEqual(order.filter(Number).toSorted((a, b) => a - b))
    const [executor] = spies[0].mock.contexts as any[]
    expect([executor.queryRunner === runner, executor.allSubjects.length]).toEqual([true, 1])
    expect(spies[3].mock.results[0].value).toMatchObject({ count: 0, promises: [] })
  })

  test("starts and ends a transaction with these texts, and connects in each query", async () => {
    const runner = (await db.open([Plain])).createQueryRunner()
    const [query, connect] = [jest.spyOn(runner, "query"), jest.spyOn(runner, "connect")]
    for (const end of ["commitTransaction", "rollbackTransaction"] as const) {
      await runner.startTransaction()
      await runner[end]()
    }
    const begin = db.database === "sqlite" ? "BEGIN TRANSACTION" : "START TRANSACTION"
    expect(query.mock.calls.map(([text]) => text)).toEqual([begin, "COMMIT", begin, "ROLLBACK"])
    connect.mockClear()
    const selected = runner.query("SELECT 1 AS one")
    expect(connect.mock.calls.length).toBeGreaterThanOrEqual(Number(db.database !== "sqlite"))
    await selected.finally(() => runner.release())
  })

  test("gives the clauses of a builder with column names and named parameters", async () => {
    const dataSource = await db.open([Plain])
    const builder = dataSource
      .createQueryBuilder()
      .update(Plain)
      .set({ title: "b" })
      .where("title = :title", { title: "a" })
      .addCommonTableExpression("SELECT 1", "one")
    if (db.database === "mariadb") builder.orderBy("id").limit(2)
    const { prefix, filter } = clausesOf(builder)
    expect(prefix).toMatch(/^WITH .one. AS \(SELECT 1\) $/)
    const limits = db.database === "mariadb" ? " ORDER BY `id` ASC LIMIT 2" : ""
    expect(filter).toBe(` WHERE ${dataSource.driver.escape("heading")} = :title${limits}`)
  })

  test("executes a variant of a builder on its runner, and leaves the builder as it was", async () => {
    const dataSource = await db.open([Plain])
    await dataSource.manager.insert(Plain, [{ title: "a" }, { title: "b" }])
    const builder = dataSource.createQueryBuilder().softDelete().from(Plain).where({ title: "a" })
    const parts = () => JSON.stringify([clausesOf(builder), builder.getParameters()])
    const before = parts()
    const runner = dataSource.createQueryRunner()
    const query = jest.spyOn(runner, "query")
    const variant = variantOf(builder, runner, {
      wheres: [{ type: "simple", condition: "id = 2" }],
    })
    await variant.execute().finally(() => runner.release())
    expect(query).toHaveBeenCalledTimes(1)
    expect([runnerOf(variant) === runner, runnerOf(builder)]).toEqual([true, undefined])
    expect(parts()).toBe(before)
    expect(await dataSource.manager.find(Plain)).toMatchObject([{ title: "a" }])
  })

  test("writes an UPDATE that further assignments can be put into", async () => {
    const dataSource = await db.open([Plain])
    await dataSource.manager.insert(Plain, { title: "a" })
    const builder = dataSource
      .createQueryBuilder()
      .update(Plain)
      .set({ parent: 1 })
      .where({ id: 1 })
    addAssignments(builder.setParameter("more", "b"), "heading = :more")
    await builder.execute()
    const rows = await dataSource.manager.find(Plain, { loadRelationIds: true })
    expect(rows).toMatchObject([{ title: "b", parent: 1 }])
  })

  test("removes an entity whose row it did not load", async () => {
    const { manager } = await db.open([Plain])
    const row = await manager.save(Plain, { title: "a" })
    const load = jest.spyOn(SubjectDatabaseEntityLoader.prototype, "load").mockResolvedValue()
    const statements = await db.statements(() => manager.remove(Plain, row))
    expect(load.mock.contexts[0]).toHaveProperty("queryRunner.manager")
    expect([verbs(statements), row.id]).toEqual(["DELETE", undefined])
    expect(await manager.count(Plain)).toBe(0)
  })

  test("counts nested transactions on the runner, and goes by that count", async () => {
    const runner = (await db.open([Plain])).createQueryRunner()
    const depths = [transactionDepthOf(runner)]
    for (let count = 0; count < 2; count++) {
      await runner.startTransaction()
      depths.push(transactionDepthOf(runner))
    }
    Object.assign(runner, { transactionDepth: 1 })
    const statements = await db.statements(() => runner.rollbackTransaction())
    await runner.release()
    expect([depths, statements]).toEqual([[0, 1, 2], ["ROLLBACK"]])
    expect(runner.isTransactionActive).toBe(false)
  })

  test("shares one runner among all callers on SQLite only", async () => {
    const dataSource = await db.open([Plain])
    const isShared = dataSource.createQueryRunner() === dataSource.createQueryRunner()
    expect(isShared).toBe(db.database === "sqlite")
  })

  test("takes a column, an index and an entity that are added to built metadata", async () => {
    const dataSource = await db.open([Plain])
    const metadata = dataSource.getMetadata(Plain)
    const column = addHiddenColumn(dataSource, [metadata], "hidden", { type: "integer" })
    addIndex(dataSource, metadata, [column])
    addEntity(dataSource, new EntitySchema({ name: "added", columns: { id } }))
    const pending = async () => {
      const { upQueries } = await dataSource.driver.createSchemaBuilder().log()
      return upQueries.map(({ query }) => query).join("\n")
    }
    expect(await pending()).toMatch(/CREATE INDEX .*\(.hidden.\)/)
    expect(await pending()).toMatch(/CREATE TABLE .added./)
    await dataSource.synchronize()
    expect(await pending()).not.toMatch(/CREATE |ADD .hidden./)

    await dataSource.manager.insert(Plain, { title: "a", hidden: 7 })
    expect(await dataSource.query("SELECT hidden FROM plain")).toEqual([{ hidden: 7 }])
    expect(await dataSource.manager.findOneBy(Plain, { id: 1 })).not.toHaveProperty("hidden")
  })
})
