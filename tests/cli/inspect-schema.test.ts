import { Column, Entity, PrimaryGeneratedColumn } from "typeorm"
import type { Database } from "../../ormconfig"
import { describeDatabases, isMysql } from "../support/databases"
import { readRows } from "../support/stored-tree"
import { adopt, adoptUnharmed, openWith, useInspect } from "./inspecting"
import { loadEntity } from "./printed-entities"
import { newDataSource, requires, useProject } from "./project"
import { storedSchema } from "./stored-schema"

const inspect = useInspect()
const project = useProject()

const bounds = "name varchar(9), lft integer, rgt integer"
const start = `CREATE TABLE things (id SERIAL, ${bounds}, parent_id integer`
const rows =
  "INSERT INTO things (name, lft, rgt, parent_id) VALUES ('A', 1, 4, NULL), ('B', 2, 3, '1')"

/** Tables with all that each database can declare and TypeORM can keep. */
const richTables: Record<Database, string[]> = {
  postgres: [
    "CREATE TYPE mood AS ENUM ('ok', 'it''s'); CREATE TYPE things_size_enum AS ENUM ('s')",
    "CREATE DOMAIN code AS varchar(7); CREATE SEQUENCE numbers",
    "CREATE SCHEMA IF NOT EXISTS crm; CREATE TABLE IF NOT EXISTS crm.shop (a int, b text, UNIQUE (a, b))",
    `CREATE TABLE things (id integer PRIMARY KEY DEFAULT nextval('numbers'), ${bounds}, parent_id integer,
      mood mood DEFAULT 'ok', moods mood[], size things_size_enum, code code, flag char, bits bit(3),
      token uuid DEFAULT gen_random_uuid() UNIQUE, counter bigserial, seen timestamptz DEFAULT now(),
      line integer GENERATED ALWAYS AS identity, day date DEFAULT CURRENT_DATE, due timestamp(3)
      DEFAULT now() + '1 day', tags varchar(5)[] DEFAULT '{}', data jsonb DEFAULT '{"a": 1}',
      rank integer DEFAULT -1, ratio numeric(5, 0) DEFAULT 0.5, note text DEFAULT 'a::b', span int4range,
      FOREIGN KEY (rank, flag) REFERENCES crm.shop (a, b) ON UPDATE CASCADE DEFERRABLE,
      UNIQUE (name, rank), CHECK (rank < 5 OR name IS NULL), EXCLUDE USING gist (span WITH &&))`,
    "COMMENT ON TABLE things IS 'All''s here'; COMMENT ON COLUMN things.id IS 'The key'",
    "CREATE INDEX by_pattern ON things (name varchar_pattern_ops)",
    "CREATE UNIQUE INDEX by_lower ON things (parent_id, lower(name))",
    "CREATE INDEX by_tags ON things USING gin (tags); CREATE INDEX newest ON things (seen DESC)",
    "CREATE UNIQUE INDEX one_open ON things (name) WHERE rank > 0",
    "CREATE INDEX covering ON things (lft) INCLUDE (name)",
  ],
  mariadb: [
    `${start}, size enum('s', 'l') DEFAULT 's', tags set('a', 'b') DEFAULT 'a,b', data json,
      flag bit(1) DEFAULT b'1', code int(4), ratio double(5, 2) DEFAULT -1.5, year year, hash binary(4),
      note varchar(9) DEFAULT 'it''s', body text, token uuid, day date DEFAULT '2020-01-02',
      changed timestamp(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3) ON UPDATE CURRENT_TIMESTAMP(3),
      UNIQUE KEY by_start (body(5)), KEY newest (changed DESC), FULLTEXT KEY words (body, note),
      UNIQUE (code), CONSTRAINT low CHECK (code < 5))
      COMMENT 'All''s here' CHARSET utf8mb4 COLLATE utf8mb4_unicode_ci`,
  ],
  sqlite: [
    `${start} CONSTRAINT [up] REFERENCES things ON DELETE CASCADE DEFERRABLE initially deferred,
      -- A comment, with CHECK (0) and a ' in it.
      "check" text DEFAULT 'a, (b' CHECK ("check" <> ')') /* UNIQUE */, \`unique\` int UNIQUE,
      day datetime DEFAULT (datetime('now')), ratio decimal(5, 2) DEFAULT -1.5, flag bool DEFAULT 0,
      CONSTRAINT 'pair' UNIQUE (name, day), CONSTRAINT low CHECK ((ratio < 5) AND (ratio > -5)))`,
    "CREATE UNIQUE INDEX one_open ON things (name) WHERE ratio > 0",
  ],
}

