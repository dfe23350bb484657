// The database may store or compare otherwise than predicted. The tree follows it, or refuses.
import { EntitySchema, In, type DataSource } from "typeorm"
import { getNestedSetRepository, NestedSet } from "typeorm-nested-set"
import { describeTrees, isMysql } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { checkRows, checkStoredTree, readRows } from "../support/stored-tree"
import { holdTransaction, untilWaiting } from "../support/shared-tree"

describeTrees("what the database stores", (db, numbering) => {
  const on = (...databases: string[]) => (databases.includes(db.database) ? test : () => undefined)

  async function openWithKey(id: object) {
    const schema = new EntitySchema<any>({
      name: "node",
      columns: { id: { ...id, primary: true } as any, name: { type: String } },
      relations: { parent: { type: "many-to-one", target: "node" } },
    })
    NestedSet({ numbering })(schema)
    const dataSource = await db.open([schema])
    const stored = () => checkStoredTree(dataSource, { table: "node", numbering })
    return { dataSource, tree: getNestedSetRepository<any>(dataSource, schema), stored }
  }

  describe("with spellings of a scope that its collation holds equal", () => {
    // The released lock name tells the servers' two apart.
    const [one, two, collation] = {
      sqlite: ["main", "MAIN", "NOCASE"],
      postgres: ["Søren", "soren", "loose"],
      mariadb: ["Æsir", "aesir", isMysql(db) ? "utf8mb4_0900_ai_ci" : "utf8mb4_uca1400_ai_ci"],
    }[db.database]

    async function open() {
      if (db.database === "postgres") {
        await (
          await db.connect([])
        ).query(`CREATE COLLATION IF NOT EXISTS loose
          (provider = icu, locale = 'und-u-ks-level1', deterministic = false)`)
      }
      const charset = db.database === "mariadb" ? "utf8mb4" : undefined
      const columns = { menu: { type: "varchar", collation, charset } } as const
      const fixture = await openTree(db, { numbering, scope: "menu", columns })
      const stored = async () => {
        const rows = await readRows(fixture.dataSource, "node")
        for (const row of rows) row.name += row.menu === two ? "2" : ""
        return checkRows(rows, { table: "node", numbering })
      }
      return { ...fixture, stored }
    }

    test("all rows are one tree, and keep their spelling", async () => {
      const { tree, stored } = await open()
      const [R, S] = await tree.save(
        [one, two, one, two].map((menu, index) => ({ name: "RSTU"[index], menu })),
      )
      const A = await tree.save({ name: "A", menu: two, parent: R })
      await tree.insert([one, two].map((menu, index) => ({ name: "XY"[index], menu, parent: A })))
      expect(await stored()).toBe("R > [A2 > [X, Y2]], S2, T, U2")
      await tree.move(A.id, { parent: S })
      await tree.delete({ name: In(["R", "Y", "U"]) })
      expect(await stored()).toBe("S2 > [A2 > [X]], T")
      await tree.update({ menu: two }, { menu: two })
      await tree.save({ id: A.id, menu: one })
      expect(await stored()).toBe("S2 > [A > [X2]], T2")
    })

    on("postgres", "mariadb")("they share a lock", async () => {
      const { dataSource, Node, tree, stored } = await open()
      const commit = await holdTransaction(dataSource, (manager) =>
        manager.save(Node, { name: "R", menu: one }),
      )
      const waiting = tree.save({ name: "S", menu: two })
      await untilWaiting(dataSource)
      await commit()
      await waiting
      expect(await stored()).toBe("R, S2")
    })
  })

  on("postgres", "mariadb")(
    "a scope that is rounded puts its root in the stored scope",
    async () => {
      const columns = { menu: { type: "decimal", precision: 4, scale: 1 } } as const
      const { tree, expectTree } = await openTree(db, { numbering, scope: "menu", columns })
      await tree.save({ name: "R", menu: "1.5" })
      await tree.save({ name: "S", menu: "1.54" })
      await tree.insert({ name: "T", menu: "1.46" })
      await expectTree("R, S, T")
      await expectCode(tree.insertTree([{ name: "U", menu: "1.52" }]), "UNSAFE_WRITE")
      await tree.insertTree([{ name: "U", menu: "1.50" }])
      await expectTree("R, S, T, U")
    },
  )

  /** Makes each INSERT of a row named `odd` store something else in a column. */
  async function addTrigger(source: DataSource, column: string, value: string) {
    const name = source.driver.escape(column)
    const statements = {
      sqlite: [
        `CREATE TRIGGER odd AFTER INSERT ON node WHEN NEW.name = 'odd' BEGIN
        UPDATE node SET ${name} = ${value} WHERE id = NEW.id; END`,
      ],
      postgres: [
        `CREATE OR REPLACE FUNCTION odd() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        IF NEW.name = 'odd' THEN NEW.${name} := ${value}; END IF; RETURN NEW; END $$`,
        "CREATE TRIGGER odd BEFORE INSERT ON node FOR EACH ROW EXECUTE FUNCTION odd()",
      ],
      mariadb: [
        `CREATE TRIGGER odd BEFORE INSERT ON node FOR EACH ROW
        SET NEW.${name} = IF(NEW.name = 'odd', ${value}, NEW.${name})`,
      ],
    }
    for (const statement of statements[db.database]) await source.query(statement)
  }

  test("a trigger that sets the scope is followed", async () => {
    const { dataSource, tree, expectTree } = await openTree(db, { numbering, scope: "menu" })
    await tree.save({ name: "R", menu: "a" })
    await addTrigger(dataSource, "menu", "'a'")
    await tree.save({ name: "odd" })
    await tree.insert([
      { name: "S", menu: "b" },
      { name: "odd", menu: "b" },
    ])
    await expectTree("R, odd, odd | S")
  })

  test("a trigger that sets the parent is followed, or refused", async () => {
    const { dataSource, tree, nodes, expectTree } = await openTree(db, { numbering }, "R > [A, B]")
    await addTrigger(dataSource, "parentId", nodes.B.id)
    await tree.save({ name: "odd" })
    await tree.save({ name: "N", parent: nodes.A })
    await expectCode(tree.save({ name: "odd", parent: nodes.A }), "UNSAFE_WRITE")
    await expectCode(tree.insertTree([{ name: "O", children: [{ name: "odd" }] }]), "UNSAFE_WRITE")
    await expectTree("R > [A > [N], B > [odd]]")
  })

  on("sqlite", "postgres")(
    "a trigger that skips a row fails each write that needs it",
    async () => {
      const options = {
        numbering,
        softDelete: true,
        parentRelation: { createForeignKeyConstraints: false },
      }
      const { dataSource, tree, nodes, expectTree } = await openTree(
        db,
        options,
        "R > [A > [X], B]",
      )
      const isPostgres = db.database === "postgres"
      if (isPostgres)
        await dataSource.query(
          "CREATE OR REPLACE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$",
        )
      for (const verb of ["UPDATE", "DELETE"]) {
        await dataSource.query(`CREATE TRIGGER skip_${verb} BEFORE ${verb} ON node FOR EACH ROW
        WHEN (OLD.name = 'X') ${isPostgres ? "EXECUTE FUNCTION skip()" : "BEGIN SELECT RAISE(IGNORE); END"}`)
      }
      const { A, B, X } = nodes
      for (const { id } of [A, X]) {
        await expectCode(tree.save({ id, parent: B }), "UNSAFE_WRITE")
        await expectCode(tree.move(id, { parent: B }), "UNSAFE_WRITE")
        await expectCode(tree.delete(id), "UNSAFE_WRITE")
      }
      await expectCode(tree.softDelete(A.id), "UNSAFE_WRITE")
      await expectTree("R > [A > [X], B]")
    },
  )

  on("postgres")("a row policy that skips a row fails the write", async () => {
    const { dataSource, Node, nodes, expectTree } = await openTree(
      db,
      { numbering },
      "R > [A > [X], B]",
    )
    // A role that every server has, since roles outlive a scratch database.
    await dataSource.query(`GRANT ALL ON ALL TABLES IN SCHEMA public TO pg_monitor;
      ALTER TABLE node ENABLE ROW LEVEL SECURITY;
      CREATE POLICY reads ON node FOR SELECT USING (true);
      CREATE POLICY changes ON node FOR UPDATE USING (name <> 'X');
      CREATE POLICY removes ON node FOR DELETE USING (name <> 'X')`)
    await dataSource.transaction(async (manager) => {
      await manager.query("SET LOCAL ROLE pg_monitor")
      await expectCode(manager.update(Node, nodes.A.id, { parent: nodes.B }), "UNSAFE_WRITE")
      await expectCode(manager.delete(Node, nodes.A.id), "UNSAFE_WRITE")
    })
    await expectTree("R > [A > [X], B]")
  })

  on("mariadb")("a table that cannot roll back is refused with the remedy", async () => {
    const options = { numbering, parentRelation: { createForeignKeyConstraints: false } }
    const { dataSource, tree, expectTree } = await openTree(db, options, "R")
    for (const [table, engine] of [
      ["node", isMysql(db) ? "MEMORY" : "Aria"],
      ["nested_set_lock", "MyISAM"],
    ]) {
      await dataSource.query(`ALTER TABLE ${table} ENGINE = ${engine}`)
      const error = await tree.save({ name: "N" }).catch((refusal) => refusal)
      expect(error.code).toBe("INVALID_MAPPING")
      await dataSource.query(error.message.split("Run: ")[1])
    }
    await tree.save({ name: "S" })
    await expectTree("R, S")
  })

  test("keys beyond 2^53 name their own rows", async () => {
    const { dataSource, tree } = await openWithKey({ type: "bigint" })
    const [R, A, B, X] = [0, 1, 2, 3].map((offset) => ({ id: String(2n ** 60n + BigInt(offset)) }))
    await tree.insert([
      { ...R, name: "R" },
      { ...A, name: "A", parent: R },
      { ...B, name: "B", parent: R },
    ])
    await tree.insert({ ...X, name: "X", parent: A })
    await tree.update({ name: "X" }, { parent: B })
    await tree.move(B.id, { before: A.id })
    await tree.delete({ name: "A" })
    const text = (name: string) =>
      `CAST(${dataSource.driver.escape(name)} AS char(30)) AS ${dataSource.driver.escape(name)}`
    const rows = await dataSource.query(
      `SELECT ${text("id")}, ${text("parentId")}, name, lft, rgt, depth FROM node`,
    )
    expect(checkRows(rows, { table: "node", numbering })).toBe("R > [B > [X]]")
  })

  test("a parent whose key is a value object is stored", async () => {
    const transformer = {
      to: (key: any) => key?.text ?? key,
      from: (text: string) => text && { text },
    }
    const { tree, stored } = await openWithKey({ type: "varchar", length: 10, transformer })
    const node = (name: string) => ({ id: { text: name }, name })
    await tree.save([node("R"), node("S"), node("T")])
    await tree.save({ ...node("S"), parent: node("R") })
    await tree.update({ name: "T" }, { parent: node("S") })
    expect(await stored()).toBe("R > [S > [T]]")
  })

  test("a key that changes along with the parent is followed", async () => {
    const { tree, stored } = await openWithKey({ type: "varchar", length: 10 })
    await tree.insert(["R", "S"].map((id) => ({ id, name: id })))
    await tree.insert({ id: "R-x", name: "X", parent: { id: "R" } })
    await tree.update("R-x", { id: "S-x", parent: { id: "S" } })
    await expectCode(tree.update("S-x", { id: () => "'x'", parent: { id: "R" } }), "UNSAFE_WRITE")
    expect(await stored()).toBe("R, S > [X]")
  })

  test("no row is deleted or hidden by bounds that its parent contradicts", async () => {
    const options = { numbering, softDelete: true }
    const { dataSource, tree, nodes, expectTree } = await openTree(
      db,
      options,
      "R > [A > [X, Y], B > [Z]]",
    )
    const { A, B, X } = nodes
    await dataSource.query(
      `UPDATE node SET ${dataSource.driver.escape("parentId")} = ${B.id} WHERE id = ${X.id}`,
    )
    for (const { id } of [A, B])
      for (const remove of [
        () => tree.delete(id),
        () => tree.remove({ id }),
        () => tree.softDelete(id),
      ])
        await expect(remove()).rejects.toMatchObject({
          code: "BROKEN_TREE",
          problems: [{ ids: [X.id] }],
        })
    await tree.rebuild()
    await tree.delete(A.id)
    await expectTree("R > [B > [X, Z]]")
  })
})
