// Tables and files written by a release stay readable, and its processes can run beside ours.
import { setTimeout as sleep } from "node:timers/promises"
import { getNestedSetRepository, NestedSet } from "typeorm-nested-set"
import { importFile } from "typeorm-nested-set/io"
import { CounterTable, createCounters } from "typeorm-nested-set/lookup"
import { describeDatabases, isMysql } from "../support/databases"
import { format, names } from "../support/notation"
import { checkStoredTree, readRows } from "../support/stored-tree"
import { fixturePath, readFixture, releases, statementsIn } from "./releases"
import { dataFor, defineTable, exportFiles, hiddenTree, layoutOf, lockingWrites } from "./tables"
import { locksTakenBy, nodesOf, note, tables, visibleTree } from "./tables"

describe.each(releases)("what %s wrote", (release) => {
  describeDatabases("opens", (db) => {
    /** By table and write. Its keys are the tables that the release has. */
    const locks: Record<string, Record<string, string[]>> = JSON.parse(
      readFixture(release, `${db.database}/locks.json`),
    )

    /** The release's tables, made by its own statements. */
    async function restore(table: string, { isEmpty = false } = {}) {
      const entity = defineTable(table, NestedSet)
      const source = await db.open([entity, CounterTable], { synchronize: false })
      for (const name of ["nested_set_lock", "nested_set_counter", table]) {
        for (const statement of statementsIn(release, `${db.database}/${name}.sql`)) {
          if (!isEmpty || /^(CREATE|ALTER)/.test(statement)) await source.query(statement)
        }
      }
      const tree = getNestedSetRepository<any>(source, entity)
      const stored = async () =>
        (await checkStoredTree(source, layoutOf(table))).replaceAll(" | ", ", ")
      const expectTree = async (text: string) => {
        expect(await stored()).toBe(text)
        expect(await tree.verify()).toEqual({ ok: true, problems: [] })
      }
      return { source, tree, stored, expectTree, nodes: await nodesOf(tree) }
    }

    describe.each(Object.keys(locks))("the table %s", (table) => {
      const whole = tables[table].isSoft ? hiddenTree : visibleTree

      test("is whole, needs no migration, and can be written on", async () => {
        const { source, tree, nodes, expectTree } = await restore(table)
        const { A, B, C, D, E, F } = nodes
        await expectTree(whole)
        expect((await source.driver.createSchemaBuilder().log()).upQueries).toEqual([])
        expect(format([await tree.findDescendantsTree(A), await tree.findDescendantsTree(F)])).toBe(
          visibleTree,
        )
        expect(names(await tree.findPath(D))).toBe("A B D")
        expect(C.note).toBe(note)

        await tree.insertAt(dataFor(table, "M"), { before: D })
        await tree.save({ ...dataFor(table, "N"), parent: E })
        await tree.move(B, { parent: F, index: 0 })
        await tree.remove(C)
        await expectTree(
          whole.replace("A > [B > [C, D], E], F > [", "A > [E > [N]], F > [B > [M, D], "),
        )
      })

      // On SQLite the file is the lock.
      if (db.database === "sqlite") return

      test("is written under the released lock names", async () => {
        const { source, tree, expectTree } = await restore(table)
        for (const [write, released] of Object.entries(locks[table])) {
          const nodes = await nodesOf(tree)
          const taken = await locksTakenBy(source, () => lockingWrites[write](tree, nodes))
          expect(released).not.toEqual([])
          expect({ write, taken }).toEqual({ write, taken: expect.arrayContaining(released) })
        }
        await expectTree(whole)
      })

      test("has writers of both releases wait for each other", async () => {
        const { source, tree, nodes, stored, expectTree } = await restore(table)
        const other = await db.connect([])
        const row = `name = '${locks[table].insert[0]}'`
        let write: Promise<unknown> | undefined
        await other.transaction(async (manager) => {
          await manager.query(`UPDATE nested_set_lock SET version = version + 1 WHERE ${row}`)
          write = lockingWrites.insert(tree, nodes)
          expect(await Promise.race([write, sleep(200, "waiting")])).toBe("waiting")
          expect(await stored()).toBe(whole)
        })
        await write
        await expectTree(whole.replace("D", "D, N"))

        const { N } = await nodesOf(tree)
        await source.transaction(async (manager) => {
          await getNestedSetRepository<any>(manager, tree.target).remove(N)
          await expect(
            other.query(`SELECT version FROM nested_set_lock WHERE ${row} FOR UPDATE NOWAIT`),
          ).rejects.toMatchObject(
            db.database === "postgres" ? { code: "55P03" } : { errno: isMysql(db) ? 3572 : 1205 },
          )
        })
        await expectTree(whole)
      })
    })

    test.each(["soft_sparse", "soft_dense"])(
      "each deletion in %s is undone alone",
      async (table) => {
        const { tree, nodes, expectTree } = await restore(table)
        await tree.recover(nodes.H)
        await expectTree(hiddenTree.replace("(H) > [(I)", "H > [I"))
        await tree.restore(nodes.J.id)
        await expectTree(hiddenTree.replace(/[()]/g, ""))
      },
    )

    test.each(["sparse", "text_key"])("the counters of %s go on counting", async (table) => {
      const { source, tree, nodes } = await restore(table)
      const hits = createCounters(tree, `${table}.hits`)
      expect([await hits.read(nodes.B), await hits.total(nodes.A)]).toEqual([2 ** 40 + 5, 2 ** 40])
      await hits.increment(nodes.B, 2)
      expect(await hits.read(nodes.B)).toBe(2 ** 40 + 7)
      await hits.drop(nodes.B)
      await hits.drop(nodes.C)
      const left = await readRows(source, "nested_set_counter")
      expect(left.filter(({ name }) => name === `${table}.hits`)).toEqual([])
    })

    test.each(Object.entries(exportFiles))("the export %s", async (file, { format }) => {
      const { tree, expectTree } = await restore("sparse", { isEmpty: true })
      const result = await importFile(tree, fixturePath(release, `exports/${file}`))
      expect(result.format).toBe(format)
      await expectTree(visibleTree)
      const hasOnlyNames = format === "paths" || format === "outline"
      expect((await nodesOf(tree)).C.note).toBe(hasOnlyNames ? null : note)
    })

    test("the export with soft-deleted nodes", async () => {
      const { tree, expectTree } = await restore("soft_sparse", { isEmpty: true })
      await importFile(tree, fixturePath(release, "exports/with-deleted.json"))
      await expectTree(hiddenTree)
    })

    test("the export as SQL", async () => {
      const { source, tree, expectTree } = await restore("sparse", { isEmpty: true })
      for (const statement of statementsIn(release, `exports/${db.database}.sql`)) {
        await source.query(statement)
      }
      const { B, C } = await nodesOf(tree)
      expect(C.note).toBe(note)
      await tree.save({ name: "N", parent: B })
      await expectTree(visibleTree.replace("D", "D, N"))
    })
  })
})