/** Tables that TypeORM cannot keep, each with the warnings for it. */
const harmedTables: Record<Database, [string[], RegExp[]][]> = {
  postgres: [
    [
      ["CREATE TABLE pair (a int)", `${start}, pair pair)`],
      [/^ALTER TABLE "things" DROP COLUMN "pair"$/],
    ],
    [[`${start}, twice integer GENERATED ALWAYS AS (id * 2) STORED)`], [/DROP COLUMN "twice"/]],
  ],
  mariadb: [[[`${start}, size enum('it''s', 'a,b'))`], [/^ALTER TABLE `things` CHANGE `size`/]]],
  sqlite: [
    [
      [
        `${start}, code text COLLATE NOCASE, slug text UNIQUE ON CONFLICT IGNORE, anything)`,
        "CREATE INDEX newest ON things (name DESC)",
        "CREATE TRIGGER audit AFTER DELETE ON things BEGIN SELECT 1; END",
      ],
      [
        /^DROP TABLE "things", .* collation of "code"/,
        /type of "anything"/,
        /index "newest"/,
        /trigger "audit"/,
        /ON CONFLICT IGNORE for "slug"/,
      ],
    ],
    [
      [`${start})`, "CREATE VIEW names AS SELECT name FROM things"],
      [/failed in a trial.*view names/],
    ],
  ],
}

