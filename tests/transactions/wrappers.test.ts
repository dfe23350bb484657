// Any subscriber and any wrapper of `query` will do, and SQL may have begun the transaction.
import { AsyncResource } from "node:async_hooks"
import { setImmediate, setTimeout as sleep } from "node:timers/promises"
import type { DataSource, EntityManager, QueryRunner } from "typeorm"
import { describeDatabases } from "../support/databases"
import { expectCode, openTree, type Fixture } from "../support/fixtures"
import { Note, notes } from "../support/note"
import { holdTransaction, untilWaiting, useTree } from "../support/shared-tree"
import { hasQueryEvents, testIf } from "../support/typeorm-features"

type Query = (text: string, ...rest: any[]) => Promise<any>

const wrappers: Record<string, (query: Query, runner: QueryRunner) => Query> = {
  "adds a comment":
    (query) =>
    (text, ...rest) =>
      // TypeORM's runner for sqlite3 goes by the first word.
      query(
        /^(INSERT|UPDATE|DELETE)/.test(text) ? `${text} /* app */` : `/* app */ ${text}`,
        ...rest,
      ),
  "sends statements around each":
    (query) =>
    async (...args) => {
      await query("SELECT 1")
      return query(...args).finally(() => query("SELECT 2").catch(() => {}))
    },
  "calls the runner again":
    (query, runner) =>
    async (text, ...rest) => {
      if (/^(INSERT|UPDATE)/.test(text)) await runner.query("DELETE FROM note WHERE 1 = 0")
      return query(text, ...rest)
    },
  "loses the async context, and adds a statement": (query) => {
    const outside = new AsyncResource("limiter")
    const send: Query = async (text, ...rest) => {
      if (text.startsWith("ROLLBACK TO")) await query("DELETE FROM note WHERE 1 = 0")
      return query(text, ...rest)
    }
    return (...args) => outside.runInAsyncScope(send, undefined, ...args)
  },
  "gives a read outside a transaction one of its own":
    (query, runner) =>
    async (text, ...rest) => {
      if (runner.isTransactionActive || !text.startsWith("SELECT")) return query(text, ...rest)
      await runner.startTransaction()
      return query(text, ...rest).finally(() => runner.commitTransaction())
    },
  "sends one at a time": (query) => {
    let last: Promise<unknown> = Promise.resolve()
    return (...args) => (last = last.catch(() => {}).then(() => query(...args)))
  },
}

/** Applies `change` once to each runner that the data source gives out. */
function onEachRunner(source: DataSource, change: (runner: QueryRunner) => QueryRunner) {
  const create = source.createQueryRunner.bind(source)
  const changed = new WeakMap<QueryRunner, QueryRunner>()
  source.createQueryRunner = (mode) => {
    const runner = create(mode)
    if (!changed.has(runner)) changed.set(runner, change(runner))
    return changed.get(runner)!
  }
}

/** Writes in each kind of transaction, with failures beside the writes of another entity. */
async function exercise({ dataSource, Node, nodes, expectTree }: Fixture) {
  dataSource.subscribers.push({
    listenTo: () => Node,
    beforeInsert: ({ manager, entity }) => manager.insert(Note, { text: `for ${entity.name}` }),
    afterInsert: ({ entity }) =>
      entity.name === "bad" ? Promise.reject(new Error("no")) : undefined,
  })
  const write = async (manager: EntityManager, name: string) => {
    const { id } = await manager.save<any, any>(Node, { name: "new", parent: nodes.R })
    await manager.save(Node, { id, name })
    const outcomes = await Promise.allSettled([
      manager.query(`INSERT INTO note (text) VALUES ('${name}')`),
      manager.insert(Node, { name: "bad" }),
      manager.query(`INSERT INTO note (text) VALUES ('${name}')`),
    ])
    expect(outcomes.map((each) => "reason" in each && each.reason.message)).toEqual([
      false,
      "no",
      false,
    ])
  }
  await write(dataSource.manager, "A")
  await dataSource.transaction((manager) => write(manager, "B"))
  const undone = dataSource.transaction((manager) =>
    write(manager, "undone").then(() => Promise.reject(new Error("undo"))),
  )
  await expect(undone).rejects.toThrow("undo")
  const runner = dataSource.createQueryRunner()
  await write(runner.manager, "C").finally(() => runner.release())
  await expectTree("R > [A, B, C]")
  expect((await notes(dataSource)).sort().join()).toBe("A,A,B,B,C,C,for new,for new,for new")
}

