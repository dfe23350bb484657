import { describeTrees } from "../support/databases"
import { expectCode, openTree, type Fixture, type NodeOptions } from "../support/fixtures"
import { readRows } from "../support/stored-tree"
import { sqlOn } from "./sql"

const initial = "A > [B > [C, D], E], F > [G]"

const rowsOf = async ({ dataSource }: Fixture) =>
  (await readRows(dataSource, "node")).sort((a, b) => a.id - b.id)

type Move = (fixture: Fixture, node: any) => Promise<unknown>

/** Each puts a node below B. */
const moves: Record<string, Move> = {
  move: ({ tree, nodes }, node) => tree.move(node, { parent: nodes.C }),
  "move beside": ({ tree, nodes }, node) => tree.move(node, { before: nodes.D }),
  save: ({ tree, nodes }, { id }) => tree.save({ id, parent: { id: nodes.C.id } }),
  update: ({ tree, nodes }, { id }) => tree.update(id, { parent: nodes.C }),
  "save of two": ({ tree, nodes }, { id }) =>
    tree.save([id, nodes.D.id].map((id) => ({ id, parent: { id: nodes.C.id } }))),
  batch: ({ tree, nodes }, { id }) => tree.batch((each) => each.update(id, { parent: nodes.C })),
  swap: ({ tree, nodes }, node) => tree.swap(node, nodes.C),
  syncTree: ({ tree, nodes }, { id }) => tree.syncTree([{ id }], { parent: nodes.C }),
}

describeTrees("a move, after SQL has changed a parent,", (db, numbering) => {
  async function damaged(options: NodeOptions = {}) {
    const fixture = await openTree(db, { numbering, ...options }, initial)
    await sqlOn(fixture).move("B", "F")
    return fixture
  }

  test.each<NodeOptions>([{}, { autoRepair: true }, { treeId: "treeId" }, { scope: "site" }])(
    "stores no cycle, with %j",
    async (options) => {
      const fixture = await damaged(options)
      const before = await sqlOn(fixture).parents()
      for (const move of Object.values(moves))
        await expectCode(move(fixture, fixture.nodes.F), "INVALID_MOVE")
      expect(await sqlOn(fixture).parents()).toBe(before)
    },
  )

  test("stores no cycle where the bounds have the node at its new place already", async () => {
    const fixture = await openTree(db, { numbering }, initial)
    await sqlOn(fixture).move("E", null)
    await sqlOn(fixture).move("A", "E")
    await expectCode(
      fixture.tree.move(fixture.nodes.E, { parent: fixture.nodes.A }),
      "INVALID_MOVE",
    )
  })

  test("asks for a rebuild where only the bounds see a cycle", async () => {
    const fixture = await damaged()
    const before = await rowsOf(fixture)
    for (const move of Object.values(moves)) {
      await expect(move(fixture, fixture.nodes.A)).rejects.toMatchObject({
        code: "BROKEN_TREE",
        message: expect.stringContaining("rebuild"),
      })
    }
    expect(await rowsOf(fixture)).toEqual(before)
  })

  test.each(Object.keys(moves))("is then repaired and made in %s with autoRepair", async (call) => {
    const fixture = await damaged({ autoRepair: true })
    await moves[call](fixture, fixture.nodes.A)
    expect(await sqlOn(fixture).parents()).toMatch(/^A<[BC] B<F .* E<A F G<F$/)
    await fixture.expectTree(await fixture.stored())
  })

  test("ends on a cycle that is there already, and can open it", async () => {
    const fixture = await openTree(db, { numbering }, initial)
    const { tree, nodes } = fixture
    await sqlOn(fixture).move("B", "C")
    await tree.move(nodes.F, { parent: nodes.D })
    await tree.move(nodes.B, { parent: nodes.E })
    await fixture.expectTree("A > [E > [B > [C, D > [F > [G]]]]]")
  })

  test("climbs beyond the server's limit of recursion", async () => {
    const fixture = await openTree(db, { numbering }, initial)
    const { tree, nodes } = fixture
    let chain: object[] = []
    for (let level = 1100; level > 0; level--) chain = [{ name: `n${level}`, children: chain }]
    await tree.insertTree(chain, { parent: nodes.C })
    const deepest = await tree.findOneByOrFail({ name: "n1100" })
    await sqlOn(fixture).move("B", "G")
    await expectCode(tree.move(nodes.F, { parent: deepest }), "INVALID_MOVE")
    await sqlOn(fixture).move("B", "A")
    await tree.move(nodes.F, { parent: deepest })
    expect(await tree.getLevel(nodes.G)).toBe(1104)
  })

  if (db.database === "mariadb") {
    test("does not climb in an old snapshot", async () => {
      const fixture = await openTree(db, { numbering }, initial)
      const { dataSource, tree, nodes } = fixture
      const attempt = dataSource.transaction("REPEATABLE READ", async (manager) => {
        await manager.find("node")
        await sqlOn(fixture).move("B", "F")
        await manager.withRepository(tree).move(nodes.F, { parent: nodes.C })
      })
      // With innodb_snapshot_isolation, the server refuses to read the newer row.
      await expect(attempt).rejects.toThrow(/under itself|Record has changed/)
    })
  }

  test("climbs in a statement that is sent anyway, and only where a cycle could arise", async () => {
    const { tree, nodes } = await openTree(db, { numbering }, initial)
    const climbs = async (node: any, position: any) =>
      (await db.statements(() => tree.move(node, position)))
        .filter((text) => text.includes("ns_climb"))
        .map((text) => /^UPDATE|ORDER BY/.test(text))
    expect(await climbs(nodes.F, { parent: nodes.C })).toEqual([true])
    expect(await climbs(nodes.E, { parent: nodes.C })).toEqual([])
    expect(await climbs(nodes.F, { after: nodes.E })).toEqual([])
    expect(await climbs(nodes.F, { parent: nodes.A })).toEqual([])
    expect(await climbs(nodes.F, { parent: null })).toEqual([])
  })
})