describeDatabases("the entity that inspect prints", (db) => {
  it("keeps every kind of column, index and constraint", async () => {
    const statements = richTables[db.database].map((sql) =>
      // On MySQL, TypeORM cannot match a default that holds a quote.
      isMysql(db) ? sql.replace("uuid", "char(36) DEFAULT (uuid())").replace("it''s", "its") : sql,
    )
    const source = await openWith(db, ...statements, rows)
    const tree = await adoptUnharmed(db, source, await inspect(source))
    const { id } = await tree.save(tree.create({ name: "C", parent: { id: 2 } }))
    expect(await tree.findAncestors(id)).toMatchObject([{ id: 1 }, { id: 2 }, { id: 3 }])
    const refused = db.database === "sqlite" ? ["ratio = 9", `"check" = ')'`, '"unique" = 1'] : []
    for (const change of refused) {
      await expect(tree.query(`UPDATE things SET ${change}`)).rejects.toThrow(/constraint failed/)
    }
  })

  const guard = db.database === "mariadb" ? "" : "REFERENCES things (id) ON DELETE SET NULL"
  it.each([
    ["SERIAL", `bigint ${guard}`],
    ["BIGSERIAL", `smallint ${guard}`],
    ["SERIAL", "decimal(9, 0)"],
    ["SERIAL", "varchar(9)"],
  ])("keeps the parents of a key %s in a %s through a migration", async (key, type) => {
    const source = await openWith(
      db,
      `CREATE TABLE things (id ${key}, ${bounds}, parent_id ${type})`,
      rows,
    )
    const inspection = await inspect(source)
    const onRemove = type.includes("SET NULL") ? "detach" : undefined
    expect(inspection.options).toEqual({ parent: "parentId", depth: false, onRemove })
    expect(inspection.warnings).toEqual([])

    const schema = await storedSchema(source, db.database)
    const migrated = await db.connect([loadEntity(inspection.source)])
    const runner = migrated.createQueryRunner()
    await runner.beforeMigration()
    for (const { query } of (await migrated.driver.createSchemaBuilder().log()).upQueries)
      await runner.query(query)
    await runner.release()
    expect(await storedSchema(migrated, db.database)).toEqual(expect.arrayContaining(schema))
    expect((await readRows(migrated, "things")).map((row) => String(row.parent_id))).toEqual([
      "null",
      "1",
    ])

    const cannotWork = db.database === "postgres" && type.startsWith("varchar")
    expect(/cannot compare/.test(String(inspection.notes))).toBe(cannotWork)
    if (!cannotWork) {
      const tree = await adopt(db, inspection)
      await tree.insertAt({ name: "C" }, { parent: 2 })
      expect(await tree.findTrees()).toMatchObject([{ children: [{ children: [{ name: "C" }] }] }])
    }
  })

  it("keeps uuids in a column of text", async () => {
    const [a, b] = [crypto.randomUUID(), crypto.randomUUID()]
    const source = await openWith(
      db,
      "CREATE TABLE things (id char(36) PRIMARY KEY, name varchar(9), parent_id char(36))".replaceAll(
        "char(36)",
        db.database === "sqlite" ? "text" : "char(36)",
      ),
      `INSERT INTO things VALUES ('${a}', 'A', NULL), ('${b}', 'B', '${a}')`,
    )
    const inspection = await inspect(source)
    expect(inspection.source).toContain("// Give each new row its key")
    await adoptUnharmed(db, source, inspection)
  })

  it("keeps a computed column that TypeORM made", async () => {
    @Entity("things")
    class Made {
      @PrimaryGeneratedColumn() id!: number
      @Column("integer", { nullable: true }) parentId!: number
      @Column("integer", { default: 2 }) price!: number
      @Column("integer", { asExpression: "price*2", generatedType: "STORED", nullable: true })
      twice!: number
    }
    const source = await db.open([Made])
    await source.query("INSERT INTO things (price) VALUES (3)")
    await adoptUnharmed(db, source, await inspect(source))
  })

  it.each(harmedTables[db.database])(
    "begins with a warning for %j",
    async (statements, expected) => {
      const source = await openWith(db, ...statements, rows)
      const schema = await storedSchema(source, db.database)
      const sent = await db.statements(async () => {
        const { warnings, source: text } = await inspect(source)
        expect(warnings).toEqual(expected.map((pattern) => expect.stringMatching(pattern)))
        const [head] = text.replaceAll("\n// ", " ").split(' Table "things"')
        expect(head).toMatch(/^\/\/ WARNING/)
        for (const warning of warnings) expect(head).toContain(warning)
      })
      expect(sent.filter((sql) => !/^\s*(SELECT|PRAGMA \w+\()/.test(sql))).toEqual([])
      expect(await storedSchema(source, db.database)).toEqual(schema)
    },
  )

  it("warns of the unique index on bounds that it has to give up, as the command does", async () => {
    const source = await openWith(
      db,
      `${start})`,
      "CREATE UNIQUE INDEX by_left ON things (lft)",
      rows,
    )
    const inspection = await inspect(source)
    expect(inspection.warnings).toContainEqual(expect.stringMatching(/^DROP .*by_left/))
    await (await adopt(db, inspection)).insertAt({ name: "C" }, { parent: 1, index: 0 })

    await source.query("CREATE UNIQUE INDEX by_right ON things (rgt)")
    project().write({
      "db.js": `${requires}const Node = "none.js"\nmodule.exports = ${newDataSource(db.options())}`,
    })
    expect(await project().run("inspect -d db.js things")).toEqual({
      code: 0,
      stdout: expect.stringMatching(/^\/\/ WARNING.*\n\/\/ - DROP .*by_right/),
      stderr: expect.stringMatching(/^Read the \d warnings? at the top/),
    })
  })
})