describeDatabases("a wrapper of query", (db) => {
  const open = (options = {}) => openTree(db, { otherEntities: [Note], ...options }, "R")
  afterEach(() => jest.restoreAllMocks())

  test.each(Object.keys(wrappers))("that %s", async (name) => {
    const fixture = await open({ lockTimeout: 20_000 })
    onEachRunner(fixture.dataSource, (runner) =>
      Object.assign(runner, { query: wrappers[name](runner.query.bind(runner), runner) }),
    )
    await exercise(fixture)
  })

  test("that sends one at a time lets a find through between a tree read and a write", async () => {
    const { dataSource, Node, nodes, expectTree } = await open()
    onEachRunner(dataSource, (runner) =>
      Object.assign(runner, {
        query: wrappers["sends one at a time"](runner.query.bind(runner), runner),
      }),
    )
    dataSource.subscribers.push({ beforeQuery() {} })
    await dataSource.transaction((manager) => {
      const tree: any = manager.getRepository(Node)
      return Promise.all([
        tree.findDescendants(nodes.R),
        manager.find(Note),
        tree.save({ name: "N" }),
      ])
    })
    await expectTree("R, N")
  }, 10_000)

  test("on the prototype, which is slow with some statements", async () => {
    const fixture = await open()
    const prototype = Object.getPrototypeOf(fixture.dataSource.createQueryRunner())
    const { query } = prototype
    jest.spyOn(prototype, "query").mockImplementation(async function (this: any, ...args: any[]) {
      if (args[0].startsWith("INSERT INTO note")) await sleep(2)
      return query.apply(this, args)
    })
    await exercise(fixture)
  })

  test("in a proxy of the runner sees all statements of a write", async () => {
    const fixture = await open()
    const seen: string[] = []
    const get = (target: any, name: string | symbol) =>
      typeof target[name] === "function"
        ? (...args: any[]) => (name === "query" && seen.push(args[0]), target[name](...args))
        : target[name]
    onEachRunner(fixture.dataSource, (runner) => new Proxy(runner, { get }))
    const sent = await db.statements(() => fixture.tree.delete({ name: "none" }))
    // TypeORM's own methods send BEGIN and COMMIT on the runner itself. SQLite's is there already.
    if (db.database !== "sqlite") expect(seen).toEqual(sent.slice(1, -1))
    await exercise(fixture)
  })

  test("is the runner's again after a write", async () => {
    const { dataSource, Node } = await open()
    const runner = dataSource.createQueryRunner()
    const own = [
      jest.spyOn(runner, "query"),
      Object.keys(runner).filter((key) => /Transaction$/.test(key)),
    ]
    await runner.manager.save(Node, { name: "A" }).finally(() => runner.release())
    expect([runner.query, Object.keys(runner).filter((key) => /Transaction$/.test(key))]).toEqual(
      own,
    )
  })

  testIf(db.database !== "sqlite")(
    "that reads ahead of the lock leaves no old snapshot",
    async () => {
      const { dataSource, Node, tree, nodes, expectTree } = await open({ scope: "menu" })
      const commit = await holdTransaction(dataSource, (manager) =>
        manager.save(Node, { name: "A", parent: nodes.R }),
      )
      const other = await db.connect([Node, Note])
      onEachRunner(other, (runner) => {
        const query: Query = runner.query.bind(runner)
        const reading: Query = async (text, ...rest) => {
          if (!/^(START|COMMIT|ROLLBACK)/.test(text)) await query("SELECT * FROM note")
          return query(text, ...rest)
        }
        return Object.assign(runner, { query: reading })
      })
      const waiting = other.manager.withRepository(tree).save({ name: "B", parent: nodes.R })
      await untilWaiting(dataSource)
      await commit()
      await waiting
      await expectTree("R > [A, B]")
    },
  )
})

describeDatabases("a subscriber for queries", (db) => {
  const isOwn = (text: string) => text.includes("1 = 0")
  const hooks: Record<string, (event: any) => unknown> = {
    "does nothing"() {},
    "is slow with some": ({ query }) => (query.includes("note") ? sleep(2) : setImmediate()),
    "sends a statement": ({ query, queryRunner }) =>
      /^(INSERT|UPDATE)/.test(query) && !isOwn(query)
        ? queryRunner.query("DELETE FROM note WHERE 1 = 0")
        : undefined,
  }

  describe.each(["beforeQuery", "afterQuery"])("whose %s", (hook) => {
    testIf(hasQueryEvents).each(Object.keys(hooks))("%s", async (name) => {
      const fixture = await openTree(db, { otherEntities: [Note], lockTimeout: 20_000 }, "R")
      fixture.dataSource.subscribers.push({ [hook]: hooks[name] })
      await exercise(fixture)
    })
  })
})

