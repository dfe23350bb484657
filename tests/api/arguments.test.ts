// Each argument is honoured or refused, and no refusal shows what a row holds.
import { Column, Entity, JoinTable, ManyToMany, ManyToOne, OneToMany, PrimaryGeneratedColumn, Brackets } from "typeorm"
import { describeDatabases } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { names } from "../support/notation"

describeDatabases("an argument", (db) => {
  test("scope must be that of the parent beside it", async () => {
    const { tree, nodes, plant, expectTree } = await openTree(db, { scope: "menu" })
    await plant("R > [A, B]", { parent: null, scope: { menu: "theirs" } })
    const parent = nodes.R.id
    const calls = (scope: any) => [
      () => tree.reorderChildren(parent, { name: "DESC" }, { scope }),
      () => tree.findOrCreateByPath(["C"], { parent, scope }),
      () => tree.syncTree([{ name: "D" }], { parent, scope, removeMissing: true }),
    ]
    for (const call of calls({ menu: "mine" })) await expectCode(call(), "SCOPE_MISMATCH")
    for (const call of calls({ manu: "mine" })) await expectCode(call(), "INVALID_INPUT")
    await expectTree("R > [A, B]")
    for (const call of calls({ menu: "theirs" })) await call()
    await expectTree("R > [D]")
  })

  test("that a driver would round picks no row", async () => {
    const columns = { tenant: { type: Number }, isLive: { type: Boolean } }
    const { tree, nodes, plant, expectTree } = await openTree(db, { scope: ["tenant", "isLive"], columns })
    await plant("A > [B]", { parent: null, scope: { tenant: 1, isLive: false } })
    for (const key of [nodes.A.id + 0.5, `${nodes.A.id}th`, { id: nodes.A.id + 0.5 }]) {
      await expectCode(tree.removeNode(key), "NODE_NOT_FOUND")
      await expectCode(tree.findDescendants(key), "NODE_NOT_FOUND")
    }
    await expectCode(tree.clearScope({ tenant: 1.5, isLive: false }), "INVALID_INPUT")
    await expectCode(tree.clearScope({ tenant: 1, isLive: "true" }), "INVALID_INPUT")
    await tree.clearScope({ tenant: 1, isLive: 1 })
    await expectTree("A > [B]")
    await tree.clearScope({ tenant: "1", isLive: 0 })
    await expectTree("")
  })

  test("that a call cannot follow is refused", async () => {
    const { tree, nodes, expectTree } = await openTree(db, {}, "A > [B]")
    const { A, B } = nodes
    const where = { name: "B" }
    const calls = [
      () => tree.insertTree([{ name: "N" }], undefined, { dryRun: true } as any),
      () => tree.insertTree([{ name: "N" }], undefined, { onProgress: 1 } as any),
      () => tree.copy(A, { after: A }, { change() {} } as any),
      () => tree.copy(B, { after: A }, { alter: (copy) => void (copy.parent = B) }),
      () => tree.copy(B, { after: A }, { alter: (copy) => void (copy.children = [{ name: "N" }]) }),
      () => tree.reorderChildren(A, [B], { parent: B } as any),
      () => tree.syncTree([], { dryRun: "no" } as any),
      () => tree.findChildren(A, { depth: 2 }),
      () => tree.findChildren(A, { includeSelf: true }),
      () => tree.findChild(A, 0, { skip: 1 }),
      () => tree.findSiblings(A, { depth: 1 }),
      () => tree.findNext(A, { depth: 1 }),
      () => tree.findRoots({ minDepth: 1 }),
      () => tree.findAncestors(B, { where, keepAncestors: true }),
      () => tree.findDescendantsOfEach([A], { where, keepAncestors: true }),
      () => tree.findDescendantsTree(A, { includeSelf: false }),
      () => tree.findDescendantIds(A, { take: 1 } as any),
      () => tree.findRelated(A, "children", { fromEnd: true } as any),
    ]
    for (const call of calls) await expectCode(call(), "INVALID_INPUT")
    expect(names(await tree.findChildren(A, { depth: 1, includeSelf: false }))).toBe("B")
    await expectTree("A > [B]")
  })

  test("is not repeated in an error if it may be a row", async () => {
    const columns = { url: { type: "varchar", length: 10 } } as const
    const { tree, nodes } = await openTree(db, { scope: "menu", path: { property: "url", from: "name" }, columns }, "A")
    const row = { name: "secret" }
    const calls = [
      () => tree.move([row] as any, { parent: null }),
      () => tree.findPath(row),
      () => tree.move(nodes.A, { under: row } as any),
      () => tree.insertTree([row, row]),
      () => tree.insertTree(row as any),
      () => tree.insertAt([row] as any, { parent: null }),
      () => tree.findRoots({ scope: { menu: row } }),
      () => tree.save({ name: "N", menu: "secret", parent: nodes.A }),
      () => tree.save({ name: "secret and long" }),
    ]
    for (const call of calls)
      await expect(call()).rejects.toMatchObject({ name: "NestedSetError", message: expect.not.stringContaining("secret") })
  })

  test("alias of a condition names the table of an UPDATE or DELETE", async () => {
    const { tree, nodes, expectTree } = await openTree(db, { softDelete: true }, "A > [B > [C]], D > [E], F")
    const { conditions } = tree
    const builder = () => tree.createQueryBuilder("n")
    await builder().update().set({ name: "b" }).where(conditions.descendantsOf("n", nodes.B)).execute()
    const nested = new Brackets((inner) => inner.where(conditions.childrenOf("n", nodes.D)))
    await builder().where(nested).softDelete().execute()
    await builder().where(conditions.siblingsOf("n", nodes.D, { side: "after" })).delete().execute()
    await expectTree("A > [b > [b]], D > [(E)]")
  })

  test("parent: { id: null } makes a root", async () => {
    const { tree, nodes, expectTree } = await openTree(db, {}, "A > [B, C]")
    const parent = () => ({ id: null })
    await tree.save({ name: "D", parent: parent() })
    await tree.insert({ name: "E", parent: parent() })
    await tree.save({ id: nodes.B.id, parent: parent() })
    await tree.update(nodes.C.id, { parent: parent() })
    await expectCode(tree.save({ name: "F", parent: { id: null, name: "unsaved" } }), "NODE_NOT_FOUND")
    await expectTree("A, D, E, B, C")
  })
})

