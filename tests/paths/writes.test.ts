import { randomUUID } from "node:crypto"
import { EntitySchema, Index, QueryFailedError } from "typeorm"
import { getNestedSetRepository, NestedSet } from "typeorm-nested-set"
import { describeTrees } from "../support/databases"
import { expectCode, verbs } from "../support/fixtures"
import { parse } from "../support/notation"
import { openPaths } from "./support"

describeTrees("the path column", (db, numbering) => {
  test("is filled by each kind of insert, and shown on the entities", async () => {
    const { tree, nodes, expectPaths } = await openPaths(db, numbering, "a")
    const parent = nodes.a
    const top: any = { name: "c", parent }
    const given: any[] = [{ name: "e", parent }, { name: "f" }]
    const entities = [
      await tree.save({ name: "b", parent, url: "mine" }),
      ...(await tree.save([{ name: "d", parent: top }, top])),
      ...(await tree.insert(given).then(() => given)),
      await tree.insertAt({ name: "g" }, { before: parent }),
      (await tree.insertTree(parse("h > [i]"), { parent }))[0].children[0],
      (await tree.copy(top, { parent: null })).children[0],
      await tree.findOrCreateByPath(["f", "j"]),
    ]
    expect(entities.map(({ url }) => url).join(" ")).toBe("a/b a/c/d a/c a/e f g a/h/i c/d f/j")
    await expectPaths(..."g a a/b a/c a/c/d a/e a/h a/h/i f f/j c c/d".split(" "))
  })

  test("follows renames, moves and removals", async () => {
    const { tree, nodes, upsert, expectPaths } = await openPaths(
      db,
      numbering,
      "a > [b > [c > [d]]], x",
    )
    const { a, b, c, x } = nodes
    await tree.save(Object.assign(a, { name: "A" }))
    expect(a.url).toBe("A")
    await expectPaths("A", "A/b", "A/b/c", "A/b/c/d", "x")
    await tree.update(b.id, { name: "b2" })
    await tree
      .createQueryBuilder()
      .update()
      .set({ name: () => "UPPER(name)" })
      .where("id <> :id", { id: c.id })
      .execute()
    await expectPaths("A", "A/B2", "A/B2/c", "A/B2/c/D", "X")
    await tree.move(b, { parent: x })
    expect(b.url).toBe("X/B2")
    await tree.update(c.id, { parent: a, name: "e" })
    await expectPaths("A", "A/e", "A/e/D", "X", "X/B2")
    await upsert({ id: a.id, name: "f", parent: b })
    await expectPaths("X", "X/B2", "X/B2/f", "X/B2/f/e", "X/B2/f/e/D")
    await tree.removeNode(b, { onRemove: "promote" })
    await tree.removeNode(a, { onRemove: "detach" })
    await expectPaths("X", "e", "e/D")
  })

  test("ignores a stale or given path, and refuses an update of it alone", async () => {
    const { tree, nodes, expectPaths } = await openPaths(db, numbering, "a > [b]", {
      columns: { note: { type: "varchar", nullable: true } },
    })
    await tree.update(nodes.a.id, { name: "z", url: "mine" })
    expect((await tree.save(nodes.b)).url).toBe("z/b")
    expect((await tree.save({ ...nodes.b, url: "mine", note: "n" })).url).toBe("z/b")
    await expectCode(tree.update(nodes.b.id, { url: "mine" }), "UNSAFE_WRITE")
    await expectPaths("z", "z/b")
  })

  test("follows below soft-deleted rows", async () => {
    const { tree, nodes, expectPaths } = await openPaths(db, numbering, "a > [b > [c]]", {
      softDelete: true,
    })
    await tree.softDelete(nodes.b.id)
    await tree.update(nodes.a.id, { name: "z" })
    await tree.update(nodes.b.id, { name: "y" })
    await expectPaths("z", "z/y", "z/y/c")
  })

  test("is on the entity when its after hooks run", async () => {
    const { dataSource, tree, nodes } = await openPaths(db, numbering, "a", {
      path: { property: "url", from: "id" },
    })
    const seen: string[] = []
    const note = ({ entity }: any) => void seen.push(entity.url)
    dataSource.subscribers.push({ afterInsert: note, afterUpdate: note })
    const b = await tree.save({ name: "b", parent: nodes.a })
    await tree.insertAt({ name: "c" }, { parent: b })
    await tree.insertTree(parse("d > [e]"), { parent: b })
    await tree.save(Object.assign(b, { parent: null }))
    await tree.insert({ name: "f", parent: b })
    expect(seen).toEqual(["1/2", "1/2/3", "1/2/4", "1/2/4/5", "2", "2/6"])
  })

  test("costs an insert no UPDATE, and a rename the same for any size of subtree", async () => {
    const { tree, nodes, stored } = await openPaths(db, numbering, "small > [x], large")
    const children = Array.from({ length: 2500 }, (_, index) => ({ name: `n${index}` }))
    await tree.insertTree(children, { parent: nodes.large })
    const rename = async ({ id }: any, name: string) =>
      verbs(await db.statements(() => tree.update(id, { name })))
    expect(await rename(nodes.large, "big")).toBe(await rename(nodes.small, "little"))
    await stored()
    const insert = await db.statements(() => tree.save({ name: "y", parent: nodes.x }))
    expect(insert.filter((text) => /^UPDATE.*url/.test(text))).toEqual([])
  })

  describe("with a unique index", () => {
    const text = "a > [a > [a], x], b > [x]"

    test("refuses a true duplicate, in one attempt", async () => {
      const { tree, at, expectPaths } = await openPaths(db, numbering, "a > [x], b > [x]")
      const [a, x] = [await at("a"), await at("b/x")]
      for (const write of [
        () => tree.save({ name: "x", parent: a }),
        () => tree.update(a.id, { name: "b" }),
        () => tree.move(x, { parent: a }),
      ]) {
        const sent = await db.statements(() => expect(write()).rejects.toThrow(QueryFailedError))
        expect(sent.filter((each) => each === "ROLLBACK")).toHaveLength(1)
      }
      await expectPaths("a", "a/x", "b", "b/x")
    })

    test("lets two nodes trade names or places", async () => {
      const { tree, at, upsert, expectPaths } = await openPaths(db, numbering, text)
      const [{ id: a }, { id: b }] = [await at("a"), await at("b")]
      const swapped = ["b", "b/a", "b/a/a", "b/x", "a", "a/x"]
      const original = ["a", "a/a", "a/a/a", "a/x", "b", "b/x"]
      const named = (first: string, second: string) => [
        { id: a, name: first },
        { id: b, name: second },
      ]
      await tree.save(named("b", "a"))
      await expectPaths(...swapped)
      await tree.update([a, b], { name: () => "CASE name WHEN 'a' THEN 'b' ELSE 'a' END" })
      await expectPaths(...original)
      await upsert(...named("b", "a"))
      await expectPaths(...swapped)
      await tree.syncTree(named("a", "b"))
      await expectPaths(...original)
      await tree.batch(async (batch) => {
        await batch.update(a, { name: "b" })
        await batch.findRoots()
        await batch.update(b, { name: "a" })
      })
      await expectPaths(...swapped)
      await tree.swap(await at("a/x"), await at("b/x"))
      await expectPaths(...swapped)
    })

    test("lets a subtree slide over its own paths", async () => {
      const { tree, at, expectPaths } = await openPaths(db, numbering, text)
      const top = await tree.insertParent({ name: "a" }, await at("a"))
      expect(top.url).toBe("a")
      await expectPaths("a", "a/a", "a/a/a", "a/a/a/a", "a/a/x", "b", "b/x")
      await tree.removeNode(top, { onRemove: "promote" })
      await expectPaths("a", "a/a", "a/a/a", "a/x", "b", "b/x")
    })

    test("gives a new node the path that another leaves in the same write", async () => {
      const { tree, at, expectPaths } = await openPaths(db, numbering, "a > [x]")
      await tree.save([{ name: "a" }, { id: (await at("a")).id, name: "b" }])
      await expectPaths("b", "b/x", "a")
      const [a, b] = [await at("a"), await at("b")]
      await tree.batch(async (batch) => {
        await batch.insertTree(parse("b > [x]"))
        await batch.move(b, { parent: a })
      })
      await expectPaths("a", "a/b", "a/b/x", "b", "b/x")
      const x = await at("b/x")
      const input = [{ name: "b", children: [{ id: x.id }] }]
      await tree.syncTree(input, { removeMissing: true })
      await expectPaths("b", "b/x")
    })

    test("lets a subtree into a scope that has its old paths", async () => {
      const { tree, plant, at, upsert, expectPaths } = await openPaths(db, numbering, "", {
        scope: "menu",
      })
      for (const menu of ["1", "2", "3", "4"])
        await plant("a > [x]", { parent: null, scope: { menu } })
      const root = (menu: string) => at("a", { menu })
      await tree.move(await root("2"), { parent: await root("1") })
      await tree.update((await root("3")).id, { menu: "1", name: "b" })
      await upsert({ id: (await root("4")).id, menu: "1", name: "c" })
      await expectPaths("a", "a/x", "a/a", "a/a/x", "b", "b/x", "c", "c/x")
    })

    if (db.database !== "mariadb") {
      test("that leaves soft-deleted rows out, lets a node come back under another name", async () => {
        const { tree, nodes, at, expectPaths } = await openPaths(db, numbering, "a > [x]", {
          softDelete: true,
          decorate: (Node) => Index(["url"], { unique: true, where: '"deletedAt" IS NULL' })(Node),
        })
        const replace = ({ id }: any) => {
          const parent = { name: "a" }
          return tree.save([{ id, deletedAt: new Date() }, parent, { name: "x", parent }])
        }
        const [second] = (await replace(nodes.a)).slice(1)
        await replace(second)
        await tree.update(nodes.a.id, { name: "b", deletedAt: null })
        await tree.batch(async (batch) => {
          await batch.restore(second.id)
          await batch.update(second.id, { name: "c" })
        })
        await expectPaths("b", "b/x", "c", "c/x", "a", "a/x")
        await at("c/x")
      })

      test.each(["cascade", "keep"] as const)(
        "lets namesakes take turns, with %s",
        async (onSoftRemove) => {
          const { tree, nodes, at, expectPaths } = await openPaths(db, numbering, "x", {
            softDelete: true,
            onSoftRemove,
            decorate: (Node) =>
              Index(["url"], { unique: true, where: '"deletedAt" IS NULL' })(Node),
          })
          const first = nodes.x.id
          await tree.softDelete(first)
          const { id: second } = await tree.save({ name: "x" })
          await tree.save([
            { id: first, deletedAt: null },
            { id: second, deletedAt: new Date() },
          ])
          expect((await at("x")).id).toBe(first)
          await tree.batch(async (batch) => {
            await batch.restore(second)
            await batch.softDelete(first)
          })
          expect((await at("x")).id).toBe(second)
          await expect(tree.restore(first)).rejects.toThrow(QueryFailedError)
          await expectPaths("x", "x")
        },
      )
    }

    test("finds the conflicts of an upsert or an ignoring insert by path", async () => {
      const { tree, nodes, at, expectPaths } = await openPaths(db, numbering, "a > [b]", {
        columns: { note: { type: "varchar", nullable: true } },
      })
      const rows = (...names: string[]) =>
        names.map((name) => ({ name, parent: nodes.a, note: "n" }))
      await tree.upsert(rows("b", "c"), ["url"])
      expect(await at("a/b")).toMatchObject({ id: nodes.b.id, note: "n" })
      await tree.createQueryBuilder().insert().values(rows("c", "d")).orIgnore().execute()
      await expectCode(tree.upsert({ name: "b", url: "a/b" }, ["url"]), "INVALID_INPUT")
      await expectPaths("a", "a/b", "a/c", "a/d")
    })

    test("follows a row whose key an upsert overwrites", async () => {
      const Page = new EntitySchema<any>({
        name: "page",
        columns: {
          id: { type: "uuid", primary: true, generated: "uuid" },
          name: { type: "varchar" },
          url: { type: "varchar", length: 200, unique: true },
          code: { type: "integer", unique: true },
        },
        relations: { parent: { type: "many-to-one", target: "page" } },
      })
      NestedSet({ numbering, path: { property: "url", from: "name" } })(Page)
      const pages = getNestedSetRepository<any>(await db.open([Page]), Page)
      const id = randomUUID()
      const upsert = async (by: string, parent: object | null) => {
        await pages.upsert(
          [
            { id, name: "a", code: 1, parent: null },
            { name: "x", code: 2, parent },
          ],
          [by],
        )
        expect(await pages.verify()).toEqual({ ok: true, problems: [] })
        return (await pages.find({ order: { code: "ASC" } })).map(({ url }) => url)
      }
      expect(await upsert("url", { id })).toEqual(["a", "a/x"])
      expect(await upsert("url", { id })).toEqual(["a", "a/x"])
      expect(await upsert("code", null)).toEqual(["a", "x"])
    })
  })

  test("stays right when writers rename, move and insert side by side", async () => {
    const { tree, nodes, stored, expectTree } = await openPaths(db, numbering, "a > [b > [c]], x")
    const { a, b, c, x } = nodes
    await Promise.all(
      [1, 2, 3, 4].flatMap((round) => [
        tree.update(a.id, { name: `a${round}` }),
        tree.save({ name: `n${round}`, parent: c }),
        tree.move(b, { parent: round % 2 ? x : a }),
        tree.save({ id: c.id, name: `c${round}` }),
      ]),
    )
    await expectTree(await stored())
    expect(await tree.count()).toBe(8)
  })
})
