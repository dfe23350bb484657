// Work that hooks start late, early or without awaiting it, and hooks that wait for a job queue.
import { setImmediate, setTimeout as sleep } from "node:timers/promises"
import type { EntityManager } from "typeorm"
import type { NestedSetRepository } from "typeorm-nested-set"
import { describeDatabases, describeTrees } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { useJobQueue } from "../support/job-queue"
import { Note, notes } from "../support/note"
import { gate, numbered, useTree } from "../support/shared-tree"

type Add = (tree: NestedSetRepository<any>, parent: any) => Promise<unknown>

const adds: Record<string, Add> = {
  save: (tree, parent) => tree.save({ name: "N", parent }),
  insert: (tree, parent) => tree.insert({ name: "N", parent }),
  upsert: (tree, parent) => tree.upsert({ name: "N", parent }, ["id"]),
  insertAt: (tree, parent) => tree.insertAt({ name: "N" }, { parent }),
  insertTree: (tree, parent) => tree.insertTree([{ name: "N" }], { parent }),
  batch: (tree, parent) => tree.batch((batch) => batch.save({ name: "N", parent })),
  findOrCreateByPath: (tree, parent) => tree.findOrCreateByPath(["N"], { parent }),
}

describeTrees("work of hooks", (db, numbering) => {
  const t = useTree(db, { numbering, otherEntities: [Note] }, "R > [A, B]")
  const enqueue = useJobQueue()
  const onN = (hook: string, work: (event: any) => unknown) =>
    t.subscribe({ [hook]: (event: any) => (event.entity?.name === "N" ? work(event) : undefined) })
  const inTransaction = (
    work: (tree: NestedSetRepository<any>, manager: EntityManager) => Promise<unknown>,
  ) => t.dataSource.transaction((manager) => work(manager.withRepository(t.tree), manager))

  describe.each(Object.keys(adds))("of %s", (name) => {
    const add = adds[name]

    test.each(["beforeTransactionCommit", "afterTransactionCommit"])(
      "is numbered in %s",
      async (hook) => {
        const names = ["H", "I"]
        t.subscribe({
          async [hook]({ manager }: any) {
            const rows = names.splice(0).map((each) => ({ name: each, parent: t.nodes.A }))
            await manager.save(t.Node, rows)
          },
        })
        await add(t.tree, t.nodes.A)
        await t.expectTree("R > [A > [N, H, I], B]")
      },
    )

    test("has ended before the statement, if a before hook starts it", async () => {
      let side: Promise<unknown> | undefined
      onN("beforeInsert", ({ manager }) => {
        side = manager.insert(t.Node, { name: "H", parent: t.nodes.A })
      })
      await add(t.tree, t.nodes.A)
      await side
      await t.expectTree("R > [A > [H, N], B]")
    })

    test.each([0, 1, 3])(
      "is numbered, or fails alone, if it comes %i reads late",
      async (reads) => {
        let side: Promise<unknown> | undefined
        const later = async (manager: EntityManager) => {
          for (let count = 0; count < reads; count++) await manager.count(t.Node)
          await expectCode(
            manager.update(t.Node, t.nodes.R.id, { parent: t.nodes.A }),
            "INVALID_MOVE",
          )
          await manager.save(
            t.Node,
            ["H", "I"].map((each) => ({ name: each, parent: t.nodes.B })),
          )
        }
        onN("afterInsert", ({ manager }) => void (side = later(manager)))
        await inTransaction((tree) => add(tree, t.nodes.A).then(() => side))
        await t.expectTree("R > [A > [N], B > [H, I]]")
      },
    )

    test("joins through a job queue, and is undone with the write", async () => {
      let isRefused = true
      onN("afterInsert", async ({ manager }) => {
        await enqueue(() => manager.getRepository(Note).save({ text: "heard" }))
        await enqueue(() =>
          manager.transaction((inner: any) =>
            inner.insert(t.Node, { name: "H", parent: t.nodes.B }),
          ),
        )
        if (isRefused) throw new Error("refused")
      })
      await inTransaction(async (tree) => {
        await expect(add(tree, t.nodes.A)).rejects.toThrow("refused")
        isRefused = false
        await add(tree, t.nodes.A)
      })
      await t.expectTree("R > [A > [N], B > [H]]")
      expect(await notes(t.dataSource)).toEqual(["heard"])
    })
  })

  test("of an entity that is no tree goes through a job queue", async () => {
    t.subscribe({
      afterInsert: ({ entity, manager }) =>
        entity.text && enqueue(() => manager.save(t.Node, { name: entity.text })),
    })
    await t.dataSource.manager.save(Note, { text: "S" })
    await inTransaction((_, manager) => manager.save(Note, { text: "T" }))
    await inTransaction((_, manager) => manager.insert(Note, { text: "U" }))
    await t.expectTree("R > [A, B], S, T, U")
  })

  test("of a batch goes through a job queue", async () => {
    await inTransaction((tree) =>
      tree.batch((batch) => enqueue(() => batch.save({ name: "N", parent: t.nodes.A }))),
    )
    await t.expectTree("R > [A > [N], B]")
  })

  test("in afterLoad may read and write while a save is loading", async () => {
    const depths: number[] = []
    t.subscribe({
      async afterLoad(entity, event) {
        if (!entity.name || depths.push(-1) > 1) return
        depths[0] = await event!.manager.withRepository(t.tree).getLevel(entity)
        await enqueue(() => event!.manager.insert(Note, { text: "loaded" }))
      },
    })
    await inTransaction((tree) => tree.save({ id: t.nodes.B.id, parent: t.nodes.A }))
    expect([depths[0], await notes(t.dataSource)]).toEqual([1, ["loaded"]])
    await t.expectTree("R > [A > [B]]")
  })

  test("never takes in a neighbouring call, which a failure would undo", async () => {
    const [inHook, called] = [gate(), gate()]
    onN("afterInsert", async () => {
      inHook.open()
      await called.opened
      await setImmediate()
      throw new Error("refused")
    })
    await inTransaction(async (tree) => {
      const refused = expect(tree.save({ name: "N" })).rejects.toThrow("refused")
      await inHook.opened
      const neighbour = tree.save({ name: "O" })
      called.open()
      await Promise.all([refused, neighbour])
    })
    await t.expectTree("R > [A, B], O")
  })

  test("finds the transaction's runner and the call's data in every event", async () => {
    const seen: unknown[] = []
    const note = ({ queryRunner, manager }: any) =>
      void seen.push([queryRunner === manager.queryRunner, queryRunner.data.user])
    t.subscribe({ beforeInsert: note, afterInsert: note, afterTransactionCommit: note })
    await t.tree.save({ name: "N" }, { data: { user: 7 } })
    expect(seen).toEqual([
      [true, 7],
      [true, 7],
      [true, 7],
    ])
  })
})

