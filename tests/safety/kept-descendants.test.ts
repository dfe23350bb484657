import { describeTrees } from "../support/databases"
import { expectCode, verbs } from "../support/fixtures"
import { useTree } from "./shared-tree"

const initial = "R > [A, P > [X > [Z], Y], B]"
const keep = { softDelete: true, onSoftRemove: "keep" } as const
const time = new Date("2030-01-02T03:04:05Z")

describeTrees("writes that keep descendants", (db, numbering) => {
  const t = useTree(db, { numbering, ...keep }, initial)
  const ways: Record<string, Record<"hide" | "show", (id: number) => Promise<unknown>>> = {
    softRemove: { hide: (id) => t.tree.softRemove({ id }), show: (id) => t.tree.recover({ id }) },
    softDelete: { hide: (id) => t.tree.softDelete(id), show: (id) => t.tree.restore(id) },
    update: {
      hide: (id) => t.tree.update(id, { deletedAt: time }),
      show: (id) => t.tree.update(id, { deletedAt: null }),
    },
    save: {
      hide: (id) => t.tree.save({ id, deletedAt: time }),
      show: (id) => t.tree.save({ id, deletedAt: null }),
    },
  }

  test.each(Object.keys(ways))("%s hides and shows the node alone", async (way) => {
    const { hide, show } = ways[way]
    const { P, X } = t.nodes
    await hide(P.id)
    await t.expectTree("R > [A, (P) > [X > [Z], Y], B]")
    await hide(X.id)
    await show(P.id)
    await t.expectTree("R > [A, P > [(X) > [Z], Y], B]")
    await hide(P.id)
    await show(X.id)
    await t.expectTree("R > [A, (P) > [X > [Z], Y], B]")
  })

  test("hiding is one statement, without the lock", async () => {
    expect(verbs(await t.statements(() => t.tree.softDelete(t.nodes.P.id)))).toBe("UPDATE")
  })

  test("a hidden node takes children", async () => {
    const { A, B, P } = t.nodes
    await t.tree.softDelete(P.id)
    await t.tree.save({ name: "C", parent: P })
    await t.tree.insert(["D", "E"].map((name) => ({ name, parent: P })))
    await t.tree.insertAt({ name: "F" }, { parent: P, index: 0 })
    await t.tree.update(A.id, { parent: P })
    await t.tree.move(B, { parent: P })
    await t.tree.insertTree([{ name: "G", deletedAt: time, children: [{ name: "H" }] }])
    await t.expectTree("R > [(P) > [F, X > [Z], Y, C, D, E, A, B]], (G) > [H]")
  })

  test("a hidden node moves with its subtree, and stays hidden", async () => {
    const { R, A, B, P } = t.nodes
    await t.tree.softDelete(P.id)
    await t.tree.update(P.id, { parent: A })
    await t.expectTree("R > [A > [(P) > [X > [Z], Y]], B]")
    await t.tree.save({ id: P.id, parent: B })
    await t.expectTree("R > [A, B > [(P) > [X > [Z], Y]]]")
    await t.tree.move(P, { before: R })
    await t.expectTree("(P) > [X > [Z], Y], R > [A, B]")
  })

  test("syncTree hides each missing node", async () => {
    const { R, A } = t.nodes
    await t.tree.syncTree([{ id: A.id }], { parent: R, removeMissing: "soft" })
    await t.expectTree("R > [A, (P) > [(X) > [(Z)], (Y)], (B)]")
  })
})

describeTrees("unique siblings that keep descendants", (db, numbering) => {
  const t = useTree(db, { numbering, ...keep, uniqueAmongSiblings: "name" }, initial)

  test("the rule goes by the stored parent, and a restored node must meet it", async () => {
    const { R, P } = t.nodes
    await t.tree.softDelete(P.id)
    await t.tree.save(["P", "X"].map((name) => ({ name, parent: R })))
    await expectCode(t.tree.save({ name: "X", parent: P }), "DUPLICATE_SIBLING")
    await expectCode(t.tree.restore(P.id), "DUPLICATE_SIBLING")
    await expectCode(t.tree.update(P.id, { deletedAt: null }), "DUPLICATE_SIBLING")
    await t.expectTree("R > [A, (P) > [X > [Z], Y], B, P, X]")
  })
})
