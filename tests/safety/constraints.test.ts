// Bookkeeping must not trip over the user's constraints, or over the limits of a statement.
import { In, Index, Unique } from "typeorm"
import { describeDatabases, describeTrees, isMysql } from "../support/databases"
import { expectCode, openTree, type NodeOptions } from "../support/fixtures"
import { numbered } from "../support/shared-tree"

const unique: NodeOptions = { decorate: (Node) => Unique(["parent", "name"])(Node) }

const variants: Record<string, NodeOptions> = {
  "a foreign key": { ...unique, uniqueAmongSiblings: "name" },
  "a parent that is never NULL": {
    ...unique,
    rootParent: 0,
    parentRelation: { createForeignKeyConstraints: false },
    columns: { parentId: { type: "int", default: 0 } },
  },
}

describeTrees("with a unique index on parent and name", (db, numbering) => {
  describe.each(Object.keys(variants))("and %s", (variant) => {
    const open = (text: string) => openTree(db, { numbering, ...variants[variant] }, text)

    test("a child takes the place of a parent or an uncle of its name", async () => {
      const { dataSource, tree, nodes, expectTree } = await open("R > [A > [A > [B]], B]")
      await dataSource.transaction((manager) =>
        manager.withRepository(tree).removeNode(nodes.A, { onRemove: "promote" }),
      )
      await expectTree("R > [A > [B], B]")
      const [A] = await tree.findChildren(nodes.R)
      await expect(tree.removeNode(A, { onRemove: "promote" })).rejects.toThrow(
        /unique|duplicate|same name/i,
      )
      await expectTree("R > [A > [B], B]")
    })

    test("namesakes trade places, and one goes above another", async () => {
      const { tree, nodes, expectTree } = await open("R > [x > [A], B], S > [C, x]")
      const [[first], [, second]] = [
        await tree.findChildren(nodes.R),
        await tree.findChildren(nodes.S),
      ]
      await tree.swap(first, second)
      await expectTree("R > [x, B], S > [C, x > [A]]")
      await tree.insertParent({ name: "x" }, second)
      await expectTree("R > [x > [x], B], S > [C, x > [A]]")
    })

    test("syncTree trades names, and replaces a node that others must leave first", async () => {
      const { tree, nodes, expectTree } = await open("R > [A, B, C > [X]]")
      const { R, A, B, X } = nodes
      const edited = [
        { id: A.id, name: "B" },
        { id: B.id, name: "A" },
        { name: "C", children: [{ id: X.id }] },
      ]
      await tree.syncTree(edited, { parent: R, removeMissing: true })
      await expectTree("R > [B, A, C > [X]]")
    })
  })

  test("a node follows its namesake while a listener hears of both moves", async () => {
    const { dataSource, tree, nodes, expectTree } = await openTree(
      db,
      { numbering, ...unique },
      "R > [x > [A]], S > [x], T",
    )
    const heard: unknown[] = []
    dataSource.subscribers.push({
      afterMove: ({ from, to }: any) => heard.push([from.parent, to.parent]),
    } as any)
    const { R, S, T } = nodes
    const [[first], [second]] = [await tree.findChildren(R), await tree.findChildren(S)]
    await tree.save([
      { id: first.id, parent: T },
      { id: second.id, parent: R },
    ])
    expect(heard).toEqual([
      [R.id, T.id],
      [S.id, R.id],
    ])
    await expectTree("R > [x], S, T > [x > [A]]")
  })

  test("a rule is still checked after rows have made way", async () => {
    const options = { numbering, ...unique, maxDepth: 2 }
    const { tree, nodes, expectTree } = await openTree(db, options, "R > [A > [X]]")
    await expectCode(tree.insertParent({ name: "A" }, nodes.A), "MAX_DEPTH_EXCEEDED")
    await expectTree("R > [A > [X]]")
  })

  if (db.database === "mariadb") return

  test("a child takes its parent's place where a root has their name too", async () => {
    const { tree, expectTree } = await openTree(
      db,
      {
        numbering,
        decorate(Node) {
          unique.decorate!(Node)
          Index(["name"], { unique: true, where: `"parentId" IS NULL` })(Node)
        },
      },
      "R > [R > [R > [X]]]",
    )
    const [, middle] = await tree.findDescendants((await tree.findRoots())[0])
    await tree.removeNode(middle, { onRemove: "promote" })
    await expectTree("R > [R > [X]]")
  })

  test("a subtree with a root's name in it can be deleted", async () => {
    const { tree, nodes, expectTree } = await openTree(
      db,
      {
        numbering,
        parentRelation: { onDelete: "CASCADE" },
        decorate: (Node) => Index(["name"], { unique: true, where: `"parentId" IS NULL` })(Node),
      },
      "R > [A > [B > [R]]]",
    )
    await tree.delete(nodes.A.id)
    await expectTree("R")
  })
})

describeDatabases("a statement", (db) => {
  test("is split where the tree's columns exceed the parameters, with the results in order", async () => {
    const columns = Object.fromEntries(
      numbered("c", 60).map((name) => [
        name,
        { type: "varchar", length: 4, nullable: true } as const,
      ]),
    )
    const { tree, stored } = await openTree(db, { columns, scope: "menu" })
    const R = await tree.save({ name: "R", menu: "a" })
    // As many as fit without the decorator.
    const count = Math.floor((db.database === "sqlite" ? 32_766 : 65_535) / 62)
    const filled = Object.fromEntries(Object.keys(columns).map((name) => [name, "x"]))
    const rows = numbered("n", count).map((name) => ({ ...filled, name, parent: R }))
    const { identifiers } = await tree.insert(rows)
    expect(identifiers).toEqual((await tree.findChildren(R)).map(({ id }) => ({ id })))
    expect(await stored()).toBe(`R > [${numbered("n", count).join(", ")}]`)
  })

  test("may end in a comment", async () => {
    const { tree, expectTree } = await openTree(db, {}, "R > [A, B]")
    await tree.createQueryBuilder().delete().where("name = 'A' -- old\n").execute()
    await expectTree("R > [B]")
  })

  if (db.database === "mariadb") {
    test("is split where it exceeds the server's packet", async () => {
      const { dataSource, tree, stored } = await openTree(db, {
        columns: { body: { type: "mediumtext" } },
      })
      const [{ bytes }] = await dataSource.query("SELECT @@max_allowed_packet AS bytes")
      const body = "x".repeat(Math.min(bytes / 16, 2 ** 23))
      await tree.insertTree(numbered("n", 20).map((name) => ({ name, body })))
      expect(await stored()).toBe(numbered("n", 20).join(", "))
    })
  }

  if (db.database === "sqlite" || isMysql(db)) return

  test.each(["sparse", "dense"] as const)(
    "returns each matching row, and no other (%s)",
    async (numbering) => {
      const options: NodeOptions = { numbering, parentRelation: { onDelete: "CASCADE" } }
      const { tree, expectTree } = await openTree(db, options, "R > [A > [X > [Y > [Z]]], B, C]")
      const builder = tree
        .createQueryBuilder()
        .delete()
        .where({ name: In(["A", "Y", "Z", "B"]) })
      const { affected, raw } = await builder.returning(["name"]).execute()
      expect([affected, raw.map(({ name }: any) => name).sort()]).toEqual([4, ["A", "B", "Y", "Z"]])
      await expectTree("R > [C]")
    },
  )
})
