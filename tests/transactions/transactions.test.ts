import type { QueryRunner } from "typeorm"
import { isRetryable } from "typeorm-nested-set"
import { describeTrees } from "../support/databases"
import { expectCode } from "../support/fixtures"
import { checkStoredTree } from "../support/stored-tree"
import { Note, notes } from "../support/note"
import { gate, numbered, useTree } from "../support/shared-tree"

const initial = "R > [A > [X], B]"

describeTrees("transactions", (db, numbering) => {
  const columns = { code: { type: "varchar", nullable: true, unique: true } } as const
  const t = useTree(db, { numbering, columns, otherEntities: [Note] }, initial)
  const ten = numbered("n", 10)

  async function withRunner(work: (runner: QueryRunner) => Promise<void>) {
    const runner = t.dataSource.createQueryRunner()
    try {
      await work(runner)
    } finally {
      await runner.release()
    }
  }

  test("writes join the caller's transaction, and go with it", async () => {
    const { A, B, X } = t.nodes
    const attempt = t.dataSource.transaction(async (manager) => {
      await manager.save(t.Node, { name: "N", parent: B })
      await manager.withRepository(t.tree).move(A, { parent: B })
      await manager.delete(t.Node, X.id)
      expect(await checkStoredTree(manager, t.layout)).toBe("R > [B > [N, A]]")
      throw new Error("undo")
    })
    await expect(attempt).rejects.toThrow("undo")
    await t.expectTree(initial)
  })

  test("so they do on a query runner, where clear commits nothing", async () => {
    await withRunner(async (runner) => {
      await runner.startTransaction()
      await runner.manager.insert(t.Node, { name: "N", parent: t.nodes.A })
      await runner.manager.clear(t.Node)
      await runner.rollbackTransaction()
    })
    await t.expectTree(initial)
  })

  test("a failure that is caught leaves no half-done shift, and the transaction goes on", async () => {
    const { R, A, B, X } = t.nodes
    await t.dataSource.transaction(async (manager) => {
      const tree = manager.withRepository(t.tree)
      await tree.save({ name: "N", code: "taken", parent: B })
      const duplicate = () => ({ name: "D", code: "taken", parent: X })
      await expect(tree.save(duplicate())).rejects.toThrow(/unique|duplicate/i)
      await expect(tree.insertAt(duplicate(), { before: A })).rejects.toThrow(/unique|duplicate/i)
      await expect(tree.insertTree([duplicate()], { before: A })).rejects.toThrow(/unique|dupl/i)
      await expectCode(tree.update(R.id, { parent: X }), "INVALID_MOVE")
      await tree.save({ name: "O", parent: B })
    })
    await t.expectTree("R > [A > [X], B > [N, O]]")
  })

  test("a nested transaction undoes its own writes only", async () => {
    await t.dataSource.transaction(async (manager) => {
      await manager.insert(t.Node, { name: "N", parent: t.nodes.A })
      const nested = manager.transaction(async (inner) => {
        await inner.update(t.Node, t.nodes.A.id, { parent: t.nodes.B })
        throw new Error("undo")
      })
      await expect(nested).rejects.toThrow("undo")
      await manager.transaction((inner) => inner.insert(t.Node, { name: "O", parent: t.nodes.A }))
    })
    await t.expectTree("R > [A > [X, N, O], B]")
  })

  test("ten saves at once in one transaction keep the order of the calls", async () => {
    await t.dataSource.transaction((manager) =>
      Promise.all(ten.map((name) => manager.save(t.Node, { name, parent: t.nodes.A }))),
    )
    await t.expectTree(`R > [A > [X, ${ten.join(", ")}], B]`)
  })

  test.each(["alone", "each in a transaction"])(
    "of overlapping saves, %s, only one that breaks a constraint is lost",
    async (how) => {
      await t.tree.update(t.nodes.R.id, { code: "n4" })
      const save = (node: object) =>
        how === "alone"
          ? t.tree.save(node)
          : t.dataSource.transaction((manager) => manager.save(t.Node, node))
      const results = await Promise.allSettled(
        ten.flatMap((name) => [
          save({ name, code: name, parent: t.nodes.A }),
          t.dataSource.manager.insert(Note, { text: name }),
        ]),
      )
      expect(results.flatMap(({ status }, index) => (status === "rejected" ? index : []))).toEqual([
        8,
      ])
      const stored = (await t.stored()).match(/n\d/g)!
      expect(stored.sort()).toEqual(ten.filter((name) => name !== "n4"))
      expect((await notes(t.dataSource)).sort()).toEqual(ten)
    },
  )

  test("ten saves at once outside any transaction are all stored", async () => {
    await Promise.all(ten.map((name) => t.tree.save({ name, parent: t.nodes.X })))
    expect((await t.stored()).replace(/n\d/g, "n")).toBe(
      `R > [A > [X > [${ten.map(() => "n").join(", ")}]], B]`,
    )
  })

  test("a hook that throws ahead of ROLLBACK leaves no open transaction behind", async () => {
    t.subscribe({ beforeTransactionRollback: () => Promise.reject(new Error("hook")) })
    await withRunner(async ({ manager }) => {
      await expectCode(manager.update(t.Node, t.nodes.R.id, { parent: t.nodes.X }), "INVALID_MOVE")
      await manager.save(t.Node, { name: "N" })
    })
    await t.expectTree(`${initial}, N`)
  })

  test("a transaction that has ended behind the caller's back cannot be committed", async () => {
    t.subscribe({
      async afterUpdate({ queryRunner }) {
        await queryRunner.query("ROLLBACK")
        throw new Error("rolled back")
      },
    })
    const attempt = t.dataSource.transaction(async (manager) => {
      await manager.save(t.Node, { name: "N" })
      await expect(manager.update(t.Node, t.nodes.X.id, { parent: null })).rejects.toThrow("rolled")
      await expectCode(manager.save(t.Node, { name: "O" }), "WRITE_CONFLICT")
      await expectCode(manager.insert(Note, { text: "O" }), "WRITE_CONFLICT")
    })
    await expectCode(attempt, "WRITE_CONFLICT")
    expect(isRetryable(await attempt.catch((error) => error))).toBe(true)
    await t.tree.save({ name: "P" })
    await t.expectTree(`${initial}, P`)
  })

  test("a migration can write after it has changed the schema", async () => {
    const migration = {
      name: "Seed1700000000000",
      async up({ manager }: QueryRunner) {
        await manager.query("CREATE TABLE extra (id integer)")
        await expectCode(
          manager.update(t.Node, t.nodes.R.id, { parent: t.nodes.X }),
          "INVALID_MOVE",
        )
        await manager.save(t.Node, { name: "N", parent: t.nodes.B })
      },
      async down() {},
    }
    t.dataSource.migrations.push(migration)
    await t.dataSource.runMigrations()
    await t.expectTree("R > [A > [X], B > [N]]")
  })

  if (db.database !== "sqlite") return

  test("calls made inside a transaction join it, and those from outside wait for its end", async () => {
    const [begun, asked] = [gate(), gate()]
    const inside = t.dataSource.transaction(async () => {
      await t.tree.save({ name: "I", parent: t.nodes.A })
      await t.dataSource.transaction(() =>
        Promise.all([t.tree.save({ name: "J" }), t.tree.verify()]),
      )
      begun.open()
      await asked.opened
      throw new Error("undo")
    })
    await begun.opened
    const outside = [t.tree.save({ name: "O", parent: t.nodes.A }), t.tree.countChildren(t.nodes.A)]
    asked.open()
    await expect(inside).rejects.toThrow("undo")
    expect(await Promise.all(outside)).toMatchObject([{ name: "O" }, 2])
    await t.expectTree("R > [A > [X, O], B]")
  })
})
