import type { EntityManager } from "typeorm"
import type { NestedSetRepository } from "typeorm-nested-set"
import { describeTrees } from "../support/databases"
import { readRows } from "../support/stored-tree"
import { interceptStatements } from "../support/driver"
import { useTree } from "../support/shared-tree"

type Write = (tree: NestedSetRepository<any>, nodes: Record<string, any>) => Promise<unknown>

// In this order, each finds the nodes that it needs.
const writes: Record<string, Write> = {
  save: (tree, { A }) => tree.save({ name: "N", code: "n", parent: A }),
  "save of several": (tree, { A, B, X }) =>
    tree.save([
      { name: "O", parent: A },
      { id: X.id, parent: B },
    ]),
  "save without a transaction or listeners": (tree, { A, X }) =>
    tree.save({ id: X.id, parent: A }, { transaction: false, listeners: false }),
  insert: (tree, { A, B }) => tree.insert([A, B].map((parent) => ({ name: "I", parent }))),
  upsert: (tree, { B }) => tree.upsert({ name: "N", code: "n", parent: B }, ["code"]),
  update: (tree, { A, B }) => tree.update(A.id, { parent: B }),
  softDelete: (tree, { A }) => tree.softDelete(A.id),
  recover: (tree, { A }) => tree.recover({ id: A.id }),
  insertAt: (tree, { B }) => tree.insertAt({ name: "P" }, { before: B }),
  insertTree: (tree, { B }) =>
    tree.insertTree([{ name: "Q", children: [{ name: "U" }] }], { before: B }),
  move: (tree, { A, S }) => tree.move(A, { parent: S }),
  swap: (tree, { B, C }) => tree.swap(B, C),
  copy: (tree, { Y, C }) => tree.copy(Y, { parent: C }),
  removeNode: (tree, { A }) => tree.removeNode(A.id, { onRemove: "promote" }),
  remove: (tree, { Y }) => tree.remove({ id: Y.id }),
  delete: (tree, { B }) => tree.delete(B.id),
  syncTree: (tree, { C }) => tree.syncTree([{ name: "V" }], { parent: C, removeMissing: true }),
  rebuild: (tree) => tree.rebuild({ from: "parents" }),
}

describeTrees("faults", (db, numbering) => {
  const columns = { code: { type: "varchar", nullable: true, unique: true } } as const
  const t = useTree(
    db,
    { numbering, columns, softDelete: true },
    "R > [A > [X], B, C], S > [Y > [Z]]",
  )
  const snapshot = async () => (await readRows(t.dataSource, "node")).sort((a, b) => a.id - b.id)

  /** While armed, awaits `strike` ahead of the statement with the given number. */
  function saboteur(strike: () => unknown) {
    let remaining = -1
    interceptStatements(t.dataSource, () => (remaining-- === 0 ? strike() : undefined))
    return async (position: number, work: () => Promise<unknown>) => {
      remaining = position
      const failure = await work().then(
        () => undefined,
        (error) => error,
      )
      const struck = remaining < 0
      remaining = -1
      return { failure, struck }
    }
  }
  afterEach(() => jest.restoreAllMocks())

  const failWith = (error: Error) => () => {
    throw error
  }

  test.each(["its own transaction", "the caller's, which goes on and commits"])(
    "each statement of each write fails in turn, in %s",
    async (where) => {
      const fault = new Error("fault")
      const failAt = saboteur(failWith(fault))
      for (const [name, write] of Object.entries(writes)) {
        const before = await snapshot()
        let position = 0
        for (; ; position++) {
          const attempt = (manager: EntityManager) =>
            failAt(position, () => write(manager.withRepository(t.tree), t.nodes))
          const { failure, struck } = await (where.startsWith("its own")
            ? attempt(t.dataSource.manager)
            : t.dataSource.transaction(attempt))
          expect([name, failure?.message]).toEqual([name, struck ? fault.message : undefined])
          if (!struck) break
          expect([name, position, await snapshot()]).toEqual([name, position, before])
        }
        expect(position).toBeGreaterThan(3)
        await t.stored()
      }
      await t.expectTree("R > [P, Q > [U], C > [V]], S > [O, X, I]")
    },
  )

  if (db.database === "sqlite") return

  test("the connection drops ahead of each statement in turn", async () => {
    const { A, B } = t.nodes
    const isPostgres = db.database === "postgres"
    let connectionId: number
    const dropAt = saboteur(() =>
      t.dataSource.query(
        isPostgres ? `SELECT pg_terminate_backend(${connectionId}, 30000)` : `KILL ${connectionId}`,
      ),
    )
    const before = await snapshot()
    for (let position = 0; ; position++) {
      const runner = t.dataSource.createQueryRunner()
      const own = `SELECT ${isPostgres ? "pg_backend_pid" : "CONNECTION_ID"}() AS id`
      connectionId = (await runner.query(own))[0].id
      const { failure, struck } = await dropAt(position, () =>
        runner.manager.save(t.Node, [
          { name: "N", parent: B },
          { id: A.id, parent: B },
        ]),
      )
      await runner.release()
      expect(failure !== undefined).toBe(struck)
      if (!struck) break
      expect(await snapshot()).toEqual(before)
    }
    await t.expectTree("R > [B > [N, A > [X]], C], S > [Y > [Z]]")
  })

  if (db.database !== "mariadb") return

  // MariaDB allows such subqueries, so only their text can tell.
  test("no UPDATE or DELETE selects from its own table, which is MySQL's error 1093", async () => {
    const tree: any = (await db.connect([t.Node], { type: "mysql" })).getRepository(t.Node)
    const statements = await db.statements(async () => {
      const { R, A } = t.nodes
      const { conditions } = tree
      for (const condition of [
        conditions.descendantsOf("node", A),
        conditions.ancestorsOf("node", A),
        conditions.childrenOf("node", [R, A]),
        conditions.parentOf("node", A),
        conditions.siblingsOf("node", A),
        conditions.leaves("node"),
      ]) {
        const matching = await tree.createQueryBuilder("node").where(condition).getCount()
        for (const target of [t.Node, `${t.dataSource.driver.database}.node`]) {
          const builder = tree.manager.createQueryBuilder().update(target).set({ code: null })
          expect((await builder.where(condition).execute()).affected).toBe(matching)
        }
      }
      for (const write of Object.values(writes)) await write(tree, t.nodes)
    })
    const changes = statements.filter((text) => /^\s*(UPDATE|DELETE)/.test(text))
    expect(changes.length).toBeGreaterThan(10)
    // A derived table with a UNION or a LIMIT is materialized, which MySQL allows.
    const materialized = [
      /^UPDATE\s+\(SELECT [^()]+ UNION ALL [^()]+\) ns_given/,
      /SELECT 1 FROM \(SELECT [^()]+ LIMIT 1\)/,
      /SELECT COUNT\(\*\) FROM \(WITH RECURSIVE .+? UNION .+?\) ns_stop\b/,
    ]
    const rest = (text: string) => materialized.reduce((left, each) => left.replace(each, ""), text)
    expect(changes.filter((text) => /SELECT/.test(rest(text)))).toEqual([])
  })
})
