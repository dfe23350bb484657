import { Like } from "typeorm"
import { useTree } from "../support/shared-tree"
import { describeDatabases, describeTrees } from "../support/databases"
import { expectCode, openTree, type Fixture, type NodeOptions } from "../support/fixtures"
import { names } from "../support/notation"

const initial = "R > [A > [X, Y], B, C > [Z]], S, T > [U]"
const treeId = { treeId: "treeId", columns: { treeId: { type: "int" } } } as const

/** The options of an entity, and the scopes to plant. */
const shapes: Record<string, [NodeOptions, (object | undefined)[]]> = {
  "one line": [{}, [undefined]],
  "tree ids": [treeId, [undefined]],
  "a scope": [{ scope: "a", columns: { a: { type: "int" } } }, [{ a: 2 }, { a: 1 }]],
  "scopes with NULLs, and tree ids": [
    { scope: ["a", "b"], ...treeId },
    [
      { a: "x", b: null },
      { a: null, b: "y" },
      { a: null, b: null },
      { a: "x", b: "y" },
    ],
  ],
}

describeTrees("the page after a node", (db, numbering) => {
  test.each(Object.keys(shapes))("is the rest of each list, with %s", async (shape) => {
    const [options, scopes] = shapes[shape]
    const { tree, plant } = await openTree(db, { numbering, softDelete: true, ...options })
    for (const scope of scopes) await plant(initial, { parent: null, scope })
    await tree.softDelete({ name: "Y" })
    const all = (name: string) => tree.find({ where: { name }, order: { id: "ASC" } })
    const [tops, [Z], [B]] = [await all("R"), await all("Z"), await all("B")]
    const R = tops.at(-1)
    const part = scopes[0] && { a: (scopes[0] as any).a }
    const lists: Record<string, (more: object) => Promise<any[]>> = {
      descendants: (more) => tree.findDescendants(R, more),
      "to a depth": (more) => tree.findDescendants(R, { ...more, depth: 1, withDeleted: true }),
      "of several": (more) => tree.findDescendants(tops, { ...more, minDepth: 2 }),
      children: (more) => tree.findChildren(tops[0], more),
      siblings: (more) => tree.findSiblings(B, more),
      "other roots": (more) => tree.findSiblings(R, { ...more, includeSelf: true }),
      roots: (more) => tree.findRoots(more),
      "some roots": (more) => tree.findRoots({ ...more, scope: part, where: [{ name: "T" }] }),
      leaves: (more) => tree.findLeaves({ ...more, where: [{ name: "X" }, { name: Like("S") }] }),
      "by a join": (more) => tree.findLeaves({ ...more, where: { parent: { name: "C" } } }),
      "with joins": (more) =>
        tree.findRoots({ ...more, scope: part, relations: { children: true } }),
      search: (more) =>
        tree.findDescendants(R, { ...more, where: { name: "Z" }, keepAncestors: true }),
      flat: async (more) => (await tree.findFlat(R, more)).map(({ node }) => node),
      path: (more) => tree.findPath(Z, more),
    }
    for (const [list, read] of Object.entries(lists)) {
      const ids = async (more: object) => [list, ...(await read(more)).map(({ id }) => id)]
      const [, ...whole] = await ids({})
      expect(whole).not.toEqual([])
      for (const [index, after] of whole.entries()) {
        const rest = whole.slice(index + 1)
        expect(await ids({ after, take: 2 })).toEqual([list, ...rest.slice(0, 2)])
        if (index > 1) continue
        expect(await ids({ after })).toEqual([list, ...rest])
        expect(await ids({ after, skip: 1, take: 3 })).toEqual([list, ...rest.slice(1, 4)])
        expect(await ids({ after, take: 2, fromEnd: true })).toEqual([list, ...rest.slice(-2)])
      }
    }
  })
})

