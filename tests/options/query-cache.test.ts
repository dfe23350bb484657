import { describeDatabases } from "../support/databases"
import { openTree, type Fixture } from "../support/fixtures"
import { format, names } from "../support/notation"

const initial = "R > [B > [X], A], S > [Y]"
const cache = { id: "menu", milliseconds: 600_000 }

/** Reads of more than one statement, with what they give at first and after X is renamed to Z. */
const reads: Record<string, [(fixture: Fixture) => Promise<unknown>, unknown]> = {
  "findTrees with take": [
    ({ tree }) => tree.findTrees({ take: 1, cache }).then(format),
    "R > [B > [X], A]",
  ],
  "findTrees with rootWhere": [
    ({ tree }) => tree.findTrees({ rootWhere: { name: "R" }, cache }).then(format),
    "R > [B > [X], A]",
  ],
  "findTrees with take and a join": [
    ({ tree }) => tree.findTrees({ take: 1, relations: { parent: true }, cache }).then(format),
    "R > [B > [X], A]",
  ],
  "findDescendants with siblingOrder": [
    async ({ tree, nodes }) =>
      names(await tree.findDescendants(nodes.R, { siblingOrder: { name: "ASC" }, cache })),
    "R A B X",
  ],
  iterate: [
    async ({ tree }) => {
      const all = []
      for await (const node of tree.iterate({ batchSize: 2, cache })) all.push(node.name)
      return all.join()
    },
    "R,B,X,A,S,Y",
  ],
  findDescendantsOfEach: [
    async ({ tree, nodes }) =>
      (await tree.findDescendantsOfEach([nodes.B, nodes.S], { cache })).map(names).join(";"),
    "B X;S Y",
  ],
}

describeDatabases("the query cache", (db) => {
  test("gives whole trees to a repository that overrides a builder", async () => {
    const options = { compat: "typeorm", dataSourceOptions: { cache: true } } as const
    const { tree } = await openTree(db, options, "R > [A > [X, Y]], S > [T]")
    const own: typeof tree = tree.extend({
      createDescendantsQueryBuilder: (alias: string, closure: string, node: any) =>
        tree.createDescendantsQueryBuilder(alias, closure, node).andWhere(`${alias}.name <> 'Y'`),
    })
    expect(format(await own.findTrees({ cache }))).toBe("R > [A > [X]], S > [T]")
    expect(format(await own.findTrees({ rootWhere: { name: "S" } }))).toBe("S > [T]")
    const search = { where: { name: "X" }, keepAncestors: true }
    expect(format(await own.findTrees(search))).toBe("R > [A > [X]]")
  })

  test.each(Object.entries(reads))("serves %s under one id", async (_, [read, expected]) => {
    const fixture = await openTree(db, { dataSourceOptions: { cache: true } }, initial)
    expect(await read(fixture)).toBe(expected)
    await fixture.tree.update(fixture.nodes.X.id, { name: "Z" })
    expect(await read(fixture)).toBe(expected)
    await fixture.dataSource.queryResultCache!.remove([cache.id])
    expect(await read(fixture)).toBe(String(expected).replace("X", "Z"))
  })

  test("gives a count no rows that are kept under the same id", async () => {
    const { tree, nodes } = await openTree(db, { dataSourceOptions: { cache: true } }, initial)
    expect(await tree.findDescendants(nodes.R, { cache })).toHaveLength(4)
    expect(await tree.countDescendants(nodes.R, { cache })).toBe(4)
  })

  test("serves nothing that a write reads, even when it is always enabled", async () => {
    const dataSourceOptions = { cache: { alwaysEnabled: true, duration: 600_000 } }
    const options = { dataSourceOptions, softDelete: true, childrenRelation: { cascade: true } }
    const { tree, nodes, expectTree } = await openTree(db, options, initial)
    const { R, S, A, B, X, Y } = nodes
    const statements = await db.statements(async () => {
      await tree.save({ id: S.id, children: [{ id: Y.id }, { id: X.id }] })
      await tree.save({ id: S.id, children: [{ id: Y.id }] })
      await tree.move(X, { parent: B })
      await tree.softRemove(tree.create({ id: A.id }))
      await tree.recover(tree.create({ id: A.id }))
      await tree.copy(B, { after: A })
      await tree.findOrCreateByPath(["S", "N"])
      await tree.findOrCreateByPath(["S", "N"])
      await tree.syncTree([{ id: Y.id, name: "W" }], { parent: S, removeMissing: true })
      await tree.removeNode(B, { onRemove: "promote" })
    })
    expect(statements.filter((text) => text.includes("query-result-cache"))).toEqual([])
    await expectTree("R > [X, A, B > [X]], S > [W]")
    expect(await tree.countDescendants(R, { cache: false })).toBe(5)
    await tree.remove(X)
    expect(await tree.countDescendants(R, { cache: false })).toBe(4)
  })
})
