// MariaDB ends a recursive query at max_recursive_iterations without an error.
import { getNestedSetRepository } from "typeorm-nested-set"
import { describeDatabases, isMysql } from "../support/databases"
import { openTree } from "../support/fixtures"
import { chain, names } from "../support/notation"
import { testIf } from "../support/typeorm-features"

const shapes = {
  "a depth column": {},
  "depths from 1": { rootDepth: 1 },
  "no depth column": { depth: false },
  "long columns": { columns: { notes: { type: "text", nullable: true } } },
} as const

describeDatabases("the ancestors of a deep node", (db) => {
  const isMariadb = db.database === "mariadb" && !isMysql(db)

  describe.each(Object.entries(shapes))("with %s", (shape, options) => {
    test("are all found, on both sides of the server's limit", async () => {
      const { tree, stored } = await openTree(db, options)
      await tree.insertTree(chain(1010))
      await stored()
      const all = await tree.find({ order: { id: "ASC" } })
      for (const length of [150, 998, 999, 1000, 1001, 1002, 1010]) {
        const [node, path] = [all[length - 1], all.slice(0, length)]
        let found: any[] = []
        const statements = await db.statements(async () => (found = await tree.findAncestors(node)))
        expect(names(found)).toBe(names(path))
        const isPastLimit = isMariadb && length > 998 && shape !== "no depth column"
        if (!isMysql(db)) expect(statements).toHaveLength(isPastLimit ? 2 : 1)
        expect(await tree.countAncestors(node)).toBe(length)
        expect(names(await tree.findAncestors(node, { depth: 120 }))).toBe(names(path.slice(-121)))
      }
    })

    testIf(isMariadb)("are all found when the session's limit is low", async () => {
      const { dataSource, Node, tree } = await openTree(db, options)
      await tree.insertTree(chain(12))
      const all = await tree.find({ order: { id: "ASC" } })
      const runner = dataSource.createQueryRunner()
      const limited = getNestedSetRepository<any>(runner.manager, Node)
      try {
        for (const limit of [1, 2, 3, 8]) {
          await runner.query("SET SESSION max_recursive_iterations = ?", [limit])
          for (const [index, node] of all.entries()) {
            expect(await limited.findAncestors(node)).toEqual(all.slice(0, index + 1))
            expect(await limited.countAncestors(node)).toBe(index + 1)
          }
          const [{ kept }] = await runner.query("SELECT @@max_recursive_iterations AS kept")
          expect(Number(kept)).toBe(limit)
        }
      } finally {
        await runner.release()
      }
    })
  })

  test("leave out what is soft-deleted, unless asked for", async () => {
    const { tree } = await openTree(db, { softDelete: true, scope: "tenant" })
    for (const tenant of ["a", "b"])
      await tree.insertTree(chain(150), { parent: null, scope: { tenant } })
    const all = await tree.find({ where: { tenant: "a" }, order: { id: "ASC" } })
    await tree.softDelete(all[140].id)
    expect(await tree.findAncestors(all[139])).toEqual(all.slice(0, 140))
    await expect(tree.findAncestors(all[149])).rejects.toMatchObject({ code: "NODE_NOT_FOUND" })
    expect(await tree.findAncestors(all[149], { withDeleted: true })).toHaveLength(150)
  })
})