describeTrees("paging a tree that changes", (db, numbering) => {
  const t = useTree(db, { numbering, softDelete: true, scope: "tenant" }, initial)

  test("goes on at the node, whatever happened before it", async () => {
    const { R, A, B, X } = t.nodes
    await t.plant("M, N, O", { parent: A, index: 0 })
    await t.tree.delete(X.id)
    await t.tree.rebuild()
    const page = () => t.tree.findDescendants(R, { after: B, take: 5 })
    expect(names(await page())).toBe("C Z")
    await t.tree.softDelete(B.id)
    expect(names(await page())).toBe("C Z")
    expect(await t.statements(page)).toHaveLength(1)
  })

  test("takes a node that the list leaves out, and ends with an empty page", async () => {
    const { R, A, B, Z } = t.nodes
    expect(names(await t.tree.findLeaves(R, { after: A, take: 9 }))).toBe("X Y B Z")
    expect(names(await t.tree.findSiblings(B, { after: B }))).toBe("C")
    expect(names(await t.tree.findChildren(R, { after: undefined }))).toBe("A B C")
    const last = async () => expect(await t.tree.findDescendants(R, { after: Z })).toEqual([])
    expect(await t.statements(last)).toHaveLength(2)
  })

  test("stops at a node that is gone, or has left the list", async () => {
    const { R, A, B, C, S, T, X } = t.nodes
    await t.tree.delete(X.id)
    await t.tree.move(B, { parent: A })
    await t.tree.move(S, { parent: null, index: 0 })
    await t.tree.move(T, { parent: null, scope: { tenant: "other" } })
    for (const read of [
      ...[X, null, "abc", {}, S, T].map((after) => () => t.tree.findDescendants(R, { after })),
      () => t.tree.findDescendants(X, { after: A }),
      () => t.tree.findChildren(R, { after: B, take: 1 }),
      () => t.tree.findSiblings(C, { after: B }),
      () => t.tree.findRoots({ after: A }),
      () => t.tree.findRoots({ after: T, scope: { tenant: null } }),
      () => t.tree.findPath(B, { after: S }),
    ])
      await expectCode(read(), "NODE_NOT_FOUND")
  })

  test("is refused where it has no meaning", async () => {
    const { R, A } = t.nodes
    const tree: any = t.tree
    const after = { after: A }
    const ofNode = `findDescendantsTree findAncestorsTree countDescendants countAncestors findRoot
      countChildren findParent findNext findPreviousSibling findDescendantIds findAncestorIds walk`
    for (const read of [
      ...ofNode.split(/\s+/).map((method) => () => tree[method](R, after)),
      () => tree.findTrees(after),
      () => tree.findTrees({ ...after, take: 1 }),
      () => tree.findChild(R, 0, after),
      () => tree.findByPath(["R"], after),
      () => tree.findCommonAncestor([R], after),
      () => tree.findDescendantsOfEach([R], after),
      () => tree.findRelated(R, "children", after),
      () => tree.iterate(after).next(),
      () => tree.findDescendants(R, { ...after, order: { name: "ASC" } }),
      () => tree.findChildren(R, { ...after, siblingOrder: { name: "ASC" } }),
      () => tree.findRoots({ ...after, take: -1 }),
    ])
      await expectCode(read(), "INVALID_INPUT")
  })
})

describeDatabases("the cost of a page", (db) => {
  type Read = (tree: Fixture["tree"]) => Promise<unknown>

  /** The rows that a server looks at for a read. On SQLite, the steps that are not a seek. */
  async function workFor({ dataSource, tree }: Fixture, read: Read): Promise<number> {
    if (db.database === "mariadb") {
      return dataSource.transaction(async (manager) => {
        const count = async () =>
          (
            await manager.query(
              "SHOW SESSION STATUS WHERE Variable_name RLIKE 'Handler_(read|icp)'",
            )
          )
            .map(({ Value }: any) => Number(Value))
            .reduce((a: number, b: number) => a + b)
        const before = await count()
        await read(manager.withRepository(tree))
        return (await count()) - before
      })
    }
    const logged = jest.spyOn(dataSource.logger, "logQuery")
    await read(tree)
    const [[text, parameters]] = logged.mock.calls
    logged.mockRestore()
    if (db.database === "sqlite") {
      const steps = await dataSource.query(`EXPLAIN QUERY PLAN ${text}`, parameters)
      return 1000 * steps.filter(({ detail }: any) => /^SCAN (tree|ns_c|node)/.test(detail)).length
    }
    const [plan] = await dataSource.query(`EXPLAIN (ANALYZE, FORMAT JSON) ${text}`, parameters)
    const rowsIn = (step: any): number =>
      (step["Actual Rows"] + (step["Rows Removed by Filter"] ?? 0)) * step["Actual Loops"] +
      (step.Plans ?? []).map(rowsIn).reduce((a: number, b: number) => a + b, 0)
    return rowsIn(plan["QUERY PLAN"][0].Plan)
  }

  test("does not depend on the page", async () => {
    const fixture = await openTree(db, { scope: "tenant" })
    const { tree, dataSource } = fixture
    const children = Array.from({ length: 4000 }, () => ({ name: "N" }))
    for (const tenant of ["a", null])
      await tree.insertTree([{ name: "R", children }], { parent: null, scope: { tenant } })
    await dataSource.query(db.database === "mariadb" ? "ANALYZE TABLE node" : "ANALYZE")
    for (const root of await tree.findRoots()) {
      for (const skip of [0, 2000, 3990]) {
        const page = { after: await tree.findChild(root, skip), take: 5 }
        for (const read of [
          (own) => own.findDescendants(root, page),
          (own) => own.findChildren(root, page),
          (own) => own.findLeaves(root, page),
          (own) => own.findLeaves(page),
        ] as Read[])
          expect(await workFor(fixture, read)).toBeLessThan(300)
      }
    }
  })
})