describeDatabases("comments in a statement", (db) => {
  const t = useTree(db, { otherEntities: [Note] }, "R")

  test("are read in linear time", async () => {
    const banner = `${"/* a */ ".repeat(200)}-- ${"-".repeat(200)}\n`.repeat(3)
    const send = (manager: EntityManager) =>
      manager.query(`${banner}INSERT INTO note (text) VALUES ('a')`)
    await t.dataSource.transaction((manager) =>
      Promise.all([manager.insert(t.Node, { name: "N" }), send(manager)]),
    )
    expect(await notes(t.dataSource)).toEqual(["a"])
  })
})

describeDatabases("a transaction that SQL has begun", (db) => {
  const t = useTree(db, { otherEntities: [Note] }, "R > [A]")

  test.each(["COMMIT", "ROLLBACK"])("is the caller's to end with %s", async (end) => {
    t.subscribe({
      listenTo: () => t.Node,
      afterInsert: ({ manager }) => manager.transaction((inner) => inner.save(Note, { text: "b" })),
    })
    const runner = t.dataSource.createQueryRunner()
    const tree = runner.manager.withRepository(t.tree)
    await runner.query("BEGIN")
    await runner.manager.insert(Note, { text: "a" })
    await tree.insert({ name: "B", parent: t.nodes.R })
    await expectCode(tree.move(t.nodes.R, { parent: t.nodes.A }), "INVALID_MOVE")
    await tree.save({ id: t.nodes.A.id, parent: null })
    expect(runner.isTransactionActive).toBe(false)
    await runner.query(end)
    await tree.insert({ name: "C" })
    await runner.release()
    await t.expectTree(end === "COMMIT" ? "R > [B], A, C" : "R > [A], C")
    expect((await notes(t.dataSource)).join()).toBe(end === "COMMIT" ? "a,b,b" : "b")
  })

  testIf(db.database === "postgres")("is found with a driver that does not tell", async () => {
    const runner = t.dataSource.createQueryRunner()
    const client = Object.assign(await runner.connect(), { getTransactionStatus: undefined })
    await runner.manager.insert(t.Node, { name: "B" })
    await runner.query("BEGIN")
    await runner.manager.insert(t.Node, { name: "C" })
    await runner.query("ROLLBACK")
    delete client.getTransactionStatus
    await runner.release()
    await t.expectTree("R > [A], B")
  })

  testIf(db.database === "mariadb")("is none that a session without autocommit is in", async () => {
    const source = await db.connect([t.Node, Note], { poolSize: 1 })
    await source.query("SET autocommit = 0")
    await source.manager.save(t.Node, { id: t.nodes.A.id, parent: null })
    await t.expectTree("R, A")
    const runner = source.createQueryRunner()
    await runner.manager
      .save(t.Node, { id: t.nodes.A.id, name: "B" })
      .finally(() => runner.release())
    await t.expectTree("R, B")
  })

  testIf(hasQueryEvents)("is none whose BEGIN a hook is holding up", async () => {
    t.subscribe({
      beforeQuery: ({ query }) => (/^(START|BEGIN) TR/.test(query) ? sleep(20) : undefined),
    })
    const runner = t.dataSource.createQueryRunner()
    const { manager } = runner
    const other = manager.save(Note, { text: "a" })
    await Promise.all([other, sleep(5).then(() => manager.save(t.Node, { name: "B" }))])
    expect([runner.isTransactionActive, await runner.release()]).toEqual([false, undefined])
    await t.expectTree("R > [A], B")
    expect(await notes(t.dataSource)).toEqual(["a"])
  })

  test("keeps a hook's own savepoint", async () => {
    t.subscribe({
      listenTo: () => t.Node,
      async afterInsert({ manager }) {
        await manager.query("/* app */ SAVEPOINT mine")
        await manager.insert(Note, { text: "undone" })
        await manager.query("/* app */ ROLLBACK TO SAVEPOINT mine")
      },
    })
    await t.tree.insert({ name: "B" })
    await t.expectTree("R > [A], B")
    expect(await notes(t.dataSource)).toEqual([])
  })
})
