// Reading a lazy relation that is not loaded starts a query, which nobody would wait for.
import { Entity, ManyToOne, PrimaryColumn } from "typeorm"
import { exportTree, importText } from "typeorm-nested-set/io"
import { describeTrees } from "../support/databases"
import { expectCode, openTree, type Fixture } from "../support/fixtures"

@Entity("site")
class Site {
  @PrimaryColumn("int") id!: number
}

const initial = "R > [A > [X], B]"

const calls: Record<string, [(fixture: Fixture) => Promise<unknown>, string]> = {
  insertTree: [({ plant }) => plant("N > [O]"), `${initial}, N > [O]`],
  insertAt: [
    ({ tree, nodes }) => tree.insertAt(tree.create({ name: "N" }), { before: nodes.B }),
    "R > [A > [X], N, B]",
  ],
  "save of a new root": [({ tree }) => tree.save(tree.create({ name: "N" })), `${initial}, N`],
  "save of a new name": [
    ({ tree, nodes }) => tree.save(Object.assign(nodes.A, { name: "N" })),
    "R > [N > [X], B]",
  ],
  "save of a new parent": [
    ({ tree, nodes }) => tree.save(Object.assign(nodes.X, { parent: nodes.B })),
    "R > [A, B > [X]]",
  ],
  move: [({ tree, nodes }) => tree.move(nodes.X, { parent: nodes.B }), "R > [A, B > [X]]"],
  copy: [({ tree, nodes }) => tree.copy(nodes.A, { after: nodes.B }), "R > [A > [X], B, A > [X]]"],
  remove: [({ tree, nodes }) => tree.remove(nodes.A), "R > [B]"],
  findOrCreateByPath: [
    ({ tree, nodes }) => tree.findOrCreateByPath(["B", "N"], { parent: nodes.R }),
    "R > [A > [X], B > [N]]",
  ],
  syncTree: [
    ({ tree, nodes }) => tree.syncTree([nodes.B, nodes.A, { name: "N" }], { parent: nodes.R }),
    "R > [B, A > [X], N]",
  ],
  importText: [({ tree }) => importText(tree, "N > O"), `${initial}, N > [O]`],
  exportTree: [({ tree }) => exportTree(tree), initial],
  reads: [
    ({ tree, nodes }) =>
      Promise.all([tree.findTrees(), tree.findAncestorsTree(nodes.X), tree.findFlat(nodes.R)]),
    initial,
  ],
}

describeTrees("lazy relations", (db, numbering) => {
  const lazy = { lazy: true }
  const open = () =>
    openTree(
      db,
      {
        numbering,
        parentRelation: lazy,
        childrenRelation: lazy,
        otherEntities: [Site],
        decorate: (Node) => ManyToOne(() => Site, lazy)(Node.prototype, "site"),
      },
      initial,
    )

  test.each(Object.keys(calls))("are not loaded by %s", async (name) => {
    const fixture = await open()
    const load = jest.spyOn(fixture.dataSource.relationLoader, "load")
    const [call, expected] = calls[name]
    await call(fixture)
    expect(load.mock.calls.map(([relation]) => relation.propertyName)).toEqual([])
    await fixture.expectTree(expected)
  })

  test("are not loaded by an import that looks for their default", async () => {
    const { dataSource, tree } = await openTree(db, {
      numbering,
      otherEntities: [Site],
      decorate: (Node) =>
        ManyToOne(() => Site, { ...lazy, nullable: false })(Node.prototype, "site"),
    })
    const load = jest.spyOn(dataSource.relationLoader, "load")
    await expectCode(importText(tree, "N > O"), "INVALID_INPUT")
    expect(load.mock.calls.length).toBe(0)
  })

  test("are not loaded by a syncTree that changes them", async () => {
    const { dataSource, tree, nodes } = await open()
    const sites = await dataSource.manager.save(Site, [{ id: 7 }, { id: 8 }])
    const load = jest.spyOn(dataSource.relationLoader, "load")
    for (const site of sites) await tree.syncTree([{ id: nodes.X.id, site }], { parent: nodes.A })
    expect(load.mock.calls.length).toBe(0)
    expect(await tree.countBy({ site: { id: 8 } })).toBe(1)
  })

  test("are stored by insertTree where they are given", async () => {
    const { dataSource, tree } = await open()
    const site = await dataSource.manager.save(Site, { id: 7 })
    await tree.insertTree([
      { name: "N", site },
      Object.assign(tree.create({ name: "O" }), { site }),
    ])
    expect(await tree.countBy({ site: { id: 7 } })).toBe(2)
  })
})
