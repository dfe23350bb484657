import { Not } from "typeorm"
import { describeTrees } from "../support/databases"
import { openTree, type NodeOptions } from "../support/fixtures"

const text = "A > [B > [C], D, E]"

describeTrees("children that a read left out", (db, numbering) => {
  const entities: [string, NodeOptions][] = [
    ...(["nullify", "delete", "soft-delete"] as const).map(
      (orphanedRowAction): [string, NodeOptions] => [
        orphanedRowAction,
        { parentRelation: { orphanedRowAction } },
      ],
    ),
    [
      "a parent that cannot be NULL",
      {
        rootParent: 0,
        columns: { parentId: { type: "int", default: 0 } },
        parentRelation: { createForeignKeyConstraints: false },
      },
    ],
  ]

  describe.each(["cascade", "keep"] as const)("with onSoftRemove %s", (onSoftRemove) => {
    test.each(entities)("are no orphans: %s", async (_, options) => {
      const { tree, nodes, expectTree } = await openTree(
        db,
        { numbering, softDelete: true, onSoftRemove, ...options },
        text,
      )
      const { A, E } = nodes
      await tree.softDelete(E.id)
      const visible = "A > [B > [C], D, (E)]"
      const hidden =
        onSoftRemove === "keep" ? "(A) > [B > [C], D, (E)]" : "(A) > [(B) > [(C)], (D), (E)]"
      for (const read of [
        () => tree.findDescendantsTree(A.id, { depth: 0 }),
        () => tree.findDescendantsTree(A.id, { where: { name: Not("D") } }),
        () => tree.findOne({ where: { id: A.id }, relations: { children: true } }),
      ]) {
        await tree.save(await read())
        await expectTree(visible)
        await tree.softRemove(await read())
        await expectTree(hidden)
        await tree.recover(await tree.findDescendantsTree(A.id, { depth: 0, withDeleted: true }))
        await expectTree(visible)
      }
    })
  })

  test("stay, while one that was dropped from the array is an orphan", async () => {
    const { tree, nodes, expectTree } = await openTree(db, { numbering, softDelete: true }, text)
    const top = await tree.findDescendantsTree(nodes.A.id, { where: { name: Not("D") } })
    top.children.pop()
    await tree.softRemove(top)
    await expectTree("(A) > [(B) > [(C)], (D)], E")
  })

  test("follow the rule when the node is removed", async () => {
    const { tree, nodes, expectTree } = await openTree(
      db,
      { numbering, onRemove: "promote", parentRelation: { orphanedRowAction: "delete" } },
      text,
    )
    await tree.remove(await tree.findDescendantsTree(nodes.B.id, { depth: 0 }))
    await expectTree("A > [C, D, E]")
  })
})
