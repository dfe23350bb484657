import { describeTrees } from "../support/databases"
import { expectCode } from "../support/fixtures"
import { names } from "../support/notation"
import { useTree } from "../support/shared-tree"

const initial = "R > [A, P > [X > [Z], Y], B]"
const time = new Date("2030-01-02T03:04:05Z")

describeTrees("soft deletion", (db, numbering) => {
  const t = useTree(db, { numbering, softDelete: true }, initial)
  const ways: Record<string, Record<"hide" | "show", (id: number) => Promise<unknown>>> = {
    softRemove: { hide: (id) => t.tree.softRemove({ id }), show: (id) => t.tree.recover({ id }) },
    "softRemove without listeners": {
      hide: (id) => t.tree.softRemove({ id }, { listeners: false, transaction: false }),
      show: (id) => t.tree.recover({ id }, { listeners: false, transaction: false }),
    },
    softDelete: { hide: (id) => t.tree.softDelete(id), show: (id) => t.tree.restore(id) },
    "update, always to the same time": {
      hide: (id) => t.tree.update(id, { deletedAt: time }),
      show: (id) => t.tree.update(id, { deletedAt: null }),
    },
    "save, always with the same time": {
      hide: (id) => t.tree.save({ id, deletedAt: time }),
      show: (id) => t.tree.save({ id, deletedAt: null }),
    },
  }

  test.each(Object.keys(ways))("each recovery undoes one %s", async (way) => {
    const { hide, show } = ways[way]
    const { R, P, X } = t.nodes
    for (const { id } of [X, P, P, R]) await hide(id)
    expect(await t.tree.count()).toBe(0)
    await show(R.id)
    await t.expectTree("R > [A, (P) > [(X) > [(Z)], (Y)], B]")
    await expectCode(show(X.id), "PARENT_DELETED")
    await show(P.id)
    await t.expectTree("R > [A, P > [(X) > [(Z)], Y], B]")
    await show(X.id)
    await t.expectTree(initial)
  })

  test("two deletions in one transaction, or one batch, stay apart", async () => {
    const { R, P, X } = t.nodes
    await t.dataSource.transaction((manager) =>
      manager
        .getRepository(t.Node)
        .softDelete(X.id)
        .then(() => manager.softDelete(t.Node, P.id)),
    )
    await t.tree.restore(P.id)
    await t.tree.batch(async (batch) => {
      await batch.softDelete(P.id)
      await batch.softDelete(R.id)
    })
    await t.tree.restore([R.id, P.id])
    await t.expectTree("R > [A, P > [(X) > [(Z)], Y], B]")
  })

  test("a node and its descendant in one call are one deletion", async () => {
    const { P, X } = t.nodes
    await t.tree.softRemove([X, P])
    await t.tree.recover(P)
    await t.expectTree(initial)
  })

  test("hidden nodes keep their place while others come, go and move", async () => {
    const { R, A, B, P } = t.nodes
    await t.tree.softDelete(P.id)
    await t.tree.insertAt({ name: "N" }, { parent: R, index: 0 })
    await t.tree.delete(A.id)
    await t.plant("T")
    await t.tree.move(R, { parent: t.nodes.T })
    await t.tree.insert({ name: "O", parent: B })
    await t.tree.restore(P.id)
    await t.expectTree("T > [R > [N, P > [X > [Z], Y], B > [O]]]")
  })

  test("a node whose only child is hidden is a leaf to every read", async () => {
    const { X, Z } = t.nodes
    await t.tree.softRemove(Z)
    expect(await t.tree.isLeaf(X)).toBe(true)
    expect(await t.tree.findChildren(X)).toEqual([])
    expect(await t.tree.countChildren(X)).toBe(0)
    expect(await t.tree.countDescendants(X)).toBe(1)
    expect(names(await t.tree.findLeaves(t.nodes.P))).toBe("X Y")
    await t.expectTree("R > [A, P > [X > [(Z)], Y], B]")
  })

  test("nothing visible goes under a hidden node", async () => {
    const { A, P, Y } = t.nodes
    await t.tree.softDelete(P.id)
    const child = () => ({ name: "N", parent: { id: Y.id } })
    await expectCode(t.tree.save(child()), "NODE_NOT_FOUND")
    await expectCode(t.tree.insert([child(), child()]), "NODE_NOT_FOUND")
    await expectCode(t.tree.update(A.id, { parent: Y }), "NODE_NOT_FOUND")
    // It was loaded while it was visible.
    await expectCode(t.tree.save(Y), "PARENT_DELETED")
    await t.expectTree("R > [A, (P) > [(X) > [(Z)], (Y)], B]")
  })

  test("a parent that is inserted hidden cannot have a visible child", async () => {
    const parent = { name: "H", deletedAt: time }
    await expectCode(t.tree.save([parent, { name: "N", parent }]), "PARENT_DELETED")
    await expectCode(
      t.tree.insertTree([{ ...parent, children: [{ name: "N" }] }]),
      "PARENT_DELETED",
    )
    await t.tree.save([parent, { name: "N", parent, deletedAt: time }])
    await t.expectTree(`${initial}, (H) > [(N)]`)
  })

  test("a hidden node can be restored to another parent, or deleted for good", async () => {
    const { A, P, X } = t.nodes
    await t.tree.softDelete(P.id)
    await t.tree.update(X.id, { parent: A, deletedAt: null })
    await t.tree.delete(P.id)
    await t.expectTree("R > [A > [X > [Z]], B]")
  })
})
