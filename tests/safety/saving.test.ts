import { describeTrees } from "../support/databases"
import { expectCode } from "../support/fixtures"
import { useTree } from "../support/shared-tree"

const initial = "R > [A > [X], B]"
const saveOptions = [
  {},
  { transaction: false },
  { listeners: false },
  { listeners: false, transaction: false },
  { chunk: 1 },
  { chunk: 1, listeners: false, transaction: false },
]

describeTrees("saving", (db, numbering) => {
  describe("with added bounds", () => {
    const t = useTree(db, { numbering }, initial)
    const withChildren = (name: string) =>
      t.tree.findOneOrFail({ where: { name }, relations: { children: true } })

    test.each(saveOptions)("new parents and children in any order, with %j", async (options) => {
      await t.reset("")
      const [R1, R2, R3] = [{ name: "R1" }, { name: "R2" }, { name: "R3" }]
      await t.tree.save([R1, R2, { name: "C", parent: R1 }], options)
      await t.tree.save([{ name: "D", parent: R3 }, { name: "E", parent: R3 }, R3], options)
      await t.expectTree("R1 > [C], R2, R3 > [D, E]")
    })

    test.each([...saveOptions, { reload: false }])("is all or nothing with %j", async (options) => {
      const { R, A, B, X } = t.nodes
      const cycle = [
        { name: "N", parent: B },
        { id: B.id, name: "renamed" },
        { id: R.id, parent: X },
      ]
      await expectCode(t.tree.save(cycle, options), "INVALID_MOVE")
      await t.expectTree(initial)

      await t.tree.save({ name: "N", parent: B }, options)
      await t.tree.save([{ name: "O", parent: B }, { name: "P" }], options)
      await t.tree.save({ id: A.id, parent: B }, options)
      await t.expectTree("R > [B > [N, O, A > [X]]], P")
      await t.tree.remove(A, options)
      await t.expectTree("R > [B > [N, O]], P")
    })

    test("reload: false still links a child to a new parent", async () => {
      const parent = { name: "P" }
      await t.tree.save([parent, { name: "C", parent }], { reload: false })
      await t.expectTree(`${initial}, P > [C]`)
    })

    test.each(saveOptions)("stored nodes go under a new parent, with %j", async (options) => {
      const { R, X } = t.nodes
      const [P, Q] = [{ name: "P" }, { name: "Q" }]
      await t.tree.save([{ id: R.id, parent: P }, P], options)
      await t.tree.save([Q, { id: X.id, parent: Q }], options)
      await t.expectTree("P > [R > [A, B]], Q > [X]")
    })

    test("a changed parent moves the subtree, and null makes the last root", async () => {
      const { A, B } = t.nodes
      A.parent = B
      await t.tree.save(A)
      await t.expectTree("R > [B > [A > [X]]]")
      A.parent = null
      await t.tree.save(A)
      await t.expectTree("R > [B], A > [X]")
    })

    test("a parent changed through preload", async () => {
      await t.tree.save(await t.tree.preload({ id: t.nodes.A.id, parent: t.nodes.B }))
      await t.expectTree("R > [B > [A > [X]]]")
    })

    test("a cycle is refused", async () => {
      const { A, B, X } = t.nodes
      await expectCode(t.tree.save({ id: A.id, parent: A }), "INVALID_MOVE")
      await expectCode(t.tree.save({ id: A.id, parent: X }), "INVALID_MOVE")
      const eachOther = [
        { id: A.id, parent: B },
        { id: B.id, parent: A },
      ]
      await expectCode(t.tree.save(eachOther), "INVALID_MOVE")
      const P: any = { name: "P" }
      P.parent = { name: "Q", parent: P }
      await expectCode(t.tree.save([P, P.parent]), "INVALID_MOVE")
      await t.expectTree(initial)
    })

    test("parent and child trade places", async () => {
      const { R, A, X } = t.nodes
      await t.tree.save([
        { id: A.id, parent: X },
        { id: X.id, parent: R },
      ])
      await t.expectTree("R > [B, X > [A]]")
    })

    test("parents in memory can be used again and again", async () => {
      await t.reset("")
      const add = (name: string, parent?: any) => t.tree.save(t.tree.create({ name, parent }))
      const root = await add("R")
      const [a, b] = [await add("A", root), await add("B", root)]
      for (const [name, parent] of Object.entries({ C: a, D: b, E: a, F: root }))
        await add(name, parent)
      await t.expectTree("R > [A > [C, E], B > [D], F]")
    })

    test("two preloaded siblings move in turn", async () => {
      await t.plant("T")
      const { A, B, T } = t.nodes
      const both = [
        await t.tree.preload({ id: B.id, parent: T }),
        await t.tree.preload({ id: A.id, parent: T }),
      ]
      for (const node of both) await t.tree.save(node)
      await t.expectTree("R, T > [B, A > [X]]")
    })

    test.each(saveOptions)("an edited children array, with %j", async (options) => {
      const root = await withChildren("R")
      root.children = root.children.filter(({ name }: any) => name !== "A")
      await t.tree.save(root, options)
      await t.expectTree("R > [B], A > [X]")
      root.children.push(t.nodes.X)
      await t.tree.save(root, options)
      await t.expectTree("R > [B, X], A")
    })

    test.each(["AB", "BA"])(
      "a child goes from one children array to another, %s",
      async (order) => {
        const both: any = { A: await withChildren("A"), B: await withChildren("B") }
        both.B.children.push(both.A.children.pop())
        await t.tree.save([...order].map((name) => both[name]))
        await t.expectTree("R > [A, B > [X]]")
      },
    )

    test("a child that leaves a children array goes to the parent that it names", async () => {
      const [A, R] = [await withChildren("A"), await withChildren("R")]
      await t.tree.save([{ ...A.children.pop(), parent: t.nodes.B }, A])
      await t.expectTree("R > [A, B > [X]]")
      const dropped = R.children.find(({ name }: any) => name === "B")
      R.children = [A]
      await t.tree.save([{ ...dropped, parent: R }, R])
      await t.expectTree("R > [A], B > [X]")
    })

    test("a parent that is unsaved or gone is refused", async () => {
      await expectCode(t.tree.save({ name: "N", parent: { name: "P" } }), "NODE_NOT_FOUND")
      await t.tree.delete(t.nodes.B.id)
      await expectCode(t.tree.save({ name: "N", parent: t.nodes.B }), "NODE_NOT_FOUND")
      await expectCode(t.tree.save({ id: t.nodes.X.id, parent: t.nodes.B }), "NODE_NOT_FOUND")
      await t.expectTree("R > [A > [X]]")
    })

    test("verify names a parent changed by raw SQL, and rebuild mends it", async () => {
      const { X, B } = t.nodes
      const parentId = t.dataSource.driver.escape("parentId")
      await t.dataSource.query(`UPDATE node SET ${parentId} = ${B.id} WHERE id = ${X.id}`)
      const { ok, problems } = await t.tree.verify()
      expect(ok).toBe(false)
      expect(problems).toContainEqual(expect.objectContaining({ ids: [X.id] }))
      await t.tree.rebuild({ from: "parents" })
      await t.expectTree("R > [A, B > [X]]")
    })
  })

  describe("with declared bounds and cascades", () => {
    const integer = { type: "integer", default: 0 } as const
    const t = useTree(
      db,
      {
        numbering,
        columns: { lft: integer, rgt: integer, depth: integer },
        childrenRelation: { cascade: true },
        parentRelation: { orphanedRowAction: "delete" },
      },
      initial,
    )

    test.each(saveOptions)("cascaded children keep their order, with %j", async (options) => {
      const children = [{ name: "B", children: [{ name: "C" }] }, { name: "D" }]
      await t.reset("")
      const top = await t.tree.save(t.tree.create({ name: "A", children }), options)
      await t.expectTree("A > [B > [C], D]")
      expect(top.children[0].children[0].depth).toBe(2)
    })

    test("stale bounds are never written back", async () => {
      const { A, X } = t.nodes
      await t.plant("N > [O]", { before: A })
      await t.tree.move(A, { parent: t.nodes.O })
      X.name = "Y"
      await t.tree.save(X)
      await t.tree.update(A.id, { ...A, name: "C" })
      await t.tree.upsert(t.nodes.B, ["id"]).then(() => t.tree.delete({ name: "B" }))
      await t.expectTree("R > [N > [O > [C > [Y]]]]")
    })

    test("a write of bounds alone is refused", async () => {
      const { id } = t.nodes.A
      await expectCode(t.tree.update(id, { lft: 1, rgt: 2 }), "UNSAFE_WRITE")
      await expectCode(t.tree.increment({ id }, "depth", 1), "UNSAFE_WRITE")
      await t.expectTree(initial)
    })

    test("a child that changes arrays is no orphan", async () => {
      const { A, B, X } = t.nodes
      await t.tree.save([
        { id: B.id, children: [{ id: X.id }] },
        { id: A.id, children: [] },
      ])
      await t.expectTree("R > [A, B > [X]]")
    })

    test("an orphan that is deleted takes its subtree along", async () => {
      await t.tree.save({ id: t.nodes.R.id, children: [{ id: t.nodes.B.id }, { name: "N" }] })
      await t.expectTree("R > [B, N]")
    })
  })
})
