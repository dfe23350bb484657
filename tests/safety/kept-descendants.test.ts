import { exportTree, importText } from "typeorm-nested-set/io"
import { describeDatabases, describeTrees } from "../support/databases"
import { expectCode, openTree, verbs } from "../support/fixtures"
import { format, names } from "../support/notation"
import { useTree } from "../support/shared-tree"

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

  test("hiding writes one row of the tree", async () => {
    const sent = await t.statements(() => t.tree.softDelete(t.nodes.P.id))
    expect(verbs(sent.filter((text) => /^UPDATE .node\b/.test(text)))).toBe("UPDATE")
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

describeTrees("positions around a hidden node", (db, numbering) => {
  const t = useTree(db, { numbering, ...keep }, "R > [A, P > [X, Q > [Y, Z]], B]")
  const hidden = "R > [A, (P) > [X, (Q) > [Y, Z]], B]"
  beforeEach(() => t.tree.softDelete([t.nodes.P.id, t.nodes.Q.id]))

  test.each([
    [1, "R > [A, N, (P) > [X, (Q) > [Y, Z]], B]"],
    [2, "R > [A, (P) > [X, N, (Q) > [Y, Z]], B]"],
    [-3, "R > [A, (P) > [X, (Q) > [Y, N, Z]], B]"],
    [4, "R > [A, (P) > [X, (Q) > [Y, Z]], N, B]"],
    [5, "R > [A, (P) > [X, (Q) > [Y, Z]], B, N]"],
    [-6, "R > [N, A, (P) > [X, (Q) > [Y, Z]], B]"],
  ])("the index %i counts the shown siblings", async (index, expected) => {
    const node = await t.tree.insertAt({ name: "N" }, { parent: t.nodes.R, index })
    await t.expectTree(expected)
    expect(await t.tree.getIndex(node)).toBe((index + 6) % 6)
  })

  test("an index leaves out what moves, and cannot pass the end", async () => {
    const { R, A, P } = t.nodes
    for (const index of [5, -6])
      await expectCode(t.tree.move(A, { parent: R, index }), "INVALID_POSITION")
    await t.tree.move(P, { parent: R, index: 2 })
    await t.tree.move(A, { parent: R, index: 2 })
    await t.expectTree("R > [B, (P) > [X, A, (Q) > [Y, Z]]]")
  })

  test("moveBy steps past shown siblings, and keeps the parent where it can", async () => {
    const { A, X, Y, Z } = t.nodes
    await t.tree.moveBy(Y, 1)
    await t.tree.moveBy(X, 2)
    await t.expectTree("R > [A, (P) > [(Q) > [Z, Y], X], B]")
    await t.tree.moveBy(Y, -1)
    await t.tree.moveBy(Z, 9)
    await t.expectTree("R > [A, (P) > [(Q) > [Y], X], B, Z]")
    expect([await t.tree.moveBy(Z, 1), await t.tree.moveBy(A, -1)]).toEqual([false, false])
  })

  test("reorderChildren takes the shown children, and changes no parent", async () => {
    const { R, A, B, X, Y, Z } = t.nodes
    await expectCode(t.tree.reorderChildren(R, [B, A]), "INVALID_INPUT")
    await expectCode(t.tree.reorderChildren(R, [A, Y, X, Z, B]), "INVALID_INPUT")
    await t.tree.reorderChildren(R, [B, A, Z, Y, X])
    await t.expectTree("R > [B, A, (P) > [(Q) > [Z, Y], X]]")
    await t.tree.reorderChildren(R, { id: "ASC" })
    await t.expectTree(hidden)
  })

  test("syncTree takes a read back as it is", async () => {
    for (const withDeleted of [false, true]) {
      const result = await t.tree.syncTree(await t.tree.findTrees({ withDeleted }), {
        removeMissing: true,
      })
      expect(result).toEqual({ inserted: [], updated: [], moved: [], removed: [] })
    }
    await t.expectTree(hidden)
  })

  test("syncTree gives the order of its input, with as few new parents as that allows", async () => {
    const { R, A, B, X, Y, Z } = t.nodes
    const input = [{ name: "M" }, X, { name: "N" }, Z, Y, { name: "O" }, B, A]
    await t.tree.syncTree(input, { parent: R })
    expect(names(await t.tree.findChildren(R))).toBe(names(input))
    await t.expectTree("R > [M, (P) > [X, N, (Q) > [Z, Y]], O, B, A]")
    await t.tree.syncTree([Y], { parent: R, removeMissing: true })
    await t.expectTree("R > [(P) > [(Q) > [Y]]]")
  })

  test("a copy has what reads show", async () => {
    await expectCode(t.tree.copy(t.nodes.P, { parent: null }), "NODE_NOT_FOUND")
    await t.tree.copy(t.nodes.R, { parent: null })
    await t.expectTree(`${hidden}, R > [A, X, Y, Z, B]`)
  })

  test("findOrCreateByPath finds what findByPath does", async () => {
    expect((await t.tree.findOrCreateByPath(["R", "Z"])).id).toBe(t.nodes.Z.id)
    await t.tree.findOrCreateByPath(["R", "P"])
    await t.expectTree("R > [A, (P) > [X, (Q) > [Y, Z]], B, P]")
  })

  test("an export has the shown tree, or with withDeleted the stored one", async () => {
    const files = []
    for (const withDeleted of [false, true])
      files.push(await exportTree(t.tree, { format: "json", withDeleted }))
    for (const [index, expected] of ["R > [A, X, Y, Z, B]", hidden].entries()) {
      await t.reset("")
      await importText(t.tree, files[index])
      await t.expectTree(expected)
    }
  })
})

describeDatabases("saving what a read has bridged", (db) => {
  const hidden = "R > [A, (P) > [X > [Z], Y], B]"
  const entities = {
    "a relation": {},
    cascades: { childrenRelation: { cascade: true } },
    "a parent column too": {
      childrenRelation: { cascade: true },
      columns: { parentId: { type: "int", nullable: true } },
    },
  } as const

  test.each(Object.entries(entities))("changes no parent, with %s", async (_, options) => {
    const { tree, nodes, expectTree } = await openTree(db, { ...keep, ...options }, initial)
    const { R, P, X, Y } = nodes
    await tree.softDelete(P.id)
    const [root] = await tree.findTrees()
    expect(format([root])).toBe("R > [A, X > [Z], Y, B]")
    await tree.save(root)
    await tree.save(JSON.parse(JSON.stringify(root)))
    await tree.save(await tree.findTrees({ relations: { parent: true } }))
    await tree.save(await tree.findOne({ where: { id: X.id }, relations: { parent: true } }))
    const withAncestors = await tree.findAncestorsTree(Y.id)
    expect(withAncestors.parent.id).toBe(R.id)
    await tree.save(withAncestors)
    await expectTree(hidden)

    await tree.restore(P.id)
    await tree.save(root)
    await expectTree(initial)
  })

  test.each(Object.entries(entities))("nor does hiding it, with %s", async (_, options) => {
    const { tree, nodes, expectTree } = await openTree(db, { ...keep, ...options }, initial)
    await tree.softDelete(nodes.P.id)
    const [root] = await tree.findTrees()
    await tree.softRemove(root)
    await tree.recover(root)
    await expectTree(hidden)
  })

  test.each(Object.entries(entities))("still moves on request, with %s", async (_, options) => {
    const { tree, nodes, expectTree } = await openTree(db, { ...keep, ...options }, initial)
    await tree.softDelete(nodes.P.id)
    const [root] = await tree.findTrees()
    const [A, X, Y] = root.children
    await tree.save(Object.assign(Y, { parent: nodes.R }))
    A.children.push(X)
    await tree.save(A)
    await expectTree("R > [A > [X > [Z]], (P), B, Y]")
  })
})
