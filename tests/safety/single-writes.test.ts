// A `save` or `remove` of one node, whose bounds go into TypeORM's own statement.
import { Column, Entity, ManyToOne, PrimaryGeneratedColumn, QueryFailedError } from "typeorm"
import { Tree, TreeParent, UpdateDateColumn, VersionColumn, type EntityManager } from "typeorm"
import { isRetryable } from "typeorm-nested-set"
import { describeDatabases, isMysql } from "../support/databases"
import { expectCode, openTree, type NodeOptions } from "../support/fixtures"
import { StatementLog } from "../support/statement-log"
import { readRows } from "../support/stored-tree"
import { holdTransaction, untilWaiting } from "../support/shared-tree"

const sample = "R > [A > [X, Y], B, C]"

type Write = (manager: EntityManager, nodes: Record<string, any>) => Promise<unknown>

const writes: [string, Write][] = [
  ["R > [A > [X, Y, N], B, C]", (m, { A }) => m.save("node", { name: "N", parent: A })],
  ["R > [A > [Y, N], B > [X], C]", (m, { X, B }) => m.save("node", { id: X.id, parent: B })],
  // The row just below the new parent's right bound is the node itself.
  ["R > [A > [Y, N], C > [B > [X]]]", (m, { B, C }) => m.save("node", { id: B.id, parent: C })],
  ["R > [A > [N], C > [B > [X]]]", (m, { Y }) => m.remove("node", { id: Y.id })],
  ["R > [A > [N]]", (m, { C }) => m.remove("node", { id: C.id })],
]

