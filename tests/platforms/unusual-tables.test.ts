// Columns that the database computes or compares its own way, and servers that allow little.
import { randomBytes } from "node:crypto"
import { getNestedSetRepository } from "typeorm-nested-set"
import { describeDatabases, describeTrees } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { names, parse } from "../support/notation"
import { testIf } from "../support/typeorm-features"
import { VersionColumn } from "typeorm"

describeDatabases("a column", (db) => {
  const folded = {
    type: "varchar",
    length: 50,
    nullable: true,
    generatedType: "STORED",
    asExpression: "lower(name)",
    insert: false,
    update: false,
  } as const

  test("that is generated keeps its rules", async () => {
    const options = {
      columns: { folded },
      orderBy: { folded: "ASC" },
      uniqueAmongSiblings: "folded",
    } as const
    const { tree, nodes, expectTree } = await openTree(db, options, "b, C, a")
    await tree.update(nodes.a.id, { name: "D" })
    await tree.save({ id: nodes.C.id, name: "A" })
    await expectCode(tree.update(nodes.b.id, { name: "d" }), "DUPLICATE_SIBLING")
    await expectTree("A, b, D")
  })

  test("that counts versions sorts after each write", async () => {
    const { tree, nodes, expectTree } = await openTree(
      db,
      {
        softDelete: true,
        orderBy: { version: "DESC" },
        decorate: (Node) => VersionColumn({ type: "int" })(Node.prototype, "version"),
      },
      "R > [A, B], S",
    )
    await tree.update(nodes.S.id, { name: "T" })
    await tree.softDelete(nodes.B.id)
    await expectTree("T, R > [(B), A]")
    await tree.softDelete(nodes.R.id)
    await tree.restore(nodes.R.id)
    await expectTree("R > [A, (B)], T")
  })

  test("that is generated cannot be a scope", async () => {
    await expectCode(
      openTree(db, { scope: "folded", columns: { folded: { ...folded, insert: true } } }),
      "INVALID_MAPPING",
    )
  })

  testIf(db.database !== "sqlite")("that is an enum pages in its own order", async () => {
    const menus = ["top", "bottom", "side"]
    const { tree } = await openTree(db, {
      scope: "menu",
      columns: { menu: { type: "enum", enum: menus, nullable: true } },
    })
    await tree.save(
      [...menus, null].flatMap((menu) => [1, 2].map((n) => ({ name: `${menu}${n}`, menu }))),
    )
    const paged: any[] = []
    for (let page = 0; page < 4; page++)
      paged.push(...(await tree.findRoots({ take: 3, after: paged.at(-1) })))
    expect(names(paged)).toBe(names(await tree.findRoots()))
    expect(names(paged)).toContain("top1 top2 bottom1 bottom2 side1 side2")
  })

  testIf(db.database === "postgres")("of a domain over citext holds spellings equal", async () => {
    const { dataSource, tree } = await openTree(db, {
      numbering: "dense",
      scope: "menu",
      columns: { menu: { type: "citext" } },
    })
    await dataSource.query(`CREATE DOMAIN inner_name AS citext; CREATE DOMAIN menu_name AS inner_name;
      ALTER TABLE node ALTER menu TYPE menu_name`)
    const roots = await tree.save(
      ["Main", "MAIN", "Main"].map((menu, index) => ({ name: `r${index}`, menu })),
    )
    await tree.delete([roots[0].id, roots[1].id])
    expect(
      await dataSource.query("SELECT name, CAST(lft AS int), CAST(rgt AS int) FROM node"),
    ).toEqual([{ name: "r2", lft: 1, rgt: 2 }])
    await dataSource.query("DROP DOMAIN inner_name CASCADE")
  })

  test("for the parent need not be declared nullable under compat", async () => {
    const { tree, nodes, expectTree } = await openTree(
      db,
      { compat: "typeorm", columns: { parentId: { type: "int" } } },
      "A > [B], C",
    )
    expect(names(await tree.findSiblings(nodes.A))).toBe("C")
    await expectTree("A > [B], C")
  })
})

describeTrees("writes work", (db, numbering) => {
  async function exercise(tree: any) {
    const [A, D] = await tree.insertTree(parse("A > [B > [C]], D"))
    await tree.insert([
      { name: "E", parent: A },
      { name: "F", parent: D },
    ])
    await tree.move(A.children[0], { parent: D, index: 0 })
    await tree.removeNode(A, { onRemove: "promote" })
    await tree.delete(A.children[0].id)
    await tree.rebuild({ orderBy: { name: "ASC" } })
  }
  const result = "D > [F], E"

  testIf(db.database === "mariadb")("under sql_safe_updates", async () => {
    const { dataSource, Node, expectTree } = await openTree(db, { numbering })
    await dataSource.transaction(async (manager) => {
      await manager.query("SET SESSION sql_safe_updates = 1")
      await exercise(getNestedSetRepository(manager, Node))
      await expect(manager.query("UPDATE node SET name = 'x'")).rejects.toMatchObject({
        errno: 1175,
      })
    })
    await expectTree(result)
  })

  testIf(db.database !== "sqlite")("through a view", async () => {
    const { dataSource, tree, expectTree } = await openTree(db, { numbering })
    await dataSource.query("ALTER TABLE node RENAME TO below")
    await dataSource.query("CREATE VIEW node AS SELECT * FROM below")
    await exercise(tree)
    await expectTree(result)
    await dataSource.query("DROP VIEW node")
  })

  testIf(db.database === "mariadb")("without a primary index", async () => {
    const { dataSource, tree, expectTree } = await openTree(db, {
      numbering,
      parentRelation: { createForeignKeyConstraints: false },
    })
    await dataSource.query("ALTER TABLE node ADD UNIQUE (id), DROP PRIMARY KEY")
    await exercise(tree)
    await expectTree(result)
  })
})

describeDatabases("keys that are given", (db) => {
  const onPostgres = testIf(db.database === "postgres")

  onPostgres("move the sequence forward only, with the privileges that there are", async () => {
    const { dataSource, Node, tree } = await openTree(db, {})
    const role = `nested_set_${randomBytes(6).toString("hex")}`
    const nextAfter = async (writer: typeof tree, id: number) => {
      await writer.insertTree([{ id, name: "given" }])
      return (await writer.save({ name: "next" })).id
    }
    expect(await nextAfter(tree, 5_000_000)).toBe(5_000_001)
    const limited = dataSource.transaction(async (manager) => {
      await manager.query(`CREATE ROLE ${role};
        GRANT USAGE ON SCHEMA public TO ${role};
        GRANT SELECT, INSERT, UPDATE, DELETE ON node, nested_set_lock TO ${role};
        GRANT USAGE ON SEQUENCE node_id_seq TO ${role}; SET LOCAL ROLE ${role}`)
      const writer = getNestedSetRepository<any>(manager, Node)
      expect(await nextAfter(writer, 7)).toBeGreaterThan(5_000_001)
      expect(await nextAfter(writer, 5_000_500)).toBe(5_000_501)
      expect(await nextAfter(writer, 900_000_000)).toBeLessThan(5_001_000)
      throw new Error("drops the role")
    })
    await expect(limited).rejects.toThrow("drops the role")
  })
})
