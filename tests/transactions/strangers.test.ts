// What resolves is stored: a call is never undone with someone else's.
import { setTimeout as sleep } from "node:timers/promises"
import { DataSource, Entity, ManyToOne, PrimaryColumn, type EntityManager } from "typeorm"
import { NestedSetError } from "typeorm-nested-set"
import { connectionOptions } from "../../ormconfig"
import { describeDatabases } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { useJobQueue } from "../support/job-queue"
import { Note, notes } from "../support/note"
import { gate, numbered, useTree } from "../support/shared-tree"
import { testIf } from "../support/typeorm-features"

/** Longer than a hook must idle before a call is taken for its own. */
const slow = 2000

const statusesOf = async (calls: Promise<unknown>[]) =>
  (await Promise.allSettled(calls)).map(({ status }) => status).join(" ")

describeDatabases("a call beside a write that fails", (db) => {
  const t = useTree(db, { otherEntities: [Note] }, "R")
  const enqueue = useJobQueue()
  const onSqlite = testIf(db.database === "sqlite")
  const refuse = (hook: string, wait: () => unknown) =>
    t.subscribe({
      async [hook]({ entity }: any) {
        if (entity.name !== "bad") return
        await wait()
        throw new Error("refused")
      },
    })

  test.each(["beforeInsert", "afterInsert"])(
    "that was waiting before a slow %s began is stored",
    async (hook) => {
      refuse(hook, () => sleep(slow))
      const outcome = await t.dataSource.transaction((manager) =>
        statusesOf([
          manager.save(Note, { id: 1_000_000, text: "earlier" }),
          manager.insert(t.Node, { name: "bad" }),
          manager.save(t.Node, { name: "N" }),
          manager.save(Note, { id: 1_000_001, text: "save" }),
          manager.query("INSERT INTO note (text) VALUES ('query')"),
          manager.transaction((inner) => inner.insert(Note, { text: "nested" })),
        ]),
      )
      expect(outcome).toBe("fulfilled rejected fulfilled fulfilled fulfilled fulfilled")
      expect((await notes(t.dataSource)).sort()).toEqual(["earlier", "nested", "query", "save"])
      await t.expectTree("R, N")
    },
  )

  test("that has no transaction is not taken into that of an insert", async () => {
    const inHook = gate()
    refuse("afterInsert", () => (inHook.open(), sleep(slow)))
    const runner = t.dataSource.createQueryRunner()
    const { manager } = runner
    const calls = [
      manager.insert(t.Node, { name: "bad" }),
      inHook.opened.then(() => manager.insert(Note, { text: "kept" })),
    ]
    expect(await statusesOf(calls).finally(() => runner.release())).toBe("rejected fulfilled")
    expect(await notes(t.dataSource)).toEqual(["kept"])
  })

  const strangers: Record<string, () => Promise<unknown>> = {
    save: () => t.dataSource.manager.save(Note, { text: "kept" }),
    insert: () => t.dataSource.manager.insert(Note, { text: "kept" }),
    query: () => t.dataSource.query("INSERT INTO note (text) VALUES ('kept')"),
    transaction: () => t.dataSource.transaction((manager) => manager.save(Note, { text: "kept" })),
    async runner() {
      const runner = t.dataSource.createQueryRunner()
      await runner.manager.save(Note, { text: "kept" }).finally(() => runner.release())
    },
  }
  const failures: Record<string, (idle: () => Promise<unknown>) => Promise<unknown>> = {
    "a hook"(idle) {
      refuse("afterInsert", idle)
      return t.tree.save({ name: "bad" })
    },
    "a transaction": (idle) =>
      t.dataSource.transaction(undefined as any, async (manager) => {
        await manager.save(t.Node, { name: "undone" })
        await idle()
        throw new Error("refused")
      }),
  }

  test.each(Object.keys(failures))("from elsewhere outlives %s that idles", async (name) => {
    const isIdle = gate()
    const failing = failures[name](() => (isIdle.open(), sleep(slow)))
    const others = Object.values(strangers).map((call) => isIdle.opened.then(call))
    await Promise.all([expect(failing).rejects.toThrow("refused"), ...others])
    expect(await notes(t.dataSource)).toEqual(others.map(() => "kept"))
    await t.expectTree("R")
  })

  test("or is repeated keeps all of its statements", async () => {
    let attempts = 0
    t.subscribe({
      async afterInsert() {
        await sleep(1)
        if (attempts++ % 2 === 0) throw new NestedSetError("WRITE_CONFLICT", "conflict")
      },
    })
    let isWriting = true
    let count = 0
    const bystander = async () => {
      for (; isWriting; count++) await strangers.query().then(() => sleep(0))
    }
    const writing = Promise.all(numbered("n", 8).map((name) => t.tree.insert({ name })))
    await Promise.all([bystander(), bystander(), writing.finally(() => (isWriting = false))])
    expect(await notes(t.dataSource)).toHaveLength(count)
    expect((await t.stored()).match(/n\d/g)).toHaveLength(8)
  })

  onSqlite("that reports progress is stored", async () => {
    const reports: Promise<unknown>[] = []
    const onProgress = () => void reports.push(strangers.insert(), t.tree.save({ name: "N" }))
    t.subscribe({ beforeTransactionCommit: jest.fn().mockRejectedValueOnce(new Error("refused")) })
    await expect(t.tree.insertTree([{ name: "A" }], undefined, { onProgress })).rejects.toThrow(
      "ref",
    )
    await Promise.all(reports)
    expect(await notes(t.dataSource)).toEqual(["kept"])
    await t.expectTree("R, N")
  })

  test("may be a read that was waiting, and that a hook shares", async () => {
    let read: Promise<unknown>
    refuse("afterInsert", () => read.then(() => sleep(slow)))
    const outcome = await t.dataSource.transaction((manager) =>
      statusesOf([
        manager.insert(t.Node, { name: "bad" }),
        (read = manager.count(Note).then(() => manager.count(Note))).then(() =>
          manager.insert(Note, { text: "kept" }),
        ),
      ]),
    )
    expect([outcome, await notes(t.dataSource)]).toEqual(["rejected fulfilled", ["kept"]])
  }, 10_000)

  test("may be a read that a hook awaits through a job queue", async () => {
    await t.dataSource.transaction(async (manager) => {
      const read = () => Promise.all([manager.count(t.Node), manager.query("SELECT 1")])
      refuse("afterInsert", () => enqueue(read))
      await expect(manager.save(t.Node, { name: "bad" })).rejects.toThrow("refused")
      await manager.save(t.Node, { name: "N" })
    })
    await t.expectTree("R, N")
  })
})

