// Conditions and rules are judged on current rows, under a lock that covers them.
import type { EntityManager } from "typeorm"
import { describeTrees } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { holdTransaction, untilWaiting } from "../support/shared-tree"

describeTrees("a write that waited for the lock", (db, numbering) => {
  const onServers = db.database === "sqlite" ? test.skip : test

  describe.each([undefined, "menu"])("with scope %s", (scope) => {
    for (const where of ["its own transaction", "one that has read before"]) {
      onServers(`judges subqueries on what the holder did, in ${where}`, async () => {
        const { dataSource, Node, tree, nodes, expectTree } = await openTree(
          db,
          { numbering, scope },
          "R > [A, B, C]",
        )
        const { A, B } = nodes
        const commit = await holdTransaction(dataSource, async (manager) => {
          await manager.save(Node, { name: "N", parent: A })
          await manager.save(Node, { id: B.id, parent: A })
        })
        const prune = async (manager: EntityManager) => {
          const { conditions } = tree
          const remove = () => manager.createQueryBuilder().delete().from(Node)
          await remove().where("name IN ('A', 'C')").andWhere(conditions.leaves("node")).execute()
          await remove()
            .where("name = 'A'")
            .andWhere(conditions.ancestorsOf("node", B, { minDepth: 2 }))
            .execute()
          await remove()
            .where(
              "name IN (SELECT ')' UNION SELECT name FROM node WHERE name = 'B' AND depth = 1 UNION SELECT 'x')",
            )
            .execute()
        }
        const pruning = where.startsWith("its own")
          ? prune(dataSource.manager)
          : dataSource.transaction((manager) => manager.find(Node).then(() => prune(manager)))
        await untilWaiting(dataSource)
        await commit()
        await pruning
        await expectTree("R > [A > [N, B]]")
      })
    }
  })

  onServers("finds a twin among roots that have a lock each", async () => {
    const options = {
      numbering,
      treeId: { property: "root", holds: "rootKey" },
      uniqueAmongSiblings: "name",
    } as const
    const { dataSource, Node, tree, nodes, expectTree } = await openTree(db, options, "R, S")
    const commit = await holdTransaction(dataSource, (manager) =>
      manager.save(Node, { id: nodes.R.id, name: "T" }),
    )
    const refused = expectCode(tree.save({ id: nodes.S.id, name: "T" }), "DUPLICATE_SIBLING")
    await untilWaiting(dataSource)
    await commit()
    await refused
    await expectTree("T | S")
  })

  test("goes by the stored scope, not by the one on a stale entity", async () => {
    const { tree, nodes, plant, expectTree } = await openTree(db, { numbering, scope: "menu" })
    await plant("R > [A > [X], B]", { parent: null, scope: { menu: "a" } })
    const { R, A, B, X } = nodes
    await tree.move(R.id, { parent: null, scope: { menu: "b" } })
    await tree.save({ name: "N", parent: A })
    await tree.insertAt({ name: "O" }, { parent: A })
    await tree.move({ ...B }, { parent: A })
    await tree.remove(X)
    await expectCode(tree.save({ name: "P", menu: "a", parent: A }), "SCOPE_MISMATCH")
    await expectTree("R > [A > [N, O, B]]")
  })

  // At READ UNCOMMITTED, a writer of the new scope would take the row for one of its own.
  for (const method of db.database === "sqlite" ? [] : ["save", "update"]) {
    test(`a change of scope by ${method} waits for the new scope's lock`, async () => {
      const { dataSource, tree, nodes, plant, expectTree } = await openTree(db, {
        numbering,
        scope: "menu",
      })
      await plant("R > [X]", { parent: null, scope: { menu: "a" } })
      await plant("S", { parent: null, scope: { menu: "b" } })
      const { X, S } = nodes
      const commit = await holdTransaction(dataSource, (manager) =>
        manager.save("node", { name: "N", parent: S }),
      )
      const columns = { parent: null, menu: "b" }
      let moved!: Promise<unknown>
      const sent = await db.statements(() => {
        moved = method === "save" ? tree.save({ id: X.id, ...columns }) : tree.update(X.id, columns)
        return untilWaiting(dataSource)
      })
      await commit()
      await moved
      expect(sent.filter((text) => text.startsWith("UPDATE"))).toEqual([])
      await expectTree("R | S > [N], X")
    })
  }
})
