import { describeDatabases } from "../support/databases"
import { defineNode, expectCode, type NodeOptions } from "../support/fixtures"
import { chain, parse } from "../support/notation"
import { openPaths } from "./support"

describeDatabases("the text of a path", (db) => {
  const fromSlug = { path: { property: "url", from: "slug" } }

  test("stays text", async () => {
    const { tree, nodes, expectPaths } = await openPaths(db, "sparse", "a > [b > [c]], ab", {
      path: { property: "url", from: "name", separator: " \\ " },
    })
    await tree.update(nodes.c.id, { name: "𝒳😀 " })
    for (const name of ["%", "_\\", "😀😀", "'?$1:x", "Straße", "é", "É", "x \\ y", "z ", ""]) {
      await tree.update(nodes.a.id, { name })
      await expectPaths(name, `${name} \\ b`, `${name} \\ b \\ 𝒳😀 `, "ab")
    }
  })

  test("takes NULL as empty, and what the database made of a value", async () => {
    const slug = { type: "varchar", nullable: true, default: "new" } as const
    const { tree, nodes, expectPaths } = await openPaths(db, "dense", "a > [b]", {
      ...fromSlug,
      columns: { slug },
    })
    const parent = await tree.save({ name: "c", slug: null, parent: nodes.b })
    await tree.insert({ name: "d", slug: () => "LOWER('D')", parent })
    const values = { name: "e", slug: "unwritten", parent }
    await tree.createQueryBuilder().insert().into("node", ["name"]).values(values).execute()
    await expectPaths("new", "new/new", "new/new/", "new/new//d", "new/new//new")
  })

  test("holds numbers, and the stored side of a transformer", async () => {
    const transformer = { to: (value: number) => value * 10, from: (value: number) => value / 10 }
    const { tree, expectPaths } = await openPaths(db, "sparse", "", {
      ...fromSlug,
      columns: { slug: { type: "integer", transformer } },
    })
    const [top] = await tree.insertTree([
      { name: "a", slug: 1, children: [{ name: "b", slug: 2 }] },
    ])
    expect(top.children[0].url).toBe("10/20")
    await tree.update(top.id, { slug: 3 })
    await expectPaths("30", "30/20")
  })

  test("is never cut short", async () => {
    const { dataSource, tree, nodes, expectPaths } = await openPaths(
      db,
      "sparse",
      "a > [b > [c]], xyz",
      {
        url: { length: 7 },
      },
    )
    const { a, c, xyz } = nodes
    await dataSource.transaction(async (manager) => {
      if (db.database === "mariadb") await manager.query("SET SESSION sql_mode = ''")
      const lax = manager.withRepository(tree)
      for (const write of [
        () => lax.save({ name: "dd", parent: c }),
        () => lax.save({ name: "d ", parent: c }),
        () => lax.insert([{ name: "d" }, { name: "12345678" }]),
        () => lax.insertTree(parse("d > [e]"), { parent: c }),
        () => lax.update(a.id, { name: "aaaa" }),
        () => lax.update(c.id, { name: "c   " }),
        () => lax.move(a, { parent: xyz }),
      ])
        await expectCode(write(), "PATH_TOO_LONG")
      await lax.update(a.id, { name: "😀😀😀" })
    })
    await expectPaths("😀😀😀", "😀😀😀/b", "😀😀😀/b/c", "xyz")
  })

  if (db.database === "mariadb") {
    test("goes by the column that the server has", async () => {
      const { dataSource, tree, nodes, expectPaths } = await openPaths(db, "sparse", "a > [b]", {
        decorate: undefined,
      })
      await dataSource.query("ALTER TABLE node MODIFY url tinytext CHARACTER SET utf8mb3 NOT NULL")
      await dataSource.transaction(async (manager) => {
        await manager.query("SET SESSION sql_mode = ''")
        const lax = manager.withRepository(tree)
        await expectCode(lax.update(nodes.a.id, { name: "é".repeat(127) }), "PATH_TOO_LONG")
        await expectCode(lax.save({ name: "😀", parent: nodes.b }), "UNSAFE_WRITE")
        await lax.update(nodes.a.id, { name: "é" })
      })
      await expectPaths("é", "é/b")
    })
  }

  test("reaches deeper than a recursive query may", async () => {
    const { tree, stored } = await openPaths(db, "sparse", "", {
      path: { property: "url", from: "id" },
      url: { type: "text", length: undefined },
      decorate: undefined,
    })
    const [top] = await tree.insertTree(chain(1100))
    await tree.insertParent({ name: "top" }, top)
    expect(await stored()).toMatch(/^top > \[n0 .* \[n1099\]/)
  })

  test.each<[string, NodeOptions]>([
    ["path.property names", { path: { property: "nothing", from: "name" } }],
    ["path.from names", { path: { property: "name", from: "nothing" } }],
    ["must be a varchar or text", { path: { property: "id", from: "name" } }],
    ["path.from cannot be parent", { path: { property: "name", from: "parent" } }],
    ["path.from cannot be depth", { path: { property: "name", from: "depth" } }],
    ["name is managed", { path: { property: "name", from: "name" } }],
  ])("needs two plain columns: %s", async (message, options) => {
    await expect(db.connect([defineNode(options)])).rejects.toMatchObject({
      code: "INVALID_MAPPING",
      message: expect.stringContaining(message),
    })
  })
})