describeDatabases("calls that are not awaited one by one", (db) => {
  test("keep their order across entities", async () => {
    @Entity("owner")
    class Owner {
      @PrimaryColumn("int") id!: number
      @ManyToOne("Node") node!: object
    }
    const { dataSource, Node, expectTree } = await openTree(db, {
      otherEntities: [Owner],
      decorate: ({ prototype }) => ManyToOne(() => Owner)(prototype, "owner"),
    })
    await dataSource.transaction((manager) =>
      Promise.all([
        manager.insert(Owner, { id: 1 }),
        manager.insert(Node, { name: "A", owner: { id: 1 } }),
        manager.insert(Owner, { id: 2, node: { id: 1 } }),
      ]),
    )
    await expectTree("A")
  })
})

describeDatabases("a wait that cannot end", (db) => {
  const enqueue = useJobQueue()
  const onSqlite = testIf(db.database === "sqlite")

  // In one test, since each takes the whole 15 seconds.
  test("fails with the remedy", async () => {
    const { dataSource, Node, expectTree } = await openTree(db, { otherEntities: [Note] }, "R")
    const timedOut = { code: "LOCK_TIMEOUT", message: expect.stringMatching(/event\.manager/) }
    let sibling: Promise<unknown>
    dataSource.subscribers.push({ listenTo: () => Node, afterInsert: () => sibling })
    const waits: Promise<unknown>[] = [
      dataSource.transaction((manager: EntityManager) =>
        Promise.all([
          manager.save(Node, { name: "N" }),
          (sibling = manager.insert(Note, { text: "" })),
        ]),
      ),
    ]
    const shared = new DataSource({
      ...connectionOptions("sqlite", ":memory:"),
      entities: [Node, Note],
      synchronize: true,
    })
    await shared.initialize()
    waits.push(shared.transaction(() => enqueue(() => shared.manager.save(Note, { text: "" }))))
    await Promise.all(waits.map((each) => expect(each).rejects.toMatchObject(timedOut)))
    expect([await notes(dataSource), await notes(shared)]).toEqual([[], []])
    await shared.destroy()
    await expectTree("R")
  })

  onSqlite("ends at the tree's lockTimeout", async () => {
    const { dataSource, tree, expectTree } = await openTree(db, { lockTimeout: 50 }, "R")
    const job = () => enqueue(() => tree.save({ name: "N" }))
    await expectCode(dataSource.transaction(job), "LOCK_TIMEOUT")
    await expectTree("R")
  })

  onSqlite("is none for a read, or for a job with the transaction's manager", async () => {
    const { dataSource, Node, expectTree } = await openTree(db, { otherEntities: [Note] }, "R")
    dataSource.subscribers.push({
      afterInsert: ({ manager, entity }) =>
        entity.text && enqueue(() => manager.save(Node, { name: "H" })),
    })
    await dataSource.transaction(async (manager) => {
      await enqueue(() =>
        Promise.all([dataSource.manager.find(Note), dataSource.query("SELECT 1")]),
      )
      await enqueue(() => manager.query("INSERT INTO note (text) VALUES ('a')"))
      await enqueue(() => manager.save(Note, { text: "b" }))
    })
    expect(await notes(dataSource)).toEqual(["a", "b"])
    await expectTree("R, H")
  })
})
