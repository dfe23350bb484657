import type { ColumnOptions } from "typeorm"
import { describeDatabases, isMysql } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { names } from "../support/notation"

const uuid = (digit: number) => `0000000${digit}-0000-4000-8000-000000000000`
const scopes: Record<string, [ColumnOptions, unknown[]]> = {
  text: [{ type: "varchar" }, ["a", "b"]],
  "text or none": [{ type: "varchar", nullable: true }, ["a", null]],
  number: [{ type: "int" }, [0, 1]],
  uuid: [{ type: "uuid" }, [uuid(1), uuid(2)]],
  enum: [{ type: "simple-enum", enum: ["b", "a"] }, ["a", "b"]],
}
const leaves = (count: number) => Array.from({ length: count }, () => ({ name: "N" }))

describeDatabases("a subtree in a scope", (db) => {
  describe.each(Object.entries(scopes))("by %s", (_, [column, tenants]) => {
    const options = { scope: "tenant", columns: { tenant: column }, softDelete: true }

    test("holds the live rows of its own scope", async () => {
      const { tree, plant, stored } = await openTree(db, options)
      for (const tenant of tenants)
        await plant("R > [A > [X, Y], B]", { parent: null, scope: { tenant } })
      await stored()
      const [first, second] = await tree.find({ where: { name: "A" }, order: { id: "ASC" } })
      await tree.softDelete((await tree.findChildren(second))[0].id)
      expect(names(await tree.findDescendants(first))).toBe("A X Y")
      expect(names(await tree.findDescendants(second))).toBe("A Y")
      expect(await tree.countDescendants(second)).toBe(2)
      expect(await tree.countDescendants(second, { withDeleted: true })).toBe(3)
      expect(await tree.countDescendants([first, second])).toBe(5)
    })

    test("is refused for an undefined value", async () => {
      const { tree } = await openTree(db, options)
      await expectCode(tree.findTrees({ scope: { tenant: undefined } }), "INVALID_INPUT")
    })

    if (db.database === "mariadb")
      test("is read for many nodes without a pass over the scope for each", async () => {
        const { dataSource, tree } = await openTree(db, options)
        const scope = { tenant: tenants[0] }
        const many = await tree.insertTree(leaves(300), { parent: null, scope })
        await dataSource.query("ANALYZE TABLE node")
        await dataSource.transaction(async (manager) => {
          const steps = async () =>
            Number((await manager.query("SHOW SESSION STATUS LIKE 'Handler_read_next'"))[0].Value)
          const before = await steps()
          expect(await manager.withRepository(tree).countDescendants(many)).toBe(300)
          expect((await steps()) - before).toBeLessThan(3000)
        })
      })

    const onMariadb = db.database === "mariadb" && !isMysql(db) ? [false, true] : []
    for (const autoRepair of onMariadb)
      test(`is read on MariaDB without the scope's other rows, with autoRepair: ${autoRepair}`, async () => {
        const { dataSource, tree } = await openTree(db, { ...options, autoRepair })
        const children = [20, 1000, 3000].map((size) => ({
          name: `${size}`,
          children: leaves(size),
        }))
        const scope = { tenant: tenants[0] }
        await tree.insertTree([{ name: "R", children }], { parent: null, scope })
        await dataSource.query("ANALYZE TABLE node")
        const [small, large] = await tree.findChildren((await tree.findRoots())[0])

        const steps = (read: (own: typeof tree) => Promise<unknown>) =>
          dataSource.transaction(async (manager) => {
            const counters = async (): Promise<number[]> => {
              const status = await manager.query(`SHOW SESSION STATUS
              WHERE Variable_name IN ('Handler_read_next', 'Handler_read_rnd_next')`)
              return status.map(({ Value }: any) => Number(Value))
            }
            const before = await counters()
            await read(manager.withRepository(tree))
            const [byIndex, byScan] = (await counters()).map((count, at) => count - before[at])
            return { byIndex, all: byIndex + byScan }
          })
        expect((await steps((own) => own.countDescendants(large))).byIndex).toBeLessThan(1010)
        expect((await steps((own) => own.findDescendants(large))).byIndex).toBeLessThan(1010)
        expect((await steps((own) => own.findDescendants(small))).all).toBeLessThan(40)
        expect((await steps((own) => own.findDescendants(large, { take: 5 }))).all).toBeLessThan(40)
      })
  })
})