describeDatabases("with related rows", (db) => {
  async function openShop() {
    @Entity("tag")
    class Tag {
      @PrimaryGeneratedColumn() id!: number
      @Column("varchar") name!: string
    }
    @Entity("product")
    class Product {
      @PrimaryGeneratedColumn() id!: number
      @Column("varchar") name!: string
      @ManyToOne("Node", "products") node!: object
    }
    const fixture = await openTree(db, {
      otherEntities: [Tag, Product],
      decorate({ prototype }) {
        OneToMany(() => Product, "node")(prototype, "products")
        ManyToMany(() => Tag, { cascade: true })(prototype, "tags")
        JoinTable()(prototype, "tags")
      },
    }, "Shop > [Hats, Toys]")
    for (const node of Object.values(fixture.nodes)) {
      const rows = () => (node.name === "Toys" ? ["draft"] : ["live", "draft"]).map((name) => ({ name }))
      await fixture.dataSource.manager.save(Product, rows().map((row) => ({ ...row, node })))
      await fixture.tree.save({ id: node.id, tags: rows() })
    }
    return fixture
  }

  test.each(["products", "tags"])("keepAncestors loads the %s that find loads", async (relation) => {
    const { tree, nodes } = await openShop()
    const live = { [relation]: { name: "live" } }
    const show = (found: any[]) => found.map((node) => `${node.name}: ${names(node[relation]).split(" ").sort()}`)
    for (const relationLoadStrategy of ["join", "query"] as const) {
      const load = { relations: { [relation]: true }, relationLoadStrategy }
      for (const where of [{ name: "Hats", ...live }, [{ name: "Toys" }, { name: "Hats", ...live }]]) {
        const [shop] = await tree.find({ ...load, where: { name: "Shop", ...live } })
        const matches = await tree.find({ ...load, where, order: { id: "ASC" } })
        const found = await tree.findDescendants(nodes.Shop, { ...load, where, keepAncestors: true })
        expect(show(found)).toEqual(show([shop, ...matches]))
      }
    }
  })

  test("a head that where does not match is loaded like the other nodes", async () => {
    const { tree, nodes } = await openShop()
    const options = { where: { name: "Hats" }, loadRelationIds: { relations: ["tags"] } }
    const { tags, children } = await tree.findDescendantsTree(nodes.Shop.id, options)
    expect([tags.length, children[0].tags.length]).toEqual([2, 2])
  })

  test("copy refuses those that alter adds", async () => {
    const { tree, nodes, expectTree } = await openShop()
    const alter = (copy: any) => void (copy.tags = [{ id: 1 }])
    await expectCode(tree.copy(nodes.Hats, { parent: null }, { alter }), "INVALID_INPUT")
    await expectTree("Shop > [Hats, Toys]")
  })
})
