import { AfterRemove, BeforeRemove, EntitySchema } from "typeorm"
import { describeTrees } from "../support/databases"
import { expectCode, openTree, type NodeOptions } from "../support/fixtures"

const text = "A > [B > [C > [D]], E], F"
const hooks = ["Remove", "SoftRemove", "Recover"].flatMap((each) => [
  `before${each}`,
  `after${each}`,
])

describeTrees("descendantHooks", (db, numbering) => {
  async function open(options: NodeOptions = {}, nodes = text) {
    const fixture = await openTree(db, { numbering, descendantHooks: true, ...options }, nodes)
    let heard: Record<string, string[]> = {}
    const subscriber: any = { listenTo: () => fixture.Node }
    for (const hook of hooks)
      subscriber[hook] = ({ entity }: any) => void (heard[hook] ??= []).push(entity?.name)
    fixture.dataSource.subscribers.push(subscriber)
    const expectHeard = (change?: string, order?: string) => {
      const names = order?.split(" ")
      expect(heard).toEqual(change ? { [`before${change}`]: names, [`after${change}`]: names } : {})
      heard = {}
    }
    const on = (more: object) =>
      fixture.dataSource.subscribers.push({ listenTo: () => fixture.Node, ...more })
    return { ...fixture, expectHeard, on }
  }

  const removals: Record<string, (tree: any, nodes: any) => Promise<unknown>> = {
    remove: (tree, { A }) => tree.remove(A),
    "remove of nested nodes": (tree, { A, C }) => tree.remove([A, C]),
    "remove in chunks": (tree, { A, C }) => tree.remove([A, C], { chunk: 1 }),
    delete: (tree, { A, C }) => tree.delete([C.id, A.id]),
    removeNode: (tree, { A }) => tree.removeNode(A.id),
    syncTree: (tree, { F }) => tree.syncTree([{ id: F.id }], { removeMissing: true }),
    batch: (tree, { A }) => tree.batch((batch: any) => batch.delete(A.id)),
  }
  test("each row that goes is heard once, after its children", async () => {
    for (const remove of Object.values(removals)) {
      const { tree, nodes, expectHeard, expectTree, dataSource } = await open()
      await remove(tree, nodes)
      expectHeard("Remove", "E D C B A")
      await expectTree("F")
      await dataSource.destroy()
    }
  })

  test("no row goes before all beforeRemove hooks have run", async () => {
    for (const remove of Object.values(removals)) {
      const { tree, nodes, on, Node, dataSource } = await open()
      const counts: number[] = []
      on({ beforeRemove: async ({ manager }: any) => counts.push(await manager.count(Node)) })
      await remove(tree, nodes)
      expect(counts).toEqual([6, 6, 6, 6, 6])
      await dataSource.destroy()
    }
  })

  test("a node's beforeRemove may refuse for its children, or move them away", async () => {
    const { tree, nodes, on, Node, expectTree } = await open()
    const gone: string[] = []
    on({
      async beforeRemove({ manager, entity: { id, name } }: any) {
        if (name === "B") await manager.update(Node, nodes.C.id, { parent: nodes.F })
        if (name === "A" && (await manager.countBy(Node, { parent: { id } })))
          throw new Error("Not empty")
      },
      afterRemove: ({ entity }: any) => void gone.push(entity.name),
    })
    await expect(tree.remove(nodes.A)).rejects.toThrow("Not empty")
    await expect(tree.delete(nodes.A.id)).rejects.toThrow("Not empty")
    await expectTree(text)
    await tree.remove(nodes.B)
    expect(gone).toEqual(["B"])
    await expectTree("A > [E], F > [C > [D]]")
  })

  test("a row that an afterRemove adds is heard before it goes", async () => {
    const { tree, nodes, on, Node, expectTree } = await open()
    on({
      afterRemove: ({ manager, entity }: any) =>
        entity.name === "D" && manager.insert(Node, { name: "N", parent: nodes.B }),
    })
    const order: string[] = []
    on({ beforeRemove: ({ entity }: any) => void order.push(entity.name) })
    await tree.delete(nodes.B.id)
    expect(order).toEqual(["D", "C", "B", "N"])
    await expectTree("A > [E], F")
  })

  test.each(["ABCDE", "EDCBA", "CA"])("chunks of %s are heard once", async (order) => {
    const { tree, nodes, on, expectHeard, expectTree } = await open({ softDelete: true })
    const given = [...order].map((name) => nodes[name])
    const seen: unknown[] = []
    const note = ({ entity }: any) => void (given.includes(entity) && seen.push(entity))
    on({ beforeSoftRemove: note, afterSoftRemove: note })
    await tree.softRemove(given, { chunk: 1 })
    expectHeard("SoftRemove", "E D C B A")
    expect(seen).toHaveLength(2 * given.length)
    await tree.recover(given, { chunk: 1 })
    expectHeard("Recover", "A B C D E")
    const hidden = given.map(({ id, name }) => ({ id, name, deletedAt: new Date() }))
    await tree.save(hidden, { chunk: 2 })
    expectHeard("SoftRemove", "E D C B A")
    await expectTree("(A) > [(B) > [(C) > [(D)]], (E)], F")
  })

  test("each row that is hidden or comes back is heard once", async () => {
    const { tree, nodes, expectHeard, expectTree } = await open({ softDelete: true })
    const { A, C, E, F } = nodes
    await tree.softDelete(E.id)
    expectHeard("SoftRemove", "E")
    const named = (deletedAt: unknown) => [C, A].map(({ id, name }) => ({ id, name, deletedAt }))
    for (const [hide, recover] of [
      [() => tree.softRemove([C, A]), () => tree.recover([C, A])],
      [() => tree.softDelete([A.id, E.id]), () => tree.restore([A.id, F.id])],
      [() => tree.save(named(new Date())), () => tree.save(named(null))],
      [
        () => tree.syncTree([{ id: F.id }], { removeMissing: "soft" }),
        () => tree.update(A.id, { deletedAt: null }),
      ],
    ]) {
      await hide()
      expectHeard("SoftRemove", "D C B A")
      await expectTree("(A) > [(B) > [(C) > [(D)]], (E)], F")
      await recover()
      expectHeard("Recover", "A B C D")
      await expectTree("A > [B > [C > [D]], (E)], F")
    }
    await tree.softDelete(A.id)
    expectHeard("SoftRemove", "D C B A")
    await tree.restore([E.id, A.id])
    expectHeard("Recover", "A B C D E")
  })

  test("an upsert of the deletion date fires the after hooks, with current entities", async () => {
    const columns = { code: { type: "integer", unique: true, nullable: true } } as const
    const { tree, nodes, on } = await open({ softDelete: true, columns })
    const seen: unknown[] = []
    on({
      afterSoftRemove: ({ entity }: any) => seen.push([entity.name, entity.deletedAt !== null]),
    })
    await tree.update(nodes.C.id, { code: 1 })
    await tree.upsert({ code: 1, name: "C", deletedAt: new Date() }, ["code"])
    expect(seen).toEqual([
      ["D", true],
      ["C", true],
    ])
  })

  test("rows that stay are not heard", async () => {
    const { tree, nodes, expectHeard, expectTree } = await open({
      softDelete: true,
      onSoftRemove: "keep",
      onRemove: "promote",
    })
    await tree.softDelete(nodes.B.id)
    expectHeard("SoftRemove", "B")
    await tree.restore(nodes.B.id)
    expectHeard("Recover", "B")
    await tree.remove([nodes.A, nodes.C])
    expectHeard("Remove", "C A")
    expect((await tree.delete(999)).affected).toBe(0)
    expectHeard()
    await expectCode(tree.removeNode(nodes.B, { onRemove: "restrict" }), "HAS_CHILDREN")
    await expectTree("B > [D], E, F")
  })

  test("calls without listeners fire none", async () => {
    const { tree, nodes, expectHeard, expectTree } = await open({ softDelete: true })
    await tree.softRemove(nodes.C, { listeners: false })
    await tree.remove(nodes.B, { listeners: false })
    await tree.createQueryBuilder().delete().whereInIds(nodes.A.id).callListeners(false).execute()
    expectHeard()
    await expectTree("F")
  })

  test("both listeners of a row get one object, which is the caller's if there is one", async () => {
    const seen: unknown[] = []
    const decorate = ({ prototype }: any) => {
      prototype.before = function () {
        this.mark = `${this.name}${this.id}`
      }
      prototype.after = function () {
        seen.push(this.mark)
      }
      BeforeRemove()(prototype, "before")
      AfterRemove()(prototype, "after")
    }
    const { tree, nodes } = await open({ decorate })
    const expected = ["D", "C", "B"].map((name) => `${name}${nodes[name].id}`)
    await tree.remove([nodes.B, nodes.D])
    expect(seen).toEqual(expected)
    expect([nodes.D.mark, nodes.C.mark, nodes.D.id]).toEqual([expected[0], undefined, undefined])
  })

  test("a hook that throws undoes it all, with what hooks wrote", async () => {
    const Audit = new EntitySchema<any>({
      name: "audit",
      columns: { name: { type: "varchar", length: 9, primary: true } },
    })
    const { dataSource, tree, nodes, on, expectTree } = await open({
      softDelete: true,
      otherEntities: [Audit],
    })
    const write = async ({ manager, entity: { name } }: any) => {
      await manager.insert(Audit, { name })
      if (name === "B") throw new Error("Refused")
    }
    on({ afterRemove: write, afterSoftRemove: write })
    await expect(tree.remove(nodes.A)).rejects.toThrow("Refused")
    await expect(tree.softDelete(nodes.A.id)).rejects.toThrow("Refused")
    expect(await dataSource.manager.count(Audit)).toBe(0)
    await expectTree(text)
  })

  test("a hook may rescue a row, or add one that then goes too", async () => {
    const { tree, nodes, on, expectTree } = await open()
    const gone: string[] = []
    on({
      async beforeRemove({ manager, entity }: any) {
        const inner = manager.withRepository(tree)
        if (entity.name === "C") await inner.move(entity.id, { parent: nodes.F })
        if (/^[AB]$/.test(entity.name))
          await inner.save({ name: `${entity.name}1`, parent: entity })
      },
      async afterRemove({ manager, entity }: any) {
        gone.push(entity.name)
        await manager.withRepository(tree).insertAt({ name: "x" }, { parent: null, index: 0 })
      },
    })
    await tree.delete(nodes.A.id)
    expect(gone).toEqual(["A1", "E", "B1", "B", "A"])
    await expectTree("x, x, x, x, x, F > [C > [D]]")
  })

  test("damage is found before any hook runs", async () => {
    const { dataSource, tree, nodes, expectHeard } = await open()
    const parent = dataSource.driver.escape("parentId")
    await dataSource.query(`UPDATE node SET ${parent} = ${nodes.F.id} WHERE name = 'C'`)
    await expectCode(tree.remove(nodes.A), "BROKEN_TREE")
    expectHeard()
  })

  test("entities are loaded in batches, also while hooks shift the bounds", async () => {
    const { tree, nodes, on, expectHeard, stored } = await open({ softDelete: true }, "A, Z")
    const order = Array.from({ length: 2100 }, (_, index) => `n${index}`)
    const families = Array.from({ length: 700 }, (_, index) => {
      const [name, ...others] = order.slice(3 * index, 3 * index + 3)
      return { name, children: others.map((each) => ({ name: each })) }
    })
    await tree.insertTree(families, { parent: nodes.A })
    let [waiting, most] = [0, 0]
    const shift = async ({ manager, entity }: any) => {
      waiting = 0
      if (entity.name.endsWith("500"))
        await manager.withRepository(tree).insertAt({ name: "x" }, { parent: null, index: 0 })
    }
    on({
      afterLoad: () => void (most = Math.max(most, ++waiting)),
      ...Object.fromEntries(hooks.map((hook) => [hook, shift])),
    })
    const downwards = ["A", ...order]
    await tree.softDelete(nodes.A.id)
    expectHeard("SoftRemove", downwards.toReversed().join(" "))
    await tree.restore(nodes.A.id)
    expectHeard("Recover", downwards.join(" "))
    await tree.delete(nodes.A.id)
    expectHeard("Remove", downwards.toReversed().join(" "))
    expect(most).toBe(1000)
    expect(await stored()).toBe(`${"x, ".repeat(12)}Z`)
  })
})
