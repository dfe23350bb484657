import { describeTrees } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { readRows } from "../support/stored-tree"

describeTrees("a tablePath that is changed after start-up", (db, numbering) => {
  async function open() {
    const fixture = await openTree(db, { numbering }, "A > [B > [C]], D")
    await fixture.dataSource.query("CREATE TABLE other AS SELECT * FROM node")
    const pointAt = (tablePath: string) => Object.assign(fixture.tree.metadata, { tablePath })
    const before = await readRows(fixture.dataSource, "other")
    const expectBothUntouched = async () => {
      pointAt("node")
      expect(await readRows(fixture.dataSource, "other")).toEqual(before)
      await fixture.expectTree("A > [B > [C]], D")
    }
    return { ...fixture, pointAt, expectBothUntouched }
  }

  test("is refused by tree reads and by writes of structure", async () => {
    const { tree, nodes, pointAt, expectBothUntouched } = await open()
    await tree.findAncestors(nodes.C)
    pointAt("other")
    for (const call of [
      () => tree.findAncestors(nodes.C),
      () => tree.findTrees(),
      () => tree.save({ name: "N", parent: nodes.A }),
      () => tree.save({ id: nodes.C.id, parent: null }),
      () => tree.delete(nodes.B.id),
      () => tree.remove(nodes.C),
      () => tree.insertTree([{ name: "N" }]),
      () => tree.move(nodes.C, { parent: null }),
      () => tree.rebuild(),
    ])
      await expectCode(call(), "INVALID_MAPPING")
    expect(await tree.count()).toBe(4)
    await expectBothUntouched()
  })

  test("undoes a write that is under way", async () => {
    const { tree, nodes, pointAt, expectBothUntouched } = await open()
    const batch = tree.batch(async (each) => {
      await each.move(nodes.C, { parent: nodes.D })
      pointAt("other")
      await each.save({ name: "N", parent: nodes.A })
    })
    await expectCode(batch, "INVALID_MAPPING")
    await expectBothUntouched()
  })
})
