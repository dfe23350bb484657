import { describeTrees } from "../support/databases"
import { expectCode, openTree, type Fixture, type NodeOptions } from "../support/fixtures"
import { readRows } from "../support/stored-tree"
import { sqlOn } from "./sql"

const gone = "R > [A > [N], B]"
const adopted = "R > [A > [N], B > [S > [T]]]"

const remedies: Record<string, [(fixture: Fixture) => Promise<unknown>, string]> = {
  delete: [({ tree, nodes }) => tree.delete(nodes.S.id), gone],
  remove: [({ tree, nodes }) => tree.remove({ id: nodes.S.id }), gone],
  removeNode: [({ tree, nodes }) => tree.removeNode(nodes.S), gone],
  update: [({ tree, nodes }) => tree.update(nodes.S.id, { parent: nodes.B }), adopted],
  save: [({ tree, nodes }) => tree.save({ id: nodes.S.id, parent: nodes.B }), adopted],
  move: [({ tree, nodes }) => tree.move(nodes.S, { parent: nodes.B }), adopted],
  "a move to the roots": [
    ({ tree, nodes }) => tree.update(nodes.S.id, { parent: null }),
    "R > [A > [N], B], S > [T]",
  ],
  "a transaction": [
    ({ dataSource, Node, nodes }) =>
      dataSource.transaction((manager) => manager.delete(Node, nodes.S.id)),
    gone,
  ],
  batch: [
    ({ tree, nodes }) => tree.batch((each) => each.move(nodes.S, { parent: nodes.B })),
    adopted,
  ],
}

describeTrees("with autoRepair, an orphan that SQL has inserted", (db, numbering) => {
  async function orphaned(options: NodeOptions = {}) {
    const parentRelation = { createForeignKeyConstraints: false }
    const fixture = await openTree(
      db,
      { numbering, autoRepair: true, parentRelation, ...options },
      "R > [A, B]",
    )
    const sql = sqlOn(fixture)
    await sql.insert("S", null, { parentId: 999 })
    await sql.insert("T", "S")
    await sql.insert("N", "A")
    return fixture
  }

  test("is named, with the remedies", async () => {
    const { tree, nodes } = await orphaned()
    const message = new RegExp(`${nodes.S.id}.* Delete .* give it a parent .*makeRoots`)
    await expect(tree.findTrees()).rejects.toThrow(message)
    await expect(tree.save({ name: "U", parent: nodes.A })).rejects.toThrow(message)
  })

  test.each(Object.entries(remedies))("is mended by %s", async (_, [remedy, expected]) => {
    const path = { property: "url", from: "name" }
    const columns = { url: { type: "varchar", nullable: true } } as const
    for (const options of [{}, { scope: "site", treeId: "treeId", path, columns }]) {
      const fixture = await orphaned(options)
      await remedy(fixture)
      await fixture.expectTree(options.treeId ? expected.replace("B], S", "B] | S") : expected)
    }
  })

  test("can go while another stays, which still stops other calls", async () => {
    const fixture = await orphaned()
    const { tree, nodes } = fixture
    await sqlOn(fixture).insert("U", null, { parentId: 998 })
    await tree.remove(nodes.U)
    await expectCode(tree.findDescendants(nodes.A), "BROKEN_TREE")
    await tree.move(nodes.S, { parent: nodes.B })
    await fixture.expectTree(adopted)
  })

  test("gets no numbers from a write that leaves it an orphan", async () => {
    const { dataSource, tree, nodes } = await orphaned({ softDelete: true })
    const before = await readRows(dataSource, "node")
    await expectCode(tree.save({ name: "U" }), "BROKEN_TREE")
    await expectCode(tree.save({ name: "U", parent: nodes.S }), "BROKEN_TREE")
    await expectCode(tree.move(nodes.A, { parent: nodes.S }), "BROKEN_TREE")
    await expectCode(tree.softDelete(nodes.S.id), "BROKEN_TREE")
    await expectCode(tree.update(nodes.S.id, { parent: { id: 998 } }), "NODE_NOT_FOUND")
    await expectCode(tree.move(nodes.S, { parent: nodes.T }), "INVALID_MOVE")
    expect(await readRows(dataSource, "node")).toEqual(before)
  })
})
