// No node moves unless the caller asked.
import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryGeneratedColumn } from "typeorm"
import { getNestedSetRepository, NestedSet } from "typeorm-nested-set"
import { describeDatabases } from "../support/databases"
import { openTree } from "../support/fixtures"
import { parse } from "../support/notation"
import { checkStoredTree } from "../support/stored-tree"

const initial = "R > [A > [X], B > [Y]]"

describeDatabases("an entity's shape", (db) => {
  const copies: Record<string, (node: any, tree: any) => any> = {
    spread: (node) => ({ ...node }),
    JSON: (node) => JSON.parse(JSON.stringify(node)),
    create: (node, tree) => tree.create({ ...node }),
    DTO: ({ id, children }) => ({ id, children: [...children] }),
  }

  test.each(Object.keys(copies))(
    "a %s copy of a node at the depth limit keeps its children",
    async (kind) => {
      const { tree, expectTree } = await openTree(db, {}, initial)
      const [
        {
          children: [A],
        },
      ] = await tree.findTrees({ depth: 1 })
      const copy = Object.assign(copies[kind](A, tree), { name: "C" })
      await tree.save(copy)
      await tree.save(copy)
      await expectTree("R > [C > [X], B > [Y]]")
    },
  )

  test("an emptied array still drops the children of such a node", async () => {
    const { tree, nodes, expectTree } = await openTree(db, {}, initial)
    await tree.findTrees({ depth: 1 })
    await tree.save({ id: nodes.A.id, children: [] })
    await tree.save(Object.assign(await tree.findOneByOrFail({ name: "B" }), { children: [] }))
    await expectTree("R > [A, B], X, Y")
  })

  test("an array without the soft-deleted children leaves them where they are", async () => {
    const { tree, nodes, expectTree } = await openTree(db, { softDelete: true }, initial)
    await tree.softDelete(nodes.A.id)
    await tree.save(
      await tree.findOneOrFail({ where: { name: "R" }, relations: { children: true } }),
    )
    await expectTree("R > [(A) > [(X)], B > [Y]]")
  })

  test("a field that starts as null is no change of parent", async () => {
    @Entity("node")
    @NestedSet()
    class Node {
      @PrimaryGeneratedColumn() id!: number
      @Column("varchar") name!: string
      @Column("int", { nullable: true }) parentId!: number | null
      @ManyToOne(() => Node) parent: Node | null = null
    }
    const dataSource = await db.open([Node])
    const stored = () => checkStoredTree(dataSource, { table: "node", numbering: "sparse" })
    const tree = getNestedSetRepository(dataSource, Node)
    const [R] = await tree.insertTree(parse("R > [A, B, C]"))
    const [A, B] = await tree.findChildren(R)
    await tree.syncTree([{ id: A.id, name: "D" }], { parent: R })
    await tree.save(Object.assign(B, { name: "E" }))
    await tree.save(Object.assign(await tree.findOneByOrFail({ name: "C" }), { name: "F" }))
    expect(await stored()).toBe("R > [D, E, F]")
    await tree.save(Object.assign(B, { parent: null }))
    expect(await stored()).toBe("R > [D, F], E")
  })

  test.each([true, false])(
    "null makes a root where 0 marks one (the column is declared: %s)",
    async (isDeclared) => {
      const { tree, nodes, expectTree } = await openTree(
        db,
        {
          rootParent: 0,
          parentRelation: { createForeignKeyConstraints: false },
          columns: isDeclared ? { parentId: { type: "int", default: 0 } } : {},
        },
        initial,
      )
      const R = await tree.findOneOrFail({ where: { name: "R" }, relations: { parent: true } })
      await tree.save(Object.assign(R, { name: "S" }))
      await tree.save(Object.assign(nodes.A, { parent: null }))
      await tree.update(nodes.Y.id, { parent: null })
      await expectTree("S > [B], A > [X], Y")
    },
  )

  test("nodes below an owner's take its scope in one save", async () => {
    @Entity("menu")
    class Menu {
      @PrimaryGeneratedColumn() id!: number
      @Column("varchar") title!: string
      @OneToMany("node", "menu", { cascade: true }) items!: any[]
    }
    const { dataSource, layout } = await openTree(db, {
      scope: "menu",
      columns: { menu: undefined as any },
      childrenRelation: { cascade: true },
      otherEntities: [Menu],
      decorate({ prototype }) {
        ManyToOne(
          () => Menu,
          (menu) => menu.items,
          { nullable: false },
        )(prototype, "menu")
        JoinColumn({ name: "menuId" })(prototype, "menu")
      },
    })
    const menus = dataSource.getRepository(Menu)
    const [, second] = await menus.save([
      menus.create({ title: "first", items: parse(initial) }),
      menus.create({ title: "second", items: parse("S") }),
    ])
    second.items.push(...menus.create({ items: parse("T > [U > [V]]") }).items)
    await menus.save(second)
    expect(await checkStoredTree(dataSource, { ...layout, line: ["menuId"] })).toBe(
      `${initial} | S, T > [U > [V]]`,
    )
  })
})
