// What has ended stays ended: a late call fails as in plain TypeORM, and nobody else notices.
import { setTimeout as sleep } from "node:timers/promises"
import type { EntityManager } from "typeorm"
import { describeDatabases } from "../support/databases"
import { Note, notes } from "../support/note"
import { gate, useTree } from "../support/shared-tree"
import { testIf } from "../support/typeorm-features"

const released = /already released|Database connection provided by a query runner was already/i

describeDatabases("after its transaction has ended", (db) => {
  const t = useTree(db, { otherEntities: [Note], dataSourceOptions: { poolSize: 1 } }, "R")
  // SQLite's runner is never released, with or without the package.
  const onServers = testIf(db.database !== "sqlite")
  const calls: Record<string, (manager: EntityManager) => Promise<unknown>> = {
    "save of another entity": (manager) => manager.save(Note, { text: "late" }),
    save: (manager) => manager.save(t.Node, { name: "late", parent: t.nodes.R }),
    insert: (manager) => manager.insert(t.Node, { name: "late" }),
    insertAt: (manager) =>
      manager.withRepository(t.tree).insertAt({ name: "late" }, { parent: null }),
    batch: (manager) => manager.withRepository(t.tree).batch((all) => all.save({ name: "late" })),
    transaction: (manager) => manager.transaction((inner) => inner.save(t.Node, { name: "late" })),
  }

  onServers.each(Object.keys(calls))(
    "the other branches of a Promise.all stop: %s",
    async (name) => {
      let branches: Promise<void>[] = []
      const failing = t.dataSource.transaction(async (manager) => {
        await manager.save(t.Node, { name: "undone" })
        const branch = async (failAt?: number) => {
          for (let round = 0; round < 20; round++) {
            if (round === failAt) throw new Error("declined")
            await calls[name](manager)
          }
        }
        // Nested transactions cannot run side by side in TypeORM.
        const others = name === "transaction" ? [] : [branch(), branch(), branch()]
        await Promise.all((branches = [branch(2), ...others]))
      })
      await expect(failing).rejects.toThrow("declined")
      const outcomes = await Promise.allSettled(branches)
      expect(outcomes.filter(({ status }) => status === "fulfilled")).toEqual([])
      await t.expectTree("R")
      // As in TypeORM, a statement that is right behind the ROLLBACK gets through.
      expect((await notes(t.dataSource)).length).toBeLessThanOrEqual(3)
    },
  )

  onServers.each(Object.keys(calls))("a late %s fails, and spares the next user", async (name) => {
    const stale = await t.dataSource.transaction(async (manager) => {
      await manager.save(t.Node, { name: "A" })
      return manager
    })
    await t.dataSource.transaction(async (manager) => {
      await manager.save(t.Node, { name: "B" })
      const late = () => expect(calls[name](stale)).rejects.toThrow(released)
      expect(await t.statements(late)).toEqual([])
      await manager.save(t.Node, { name: "C" })
    })
    await t.expectTree("R, A, B, C")
  })

  test.each(["commit", "rollback"])("a write that nobody awaited shares the %s", async (end) => {
    let forgotten!: Promise<unknown>
    await t.dataSource
      .transaction(async (manager) => {
        forgotten = manager.save(t.Node, { name: "N" })
        if (end === "rollback") throw new Error("undo")
      })
      .catch((error) => expect(error.message).toBe("undo"))
    await forgotten
    await t.expectTree(end === "commit" ? "R, N" : "R")
  })

  test.each(["save", "insert"] as const)(
    "a %s of another entity that waited for a failing write is undone too",
    async (method) => {
      t.subscribe({ listenTo: () => t.Node, afterInsert: () => Promise.reject(new Error("no")) })
      let calls: Promise<unknown>[] = []
      const failing = t.dataSource.transaction((manager) => {
        calls = [manager.save(t.Node, { name: "N" }), (manager as any)[method](Note, { text: "a" })]
        return Promise.all(calls)
      })
      await expect(failing).rejects.toThrow("no")
      await Promise.allSettled(calls)
      expect(await notes(t.dataSource)).toEqual([])
      await t.expectTree("R")
    },
  )

  onServers.each(["commit", "rollback"] as const)("a write right behind the %s", async (end) => {
    const runner = t.dataSource.createQueryRunner()
    await runner.startTransaction()
    const [, { status }] = await Promise.allSettled([
      runner[`${end}Transaction`](),
      runner.manager.insert(t.Node, { name: "N" }),
    ])
    await runner.manager.insert(t.Node, { name: "O" })
    await runner.release()
    expect(status).toBe(end === "commit" ? "fulfilled" : "rejected")
    await t.expectTree(end === "commit" ? "R, N, O" : "R, O")
  })

  onServers("a hook that waits for that end does not hold it up", async () => {
    const [inHook, ended] = [gate(), gate()]
    t.subscribe({ afterInsert: () => (inHook.open(), ended.opened) })
    let saving!: Promise<unknown>
    const failing = t.dataSource.transaction(async (manager) => {
      saving = manager.save(t.Node, { name: "N" }).catch(({ code }) => code)
      await inHook.opened
      throw new Error("declined")
    })
    await expect(failing).rejects.toThrow("declined")
    ended.open()
    expect(await saving).toBe("TRANSACTION_ABORTED")
    await t.expectTree("R")
  })

  onServers("a hook's forgotten transaction cannot undo a part of the write", async () => {
    let late: Promise<unknown> | undefined
    t.subscribe({
      beforeInsert({ queryRunner }) {
        late ??= sleep(0).then(async () => {
          await queryRunner.startTransaction()
          await queryRunner.rollbackTransaction()
        })
        late.catch(() => {})
      },
    })
    await t.tree.save(["A", "B", "C"].map((name) => ({ name })))
    await Promise.allSettled([late])
    await t.expectTree("R, A, B, C")
  })
})
