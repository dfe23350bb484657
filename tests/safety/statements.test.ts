import { DataSource, In, IsNull, Like, Not, Repository, type EntityManager } from "typeorm"
import { describeTrees } from "../support/databases"
import { expectCode } from "../support/fixtures"
import { hasUpdateAll, testIf } from "../support/typeorm-features"
import { numbered, useTree } from "../support/shared-tree"

const initial = "R > [A > [X], B]"
const methods = ["insert", "upsert", "update", "delete", "softDelete", "restore", "clear"]

function throughManager(manager: EntityManager, Node: any) {
  return Object.fromEntries(
    methods.map((name) => [name, (...args: any[]) => (manager as any)[name](Node, ...args)]),
  )
}

function throughBuilders(dataSource: DataSource, target: any) {
  const builder = () => dataSource.createQueryBuilder()
  return {
    insert: (rows: any) => builder().insert().into(target).values(rows).execute(),
    upsert: (rows: any, keys: string[]) =>
      builder().insert().into(target).values(rows).orUpdate(["parentId"], keys).execute(),
    update: (id: number, values: any) =>
      builder().update(target).set(values).where("id = :id", { id }).callListeners(false).execute(),
    delete: (id: number) => builder().delete().from(target).whereInIds(id).execute(),
    softDelete: (id: number) => builder().softDelete().from(target).where({ id }).execute(),
    restore: (id: number) => builder().restore().from(target).where({ id }).execute(),
    clear: () => builder().delete().from(target).execute(),
  }
}

