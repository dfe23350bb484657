// Reads without options take shorter ways, which must give what `find` gives.
import {
  AfterLoad,
  Column,
  ManyToOne,
  RelationId,
  SelectQueryBuilder,
  VirtualColumn,
} from "typeorm"
import { describeDatabases } from "../support/databases"
import { expectCode, openTree, type NodeOptions } from "../support/fixtures"
import { chain, format, names } from "../support/notation"

class Size {
  @Column("int", { default: 3 }) width!: number
}

const shout = { to: (text: string) => text, from: (text: string) => text?.toUpperCase() }

const entities: Record<string, NodeOptions> = {
  "short columns": {
    columns: {
      flag: { type: Boolean, default: true },
      day: { type: "date", default: "2024-02-29" },
      price: { type: "decimal", precision: 6, scale: 2, default: 1.5 },
      big: { type: "bigint", default: "9007199254740993" },
      loud: { type: "varchar", default: "quiet", transformer: shout },
      secret: { type: "varchar", default: "hidden", select: false },
      parentId: { type: "int", nullable: true },
    },
    softDelete: true,
  },
  "long columns": { columns: { notes: { type: "simple-json", nullable: true } } },
  "a name too long for an alias": { columns: { ["x".repeat(60)]: { type: "int", default: 1 } } },
  "an embedded": { decorate: ({ prototype }) => Column(() => Size)(prototype, "size") },
  "a computed column": {
    decorate: ({ prototype }) =>
      VirtualColumn({ type: "int", query: (alias) => `${alias}.depth + 1` })(prototype, "level"),
  },
  "a relation id": { decorate: ({ prototype }) => RelationId("parent")(prototype, "above") },
  "a load listener": {
    decorate({ prototype }) {
      prototype.label = function () {
        this.title = `The ${this.name}`
      }
      AfterLoad()(prototype, "label")
    },
  },
  "a lazy relation": {
    decorate: (Node) => ManyToOne(() => Node, { lazy: true })(Node.prototype, "twin"),
    parent: "parent",
  },
}

describeDatabases("a read without options", (db) => {
  test.each(Object.keys(entities))("gives the entities of find, with %s", async (kind) => {
    const { dataSource, tree, nodes } = await openTree(db, entities[kind], "R > [A > [X]]")
    if (kind === "long columns") await dataSource.query(`UPDATE node SET notes = '{"a":[1]}'`)
    const found = await tree.find({ order: { id: "ASC" } })
    expect(found).toHaveLength(3)
    expect(await tree.findAncestors(nodes.X)).toStrictEqual(found)
    expect(await tree.findDescendants(nodes.R)).toStrictEqual(found)
    found.forEach((node, index) => (node.children = found.slice(index + 1, index + 2)))
    expect(await tree.findTrees()).toStrictEqual([found[0]])
  })

  test("tells a subscriber of each entity", async () => {
    const { dataSource, tree, nodes } = await openTree(db, {}, "R > [A > [X]]")
    const loaded: any[] = []
    dataSource.subscribers.push({ afterLoad: (entity) => void loaded.push(entity) })
    await tree.findDescendants(nodes.A)
    await tree.findAncestors(nodes.A)
    expect(names(loaded)).toBe("A X R A")
  })

  test("notes the parent that an entity came with", async () => {
    const { tree, nodes, expectTree } = await openTree(
      db,
      entities["short columns"],
      "R > [A, B, C]",
    )
    const [, A] = await tree.findDescendants(nodes.R)
    await tree.move(A.id, { parent: nodes.B })
    await tree.save(Object.assign(A, { parent: { id: nodes.C.id } }))
    await expectTree("R > [B, C > [A]]")
  })

  test("nests rows in tree order, whatever the order of their keys", async () => {
    const { dataSource, tree, nodes } = await openTree(db, {}, "R > [A, B, C], S")
    await tree.move(nodes.C, { parent: nodes.R, index: 0 })
    await tree.move(nodes.S, { before: nodes.R })
    await tree.move(nodes.R, { parent: nodes.S })
    expect(format(await tree.findTrees())).toBe("S > [R > [C, A, B]]")
    expect(names(await tree.findAncestors(nodes.A))).toBe("S R A")
    await dataSource.query("UPDATE node SET lft = NULL WHERE name = 'B'")
    await expectCode(tree.findTrees(), "NOT_NUMBERED")
  })

  test("finds whole paths on both sides of the recursion limit, and ends in a ring", async () => {
    const { dataSource, tree } = await openTree(db, {})
    await tree.insertTree(chain(103))
    const all = await tree.findDescendants((await tree.findRoots())[0])
    for (const length of [99, 100, 101, 102])
      expect(await tree.findAncestors(all[length - 1])).toEqual(all.slice(0, length))
    const parentId = dataSource.driver.escape("parentId")
    await dataSource.query(`UPDATE node SET ${parentId} = ${all[2].id} WHERE id = ${all[0].id}`)
    expect(await tree.findAncestors(all[2])).toHaveLength(3)
  })

  test("follows a patch of the builder that differs from call to call", async () => {
    const { tree, nodes } = await openTree(db, {}, "R > [A > [X]]")
    const { getQuery } = SelectQueryBuilder.prototype
    expect(names(await tree.findAncestors(nodes.X))).toBe("R A X")
    const spy = jest.spyOn(SelectQueryBuilder.prototype, "getQuery")
    try {
      for (const [hidden, shown] of Object.entries({ A: "R X", R: "A X" })) {
        spy.mockImplementation(function (this: SelectQueryBuilder<any>) {
          return getQuery.call(this.andWhere(`${this.alias}.name <> :hidden`, { hidden }))
        })
        expect(names(await tree.findAncestors(nodes.X))).toBe(shown)
      }
    } finally {
      spy.mockRestore()
    }
  })
})
