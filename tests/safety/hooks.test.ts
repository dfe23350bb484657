import { describeTrees } from "../support/databases"
import { expectCode } from "../support/fixtures"
import { Note, notes } from "../support/note"
import { useTree } from "../support/shared-tree"

const initial = "R > [A > [X], B]"

describeTrees("users' hooks", (db, numbering) => {
  const t = useTree(db, { numbering, softDelete: true, otherEntities: [Note] }, initial)
  const listen = (hooks: Record<string, (event: any) => unknown>) =>
    t.subscribe({ listenTo: () => t.Node, ...hooks })

  describe.each(["save", "insert"] as const)("of %s", (add) => {
    const change = (id: number, values: object) =>
      add === "save" ? t.tree.save({ id, ...values }) : t.tree.update(id, values)

    test("may set the parent", async () => {
      const adopt = ({ entity }: any) => void (entity.parent = t.nodes.B)
      listen({ beforeInsert: adopt, beforeUpdate: adopt })
      await t.tree[add]({ name: "N" })
      await t.tree[add]([{ name: "O" }, { name: "P", parent: t.nodes.A }])
      await change(t.nodes.A.id, { name: "C" })
      await expectCode(change(t.nodes.R.id, { name: "S" }), "INVALID_MOVE")
      await t.expectTree("R > [B > [N, O, P, C > [X]]]")
    })

    test("may write to the tree before and after", async () => {
      listen({
        async beforeInsert({ entity, manager }) {
          if (entity.name !== "N") return
          await manager.getRepository(t.Node).move(t.nodes.B, { parent: t.nodes.X })
        },
        async afterInsert({ entity, manager }) {
          if (entity.name.length > 1) return
          await manager.save(t.Node, { name: `${entity.name}1`, parent: { id: entity.id } })
        },
      })
      await t.tree[add]({ name: "N", parent: t.nodes.B })
      await t.tree[add]([{ name: "O", parent: t.nodes.B }, { name: "P" }])
      await t.expectTree("R > [A > [X > [B > [N > [N1], O > [O1]]]]], P > [P1]")
    })

    test("find the new place when they run after the write", async () => {
      const paths: string[] = []
      const look = async ({ manager }: any) => {
        const below = await manager.getRepository(t.Node).findDescendants(t.nodes.B)
        paths.push(below.map(({ name }: any) => name).join(""))
      }
      listen({ afterInsert: look, afterUpdate: look })
      await t.tree[add](["N", "O"].map((name) => ({ name, parent: t.nodes.B })))
      await change(t.nodes.A.id, { parent: t.nodes.B })
      expect(paths).toEqual(["BNO", "BNO", "BNOAX"])
    })

    test("undo the write, and what they wrote, by throwing", async () => {
      const record = ({ manager }: any) => manager.insert(Note, { text: "changed" })
      const refuse = () => Promise.reject(new Error("refused"))
      listen({ beforeInsert: record, beforeUpdate: record })
      listen({ afterInsert: refuse, afterUpdate: refuse })
      await expect(t.tree[add]({ name: "N", parent: t.nodes.A })).rejects.toThrow("refused")
      await expect(change(t.nodes.A.id, { parent: t.nodes.B })).rejects.toThrow("refused")
      await t.expectTree(initial)
      expect(await notes(t.dataSource)).toEqual([])
    })

    test("may catch a failed write of their own", async () => {
      listen({
        afterInsert: ({ manager }) =>
          expectCode(manager.update(t.Node, t.nodes.R.id, { parent: t.nodes.X }), "INVALID_MOVE"),
      })
      await t.tree[add](["N", "O"].map((name) => ({ name, parent: t.nodes.X })))
      await t.expectTree("R > [A > [X > [N, O]], B]")
    })
  })

  test("may rescue a child of the node that is being removed", async () => {
    listen({
      beforeRemove: ({ manager }) => manager.update(t.Node, t.nodes.X.id, { parent: t.nodes.B }),
    })
    await t.tree.remove(t.nodes.A)
    await t.expectTree("R > [B > [X]]")
  })

  test("do not take the position of insertAt for their own rows", async () => {
    listen({
      beforeInsert: ({ manager }) =>
        manager
          .createQueryBuilder()
          .insert()
          .into(t.Node)
          .values({ name: "H", parent: t.nodes.B })
          .callListeners(false)
          .execute(),
    })
    await t.tree.insertAt({ name: "N" }, { before: t.nodes.A })
    await t.expectTree("R > [N, A > [X], B > [H]]")
  })

  test("fire once for each call, and never for bookkeeping", async () => {
    const events = ["Insert", "Update", "SoftRemove", "Recover", "Remove"].flatMap((name) => [
      `before${name}`,
      `after${name}`,
    ])
    const fired: string[] = []
    listen(Object.fromEntries(events.map((name) => [name, () => fired.push(name)])))
    const { A, B } = t.nodes
    await t.tree.insert({ name: "N", parent: A })
    await t.tree.update(A.id, { parent: B })
    await t.tree.softDelete(A.id)
    await t.tree.restore(A.id)
    await t.tree.delete(A.id)
    await t.tree.save({ name: "O", parent: B }, { listeners: false })
    expect(fired).toEqual(events)
    await t.expectTree("R > [B > [O]]")
  })
})