describeDatabases("what ends without the decorator ends with it", (db) => {
  const enqueue = useJobQueue()

  test.each([false, true])(
    "a job that names only the runner (the hook then throws: %s)",
    async (throws) => {
      const { dataSource, Node, stored } = await openTree(db, { otherEntities: [Note] }, "R")
      dataSource.subscribers.push({
        listenTo: () => Node,
        async afterInsert({ queryRunner }) {
          await enqueue(() => queryRunner.manager.insert(Note, { text: "heard" }))
          if (throws) throw new Error("refused")
        },
      })
      const outcome = await dataSource
        .transaction((manager) => manager.save(Node, { name: "N" }).catch(() => "caught"))
        .then(
          () => "committed",
          ({ code }) => code,
        )
      // The job may have been a stranger's, who was told that its write is stored.
      expect([outcome, await stored(), await notes(dataSource)]).toEqual(
        throws ? ["WRITE_CONFLICT", "R", []] : ["committed", "R, N", ["heard"]],
      )
    },
  )

  test("a job in a nested transaction that uses the outer manager", async () => {
    const { dataSource } = await openTree(db, { otherEntities: [Note] })
    await dataSource.transaction((manager) =>
      manager.transaction(() => enqueue(() => manager.insert(Note, { text: "stored" }))),
    )
    expect(await notes(dataSource)).toEqual(["stored"])
  })

  test("a write that the hook of another entity does not await", async () => {
    const { dataSource, Node, stored } = await openTree(db, { otherEntities: [Note] })
    let side: Promise<unknown> | undefined
    dataSource.subscribers.push({
      afterInsert: ({ entity, manager }) =>
        void (entity.text && (side = manager.insert(Node, { name: "H" }))),
    })
    await dataSource.manager.insert(Note, { text: "a" })
    await side
    expect(await stored()).toBe("H")
  })

  test("before hooks that read through the data source, with more calls than connections", async () => {
    const options = { scope: "menu", softDelete: true, dataSourceOptions: { poolSize: 2 } }
    const { dataSource, tree, stored } = await openTree(db, options)
    const look = () => tree.count()
    dataSource.subscribers.push({
      beforeInsert: look,
      beforeUpdate: look,
      beforeSoftRemove: look,
      beforeRemove: look,
    })
    const names = numbered("n", 6)
    await Promise.all(names.map((name) => tree.insert({ name, menu: "a" })))
    await Promise.all(names.map((name) => tree.update({ name }, { menu: "b" })))
    await Promise.all(names.map((name) => tree.softDelete({ name })))
    expect((await stored()).match(/\(n\d\)/g)).toHaveLength(6)
    await Promise.all(names.map((name) => tree.delete({ name })))
    expect(await stored()).toBe("")
  })

  test("a job that starts its next run from inside a transaction", async () => {
    const { dataSource, Node, stored } = await openTree(db, {})
    const events: string[] = []
    // The answer to a COMMIT may arrive after the next run has got the lock and written.
    dataSource.subscribers.push({ beforeTransactionCommit: () => void events.push("commit") })
    const runs: Promise<unknown>[] = []
    const run = (name: string, next?: () => void) =>
      void runs.push(
        dataSource.transaction(async (manager) => {
          await manager.insert(Node, { name })
          events.push(name)
          if (next) void setImmediate().then(next)
        }),
      )
    run("A", () => run("B", () => run("C")))
    while (runs.length < 3) await sleep(5)
    await Promise.all(runs)
    expect([events.join(" "), await stored()]).toEqual(["A commit B commit C commit", "A, B, C"])
  })
})