describeDatabases("a write of one sparse node", (db) => {
  const isServer = db.database !== "sqlite"
  const onServers = isServer ? test : test.skip

  test.each<[string, NodeOptions]>([
    ["the defaults", {}],
    ["no depth", { depth: false }],
    ["soft deletion", { softDelete: true }],
    ["a parent column", { columns: { parentId: { type: "int", nullable: true } } }],
  ])("gives the same tree with %s", async (_, options) => {
    const { dataSource, nodes, expectTree } = await openTree(db, options, sample)
    for (const [expected, write] of writes) {
      await write(dataSource.manager, nodes)
      await expectTree(expected)
    }
  })

  test("changes nothing when any of its statements fails", async () => {
    let remaining = -1
    const logger = Object.assign(new StatementLog(), {
      logQuery() {
        if (remaining-- === 0) throw new Error("fault")
      },
    })
    const fixture = await openTree(db, { dataSourceOptions: { logger } }, sample)
    const { dataSource, nodes } = fixture
    const snapshot = async () => (await readRows(dataSource, "node")).sort((a, b) => a.id - b.id)
    for (const [expected, write] of writes) {
      const before = await snapshot()
      let position = 0
      for (; ; position++) {
        remaining = position
        const failure = await write(dataSource.manager, nodes).then(() => undefined, String)
        const struck = remaining < 0
        remaining = -1
        expect(failure).toBe(struck ? "Error: fault" : undefined)
        if (!struck) break
        expect(await snapshot()).toEqual(before)
      }
      expect(position).toBeGreaterThanOrEqual(3)
      await fixture.expectTree(expected)
    }
  })

  test("is undone when the database refuses it, a subtree's new bounds included", async () => {
    const columns = { code: { type: "varchar", nullable: true, unique: true } } as const
    const { tree, nodes, expectTree } = await openTree(db, { columns }, sample)
    await tree.update(nodes.R.id, { code: "taken" })
    for (const id of [undefined, nodes.X.id, nodes.A.id])
      await expect(tree.save({ id, name: "N", code: "taken", parent: nodes.B })).rejects.toThrow()
    await expectTree(sample)
  })

  test("reports a cycle, and a parent that is missing, hidden or not numbered", async () => {
    const { dataSource, tree, nodes } = await openTree(db, { softDelete: true }, sample)
    const { A, B, C, X } = nodes
    await expectCode(tree.save({ id: X.id, parent: X }), "INVALID_MOVE")
    await expectCode(tree.save({ id: A.id, parent: X }), "INVALID_MOVE")
    await tree.softDelete(B.id)
    await dataSource.query("UPDATE node SET depth = NULL WHERE name = 'C'")
    for (const id of [undefined, X.id]) {
      for (const parent of [{ id: 999 }, { id: B.id }])
        await expectCode(tree.save({ id, name: "N", parent }), "NODE_NOT_FOUND")
      await expectCode(tree.save({ id, name: "N", parent: { id: C.id } }), "NOT_NUMBERED")
    }
  })

  test("makes room when the parent has none", async () => {
    const { dataSource, tree, nodes, expectTree } = await openTree(db, {}, sample)
    await dataSource.query("UPDATE node SET rgt = lft + 1 WHERE name IN ('B', 'C')")
    await tree.save({ name: "N", parent: nodes.B })
    await tree.save({ id: nodes.X.id, parent: nodes.C })
    await expectTree("R > [A > [Y], B > [N], C > [X]]")
  })

  test("moves the version once, and refreshes declared bounds", async () => {
    const options: NodeOptions = {
      numbering: "sparse",
      columns: { lft: { type: "bigint" }, rgt: { type: "bigint" }, depth: { type: "int" } },
      decorate({ prototype }) {
        VersionColumn({ type: "int" })(prototype, "version")
        UpdateDateColumn()(prototype, "updatedAt")
      },
    }
    const { tree, nodes, expectTree } = await openTree(db, options, sample)
    const leaf = await tree.save(tree.create({ name: "N", parent: { id: nodes.B.id } }))
    expect(leaf).toMatchObject({ depth: 2, version: 1 })
    await tree.save(Object.assign(leaf, { parent: { id: nodes.X.id } }))
    expect(leaf).toMatchObject(await tree.findOneByOrFail({ id: leaf.id }))
    expect(leaf).toMatchObject({ depth: 3, version: 2 })
    await expectTree("R > [A > [X > [N], Y], B, C]")
  })

  test("takes the key off a removed entity, also one whose row was gone", async () => {
    const { tree, nodes, expectTree } = await openTree(db, {}, sample)
    const [first, again] = [nodes.X, { ...nodes.X }]
    for (const node of [first, again]) expect((await tree.remove(node)).id).toBeUndefined()
    await expectTree("R > [A > [Y], B, C]")
  })

  test("does not take a hook's builder for TypeORM's own", async () => {
    const { dataSource, tree, nodes, expectTree } = await openTree(db, {}, sample)
    const { A, B, C, X } = nodes
    dataSource.subscribers.push({
      afterInsert: ({ manager }) =>
        manager
          .createQueryBuilder()
          .insert()
          .into("node", ["name", "parent"])
          .values({ name: "H", parent: B })
          .callListeners(false)
          .execute(),
      beforeRemove: ({ manager }) =>
        manager
          .createQueryBuilder()
          .delete()
          .from("node")
          .whereInIds([C.id, X.id])
          .callListeners(false)
          .execute(),
    })
    await tree.save({ name: "N", parent: A })
    await tree.remove(C)
    await expectTree("R > [A > [Y, N], B > [H]]")
  })

  test("is one transaction with what it cascades to in one of TypeORM's own trees", async () => {
    @Entity("other")
    @Tree("nested-set")
    class Other {
      @PrimaryGeneratedColumn() id!: number
      @Column("varchar", { unique: true }) name!: string
      @TreeParent() parent!: Other
    }
    const options: NodeOptions = {
      otherEntities: [Other],
      decorate: ({ prototype }) => ManyToOne(() => Other, { cascade: true })(prototype, "other"),
    }
    const { dataSource, tree, nodes } = await openTree(db, options, "R")
    const parent = await dataSource.manager.save(Other, { name: "taken" })
    const before = await readRows(dataSource, "other")
    await expect(tree.save({ id: nodes.R.id, other: { name: "taken", parent } })).rejects.toThrow()
    expect(await readRows(dataSource, "other")).toEqual(before)
  })

  test("does not blame the lock table when the tree's is missing", async () => {
    const { dataSource, tree, nodes } = await openTree(db, {}, "R")
    await dataSource.query("DROP TABLE node")
    await expect(tree.save({ name: "N", parent: nodes.R })).rejects.toThrow(QueryFailedError)
  })

  onServers("waits for the lock, and sees what its holder did", async () => {
    const { dataSource, tree, nodes, stored } = await openTree(db, {}, sample)
    const { A, B, C, X, Y } = nodes
    const commit = await holdTransaction(dataSource, (manager) =>
      manager.insert("node", [
        { name: "P", parent: B },
        { name: "Q", parent: X },
        { name: "U", parent: Y },
      ]),
    )
    const waiting = Promise.all([
      tree.save({ name: "N", parent: B }),
      tree.save({ id: X.id, parent: C }),
      tree.remove({ id: Y.id }),
    ])
    await untilWaiting(dataSource, 3)
    await commit()
    await waiting
    expect(await stored()).toBe("R > [A, B > [P, N], C > [X > [Q]]]")
    expect(await tree.countChildren(A)).toBe(0)
  })

  onServers("does not go by an old snapshot", async () => {
    const { dataSource, tree, nodes, expectTree } = await openTree(db, {}, sample)
    const { B, C, X, Y } = nodes
    const write = async (manager: EntityManager) => {
      await manager.save("node", { id: X.id, parent: B })
      await manager.remove("node", { id: Y.id })
      await manager.save("node", { name: "N", parent: C })
    }
    await dataSource
      .transaction("REPEATABLE READ", async (manager) => {
        await manager.find("node")
        await tree.insert([B, C, X, Y].map((parent) => ({ name: `in${parent.name}`, parent })))
        await write(manager)
      })
      .catch((error) =>
        isRetryable(error) ? dataSource.transaction(write) : Promise.reject(error),
      )
    await expectTree("R > [A, B > [inB, X > [inX]], C > [inC, N]]")
  })

  test("takes no more round trips than a closure table's five", async () => {
    const { tree, nodes } = await openTree(db, {}, "R")
    const statements = await db.statements(() => tree.save({ name: "N", parent: nodes.R }))
    const isCompound = db.database === "mariadb" && !isMysql(db)
    expect(statements).toHaveLength(isCompound ? 4 : 5)
    expect(statements[0]).toMatch(/^(START|BEGIN) TRANSACTION$/)
  })
})