describeTrees("statements", (db, numbering) => {
  const columns = {
    code: { type: "varchar", nullable: true, unique: true },
    hits: { type: "integer", default: 0 },
  } as const

  describe("on one line", () => {
    const t = useTree(db, { numbering, columns, softDelete: true }, initial)
    const builder = () => t.dataSource.createQueryBuilder()
    let early: DataSource | undefined
    afterEach(() => early?.destroy().then(() => (early = undefined)))

    const ways: Record<string, () => any> = {
      getRepository: () => t.dataSource.getRepository(t.Node),
      getTreeRepository: () => t.dataSource.getTreeRepository(t.Node),
      "a repository by entity name": () => t.dataSource.getRepository("Node"),
      "a repository by table name": () => t.dataSource.getRepository("node"),
      "new Repository": () => new Repository(t.Node, t.dataSource.manager),
      extend: () => t.tree.extend({}),
      withRepository: () => t.dataSource.createEntityManager().withRepository(t.tree),
      "a repository from before initialize": async () => {
        early = new DataSource({ ...db.options(), entities: [t.Node] })
        const repository = early.getRepository("Node")
        await early.initialize()
        return repository
      },
      "the entity manager": () => throughManager(t.dataSource.manager, t.Node),
      "query builders": () => throughBuilders(t.dataSource, t.Node),
      "query builders by table name": () => throughBuilders(t.dataSource, "node"),
    }

    test.each(Object.keys(ways))("keep the tree through %s", async (way) => {
      const { R, A, B, X } = t.nodes
      const writes = await ways[way]()
      await writes.insert({ name: "N", code: "n", parent: A })
      await writes.insert([{ name: "S" }, { name: "O", parent: B }])
      await t.expectTree("R > [A > [X, N], B > [O]], S")
      const rows = [
        { name: "N", code: "n", parent: B },
        { name: "P", code: "p", parent: X },
      ]
      await writes.upsert(rows, ["code"])
      await writes.update(A.id, { parent: B })
      await expectCode(writes.update(R.id, { name: "renamed", parent: X }), "INVALID_MOVE")
      await writes.softDelete(A.id)
      await t.expectTree("R > [B > [O, N, (A) > [(X) > [(P)]]]], S")
      await writes.restore(A.id)
      expect((await writes.delete(X.id)).affected).toBe(1)
      await t.expectTree("R > [B > [O, N, A]], S")
      await writes.clear()
      await writes.insert({ name: "T" })
      await t.expectTree("T")
    })

    test("insert gives keys to its result and to its values", async () => {
      const rows: any[] = [{ name: "N", parent: t.nodes.B }, { name: "O" }]
      const { identifiers } = await t.tree.insert(rows)
      const stored = await t.tree.find({ where: { name: In(["N", "O"]) }, order: { name: "ASC" } })
      expect(identifiers).toEqual(stored.map(({ id }) => ({ id })))
      expect(rows.map(({ id }) => ({ id }))).toEqual(identifiers)
    })

    test("an insert with a list of columns, or one that is ignored", async () => {
      const { A, B } = t.nodes
      const into = (list?: string[]) => builder().insert().into(t.Node, list)
      await into(["name", "code"]).values({ name: "N", code: "n", parent: B }).execute()
      const rows = [
        { name: "ignored", code: "n", parent: A },
        { name: "O", parent: A },
      ]
      await into().values(rows[0]).orIgnore().updateEntity(false).execute()
      await into().values(rows).orIgnore().updateEntity(false).execute()
      await t.expectTree("R > [A > [X, O], B > [N]]")
    })

    test("an upsert keeps a parent that it omits, and cannot make a cycle", async () => {
      await t.tree.update(t.nodes.A.id, { code: "a" })
      await t.tree.upsert({ code: "a", name: "C" }, ["code"])
      const cycle = [
        { code: "n", name: "N", parent: t.nodes.B },
        { code: "a", name: "D", parent: t.nodes.X },
      ]
      await expectCode(t.tree.upsert(cycle, ["code"]), "INVALID_MOVE")
      await t.expectTree("R > [C > [X], B]")
    })

    test("an upsert that hits a unique key unknown to the entity is refused", async () => {
      await t.dataSource.query(
        db.database === "postgres"
          ? "ALTER TABLE node ADD CONSTRAINT by_name UNIQUE (name)"
          : `CREATE UNIQUE INDEX by_name ON node (name${db.database === "sqlite" ? " COLLATE NOCASE" : ""})`,
      )
      try {
        const row = { name: db.database === "postgres" ? "A" : "a", parent: t.nodes.B }
        const target = db.database === "postgres" ? "by_name" : ["name"]
        const upsert = builder().insert().into(t.Node).values(row).updateEntity(false)
        const attempt = upsert.orUpdate(["parentId"], db.database === "mariadb" ? [] : target)
        await expectCode(attempt.execute(), "UNSAFE_WRITE")
        await t.expectTree(initial)
      } finally {
        const drop = db.database === "sqlite" ? "DROP INDEX" : "ALTER TABLE node DROP CONSTRAINT"
        await t.dataSource.query(`${drop} by_name`)
      }
    })

    test("a conflict clause cannot overwrite bounds, and may spell columns in any case", async () => {
      await t.tree.update(t.nodes.A.id, { code: "a" })
      const overwrite = db.database === "postgres" ? ["parentId", "lft"] : ["PARENTID", "LFT"]
      const values = { code: "a", name: "A", parent: t.nodes.B }
      await builder().insert().into(t.Node).values(values).orUpdate(overwrite, ["code"]).execute()
      await t.expectTree("R > [B > [A > [X]]]")
    })

    test("rows that move together keep their order", async () => {
      await t.plant("N, O", { before: t.nodes.A })
      const { affected } = await t.tree.update(
        { name: In(["A", "N", "O"]) },
        { parent: t.nodes.B.id },
      )
      expect(affected).toBe(3)
      await t.expectTree("R > [B > [N, O, A > [X]]]")
    })

    test("a parent computed in SQL, and increment", async () => {
      const { A, B, X } = t.nodes
      await t.tree.increment({ id: X.id }, "parent.id", B.id - A.id)
      await t.expectTree("R > [A, B > [X]]")
      await t.tree.update(B.id, { parent: () => String(A.id) })
      await expectCode(t.tree.update(A.id, { parent: () => "id" }), "INVALID_MOVE")
      await t.expectTree("R > [A > [B > [X]]]")
    })

    testIf(hasUpdateAll)("updateAll and deleteAll", async () => {
      await expectCode(t.tree.updateAll({ parent: t.nodes.B }), "INVALID_MOVE")
      await t.tree.updateAll({ parent: null })
      await t.expectTree("R, A, X, B")
      await t.tree.update(t.nodes.X.id, { parent: t.nodes.B })
      expect((await t.tree.deleteAll()).affected).toBe(4)
      await t.expectTree("")
    })

    test("the relation query builder", async () => {
      const { R, A, B, X } = t.nodes
      const relation = (name: string, node: any) => builder().relation(t.Node, name).of(node)
      await relation("parent", A).set(B)
      await relation("children", R).add(X.id)
      await t.expectTree("R > [B > [A], X]")
      await relation("children", R).addAndRemove(A, B)
      await expectCode(relation("children", X).add(R), "INVALID_MOVE")
      await t.expectTree("R > [X, A], B")
    })

    test("a condition that matches nothing changes nothing", async () => {
      const none = { name: "none" }
      const results = [
        await t.tree.update(none, { parent: t.nodes.B }),
        await t.tree.delete(none),
        await t.tree.softDelete(none),
        await t.tree.restore(none),
      ]
      expect(results.map(({ affected }) => affected)).toEqual([0, 0, 0, 0])
      await t.expectTree(initial)
    })

    test("a condition is judged before the subtree goes", async () => {
      const parentId = t.dataSource.driver.escape("parentId")
      const hasChildX = `id IN (SELECT ${parentId} FROM node WHERE name = :name)`
      await builder().delete().from(t.Node).where(hasChildX, { name: "X" }).execute()
      await t.expectTree("R > [B]")
    })

    test("criteria with thousands of keys", async () => {
      const { A, B } = t.nodes
      await t.plant(numbered("n", 1100).join(), { parent: B })
      const ids = (await t.tree.findBy({ name: Like("n%") })).map(({ id }) => id)
      const absent = Array.from({ length: 33_000 }, (_, index) => -1 - index)
      expect((await t.tree.softDelete(ids)).affected).toBe(1100)
      expect((await t.tree.restore({ deletedAt: Not(IsNull()) })).affected).toBe(1100)
      expect((await t.tree.update(ids, { parent: B, hits: 1 })).affected).toBe(1100)
      expect((await t.tree.delete([...absent, ...ids, A.id])).affected).toBe(1101)
      await t.expectTree("R > [B]")
    })

    test("one builder can run twice at once", async () => {
      const { id } = t.nodes.A
      const count = builder()
        .update(t.Node)
        .set({ hits: () => "hits + 1" })
        .where({ id })
      await Promise.all([count.execute(), count.execute()])
      await count.execute()
      expect((await t.tree.findOneByOrFail({ id })).hits).toBe(3)
    })

    test("what cannot be followed is refused before anything is written", async () => {
      const { A, B } = t.nodes
      const qualified = { sqlite: "NODE", postgres: "public.node", mariadb: "" }[db.database]
      const table = qualified || `${db.options().database}.node`
      const insert = (): any => builder().insert().into(t.Node, ["name"])
      const names = builder().select("source.name").from(t.Node, "source")
      const wipe = builder().delete().from(t.Node)
      const refused = [
        () => t.tree.upsert({ name: "N", code: () => "'n'", parent: B }, ["code"]),
        () => t.tree.update(A.id, { "parent.id": B.id }),
        () => t.tree.insert({ name: "N", parent: () => String(B.id) }),
        () => builder().update(table).set({ parentId: B.id }).execute(),
        () => builder().insert().into(table).values({ name: "N" }).execute(),
        () => builder().delete().from(table).execute(),
        () => wipe.clone().addCommonTableExpression("DELETE FROM other", "gone").execute(),
        async () => names.clone().addCommonTableExpression(wipe, "gone").getRawMany(),
        () =>
          insert().valuesFromSelect
            ? insert().valuesFromSelect(names).execute()
            : insert().values({ name: "N" }).onConflict("(id) DO UPDATE SET lft = 1").execute(),
      ]
      for (const write of refused) {
        const statements = await t.statements(() => expectCode(write(), "UNSAFE_WRITE"))
        expect(
          statements.filter((text) => /^(INSERT|UPDATE|DELETE)(?!.*_lock)/.test(text)),
        ).toEqual([])
      }
      await builder().update(table).set({ name: "C" }).where(`id = ${A.id}`).execute()
      await t.expectTree("R > [C > [X], B]")
    })
  })

  describe.each([
    ["detach", "R > [B], X"],
    ["promote", "R > [X, B]"],
  ] as const)("with onRemove: %s", (onRemove, expected) => {
    const t = useTree(db, { numbering, onRemove }, initial)

    test("delete finds its row although the rule moves rows first", async () => {
      await t.tree.delete({ name: "A", parent: { id: t.nodes.R.id } })
      await t.expectTree(expected)
    })
  })

  describe("without a foreign key", () => {
    const parentRelation = { createForeignKeyConstraints: false }
    const t = useTree(db, { numbering, parentRelation }, initial)

    test("a key that children point at cannot change", async () => {
      await expectCode(t.tree.update(t.nodes.A.id, { id: 999 }), "UNSAFE_WRITE")
      await t.expectTree(initial)
    })
  })

  describe("with scopes", () => {
    const t = useTree(db, { numbering, columns, softDelete: true, scope: "menu" })
    beforeEach(async () => {
      await t.plant(initial, { parent: null, scope: { menu: "a" } })
      await t.plant("S > [Y]", { parent: null, scope: { menu: "b" } })
    })

    test("one statement reaches several lines", async () => {
      const { B, Y } = t.nodes
      await t.tree.insert([
        { name: "N", parent: B },
        { name: "O", parent: Y },
        { name: "T", menu: "c" },
        { name: "U" },
      ])
      await t.tree.softDelete({ name: In(["B", "Y"]) })
      await t.expectTree("R > [A > [X], (B) > [(N)]] | S > [(Y) > [(O)]] | T | U")
      await t.tree.restore([B.id, Y.id])
      await t.tree.delete({ name: In(["A", "O", "U"]) })
      await t.expectTree("R > [B > [N]] | S > [Y] | T")
      await t.tree.clear()
      await t.expectTree("")
    })

    test("a scope changes with the parent, or on a root, and the subtree follows", async () => {
      const { A, S, Y } = t.nodes
      await t.tree.update(A.id, { parent: Y, menu: "b", code: "a" })
      await t.expectTree("R > [B] | S > [Y > [A > [X]]]")
      await t.tree.upsert({ code: "a", name: "A", parent: null, menu: "c" }, ["code"])
      await t.tree.update(S.id, { menu: "a" })
      await t.expectTree("R > [B], S > [Y] | A > [X]")
      await t.tree.update({ menu: "a" }, { menu: "c" })
      await t.expectTree("A > [X], R > [B], S > [Y]")
    })

    test("a scope that contradicts the parent's is refused", async () => {
      const { A, Y } = t.nodes
      const stray = { name: "N", parent: Y, menu: "a" }
      await expectCode(t.tree.insert({ ...stray }), "SCOPE_MISMATCH")
      await expectCode(t.tree.insert([{ name: "O" }, { ...stray }]), "SCOPE_MISMATCH")
      await expectCode(t.tree.upsert({ ...stray, code: "n" }, ["code"]), "SCOPE_MISMATCH")
      await expectCode(t.tree.update(A.id, { menu: "b" }), "SCOPE_MISMATCH")
      await expectCode(t.tree.update(A.id, { parent: Y }), "SCOPE_MISMATCH")
      await t.expectTree(`${initial} | S > [Y]`)
    })
  })
})
