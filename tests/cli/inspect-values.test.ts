import { findTreeTables } from "../../src/cli/inspect/inspect-table"
import { describeDatabases } from "../support/databases"
import { format } from "../support/notation"
import { adoptUnharmed, openWith, useInspect } from "./inspecting"

const inspect = useInspect()

type Values = Record<string, (number | string | null)[]>

// A > [B > [C], D], E
const parent_id = [null, 1, 2, 1, null]
const [lft, rgt] = [
  [1, 2, 3, 6, 9],
  [8, 5, 4, 7, 10],
]
const apart = { lft: [1, 2, 3, 6, 1], rgt: [8, 5, 4, 7, 2] }
const rootKeys = [1, 1, 1, 1, 5]
const ordinals = [1, 1, 1, 1, 2]
const slug = ["a", "b", "c", "d", "e"]
const same = (value: number | null) => Array(5).fill(value)
const byRootKey = (property: string) => ({ property, holds: "rootKey" })

/** The title, the columns, the options, and what the notes must say. */
const tables: [string, Values, object, RegExp?][] = [
  [
    "a parent that was never filled",
    { parent_id: same(null), lft, rgt, depth: [0, 1, 2, 1, 0] },
    {},
    /--from bounds/,
  ],
  [
    "a path of keys",
    { parent_id, lineage: ["1", "1-2", "1-2-3", "1-4", "5"] },
    { path: { property: "lineage", from: "id", separator: "-" } },
  ],
  [
    "no bounds in spans that are odd by chance",
    { parent_id, since: [1, 4, 7, 20, 41], until: [40, 19, 8, 33, 60] },
    {},
    /set left: "since"/,
  ],
  ["no parent in a depth", { lft, rgt, depth: [0, 1, 2, 1, 0] }, {}, /--from bounds/],
  [
    "bounds under any names",
    { parent_id, z: lft, y: rgt },
    { left: "z", right: "y", depth: false },
  ],
  [
    "bounds under each other's names",
    { parent_id, lft: rgt, rgt: lft },
    { left: "rgt", right: "lft", depth: false },
  ],
  [
    "bounds and no parent",
    { l: lft, r: rgt, n: [1, 2, 3, 2, 1] },
    { left: "l", right: "r", depth: "n", rootDepth: 1 },
    /--from bounds/,
  ],
  [
    "a parent under any name",
    { lft, rgt, pid: [0, 1, 2, 1, 0] },
    { depth: false, rootParent: 0 },
    /verify/,
  ],
  [
    "named bounds with gaps",
    { parent_id, lft: [10, 20, 30, 60, 90], rgt: [80, 50, 40, 70, 100] },
    { depth: false },
  ],
  [
    "bounds that were never filled",
    { parent_id, lft: same(0), rgt: same(0), depth: same(0) },
    {},
    /no bounds.*rebuild"/,
  ],
  [
    "bounds that a move by SQL left behind",
    { parent_id: [null, 1, 2, 5, null], z: lft, y: rgt },
    { left: "z", right: "y", depth: false },
    /disagree.*rebuild"/,
  ],
  [
    "filled bounds before empty ones",
    { parent_id, lft: same(null), rgt: same(null), z: lft, y: rgt },
    { left: "z", right: "y", depth: false },
    /"lft" and "rgt" will not be kept/,
  ],
  [
    "no bounds in margins",
    { parent_id, margin_left: [1, 1, 0, 3, 2], margin_right: [2, 2, 1, 4, 5] },
    {},
  ],
  [
    "no bounds in other values under their names",
    { parent_id, lft: [5, 7, 7, 2, 3], rgt: [5, 3, 7, 1, 9] },
    { left: "lft2", right: "rgt2" },
    /"lft" and "rgt" will not be kept/,
  ],
  [
    "no bounds in spans of pages",
    { parent_id, first: [1, 3, 4, 20, 41], last: [40, 18, 9, 33, 60] },
    {},
    /set left: "first", right: "last"/,
  ],
  ["a depth under any name", { parent_id, tier: [1, 2, 3, 2, 1] }, { depth: "tier", rootDepth: 1 }],
  [
    "a depth with one wrong value",
    { parent_id, lft, rgt, level: [0, 1, 2, 5, 0] },
    { depth: "level" },
  ],
  [
    "no depth in a level of access",
    { parent_id, lft, rgt, level: [3, 1, 1, 2, 1] },
    { depth: false },
    /"level" will not be kept/,
  ],
  [
    "no depth in a flag",
    { parent_id: [null, 1, 1, 5, null], kind: [0, 1, 1, 1, 0] },
    {},
    /set depth: "kind"/,
  ],
  [
    "root keys under any name",
    { parent_id, ...apart, thread: rootKeys },
    { depth: false, treeId: byRootKey("thread") },
  ],
  [
    "root keys under the name of ordinals",
    { parent_id, ...apart, tree_id: rootKeys },
    { depth: false, treeId: byRootKey("treeId") },
  ],
  ["root keys without bounds", { parent_id, root_id: rootKeys }, { treeId: byRootKey("rootId") }],
  [
    "the key of the only root",
    {
      parent_id: [null, 1, 2, 1, 1],
      lft: [1, 2, 3, 6, 8],
      rgt: [10, 5, 4, 7, 9],
      site: same(1),
      root_id: same(1),
    },
    { depth: false, treeId: byRootKey("rootId") },
  ],
  [
    "no tree id in root keys beside one line of bounds",
    { parent_id, lft, rgt, root_id: rootKeys },
    { depth: false },
    /"root_id" will not be kept/,
  ],
  ["ordinals", { parent_id, ...apart, tree: ordinals }, { depth: false, treeId: "tree" }],
  [
    "a scope with one root each",
    { parent_id, ...apart, menu: ordinals },
    { depth: false, scope: "menu" },
    /scope was inferred/,
  ],
  [
    "a scope under the name of a tree id",
    {
      parent_id: [null, 1, null, null, null],
      lft: [1, 2, 5, 7, 1],
      rgt: [4, 3, 6, 8, 2],
      tree_id: ordinals,
    },
    { depth: false, scope: "treeId" },
  ],
  [
    "no scope in damage",
    { parent_id: same(null), lft: same(1), rgt: same(2) },
    { depth: false },
    /^Bounds repeat/,
  ],
  [
    "a path",
    { parent_id, slug, url: ["a", "a/b", "a/b/c", "a/d", "e"] },
    { path: { property: "url", from: "slug" } },
  ],
  [
    "a path of names",
    { parent_id, trail: ["A", "A > B", "A > B > C", "A > D", "E"] },
    { path: { property: "trail", from: "name", separator: " > " } },
  ],
  [
    "a path without its root",
    { parent_id, slug, path: ["", "b", "b/c", "d", ""] },
    {},
    /add path: \{ property: "path", from: "slug" \}\. That would change/,
  ],
  [
    "a path with a leading separator",
    { parent_id, slug, url: ["/a", "/a/b", "/a/b/c", "/a/d", "/e"] },
    {},
    /add path: \{ property: "url"/,
  ],
  [
    "a path with one value of its own",
    { parent_id, slug, url: ["a", "a/b", "a/b/c", "sale", "e"] },
    {},
    /add path: \{ property: "url"/,
  ],
]

describeDatabases("inspect goes by values", (db) => {
  function create(values: Values) {
    const columns = Object.entries({ name: [..."ABCDE"], ...values })
    const definitions = columns.map(
      ([name, [first]]) => `"${name}" ${typeof first === "string" ? "varchar(50)" : "integer"}`,
    )
    const rows = slug.map((_, row) => `(${columns.map(([, list]) => JSON.stringify(list[row]))})`)
    const quoted = (sql: string) => (db.database === "mariadb" ? sql.replaceAll('"', "`") : sql)
    return openWith(
      db,
      quoted(`CREATE TABLE things (id SERIAL, ${definitions})`),
      quoted(`INSERT INTO things (${columns.map(([name]) => `"${name}"`)}) VALUES `) +
        String(rows).replaceAll('"', "'"),
    )
  }

  it.each(tables)("and finds %s", async (...[, values, options, note]) => {
    const inspection = await inspect(await create(values))
    expect(inspection.options).toEqual(options)
    expect(inspection.warnings).toEqual([])
    if (note) expect(String(inspection.notes)).toMatch(note)
    else expect(String(inspection.notes)).not.toMatch(/will not be kept|disagree/)
  })

  it("and by names while there are no rows", async () => {
    const source = await openWith(
      db,
      `CREATE TABLE things (id SERIAL, id_parent integer NOT NULL, nleft integer, nright integer,
        level_depth integer, root_id integer, padding_left integer, padding_right integer)`,
    )
    expect((await inspect(source)).options).toEqual({
      ...{ left: "nleft", right: "nright", depth: "levelDepth", rootParent: 0 },
      treeId: byRootKey("rootId"),
    })
  })

  it("and takes no parent from a foreign key that the bounds contradict", async () => {
    const source = await openWith(
      db,
      `CREATE TABLE things (id SERIAL, name varchar(9), l integer, r integer, alias_of integer,
        FOREIGN KEY (alias_of) REFERENCES things (id))`,
      "INSERT INTO things (name, l, r, alias_of) VALUES ('A', 1, 6, NULL), ('B', 2, 3, NULL), ('C', 4, 5, 2)",
    )
    const inspection = await inspect(source)
    expect(inspection.notes[0]).toMatch(/contradict.*--parent/)
    const tree = await adoptUnharmed(db, source, inspection)
    expect(format(await tree.findTrees())).toBe("A > [B, C]")
  })

  it("and keeps another tool's bounds dense, though they look like ours", async () => {
    const source = await openWith(
      db,
      "CREATE TABLE nested_set_lock (name varchar(40) PRIMARY KEY, version bigint NOT NULL)",
      "CREATE TABLE things (id SERIAL, parent_id integer, lft bigint, rgt bigint)",
      "CREATE INDEX by_right ON things (rgt)",
      "INSERT INTO things (parent_id, lft, rgt) VALUES (NULL, 0, 3), (1, 1, 2)",
    )
    const { options, warnings } = await inspect(source)
    expect([options, warnings]).toEqual([{ numbering: "dense", depth: false, firstBound: 0 }, []])
  })

  it("when it lists the tables", async () => {
    const source = await create({ l: lft, r: rgt })
    await source.query("CREATE TABLE box (id integer PRIMARY KEY, w integer, h integer)")
    await source.query("INSERT INTO box VALUES (1, 1, 2), (2, 1, 4), (3, 2, 3), (4, 3, 9)")
    await source.query("CREATE TABLE page (page_id integer PRIMARY KEY, parent_page_id integer)")
    expect(await findTreeTables(source, {})).toEqual([
      { table: "page", layout: "adjacency list" },
      { table: "things", layout: "nested set" },
    ])
  })

  it("and takes a path over without changing it", async () => {
    const source = await create({ parent_id, slug, url: ["a", "a.b", "a.b.c", "a.d", "e"] })
    const tree = await adoptUnharmed(db, source, await inspect(source))
    await tree.move(2, { parent: 5 })
    expect(await tree.findOneBy({ url: "e.b.c" })).toMatchObject({ name: "C" })
  })

  it("and asks all rows of a large table for its scope", async () => {
    const digits = `(${[...Array(10).keys()].map((n) => `SELECT ${n} AS n`).join(" UNION ")})`
    const source = await openWith(
      db,
      "CREATE TABLE things (id integer PRIMARY KEY, parent_id integer, a integer, b integer, site integer)",
      "INSERT INTO things VALUES (1, NULL, 1, 20002, 7), (20000, NULL, 1, 2, 8)",
      `INSERT INTO things SELECT n + 2, 1, 2 * n + 2, 2 * n + 3, 7 FROM (
        SELECT a.n * 1000 + b.n * 100 + c.n * 10 + d.n AS n
        FROM ${digits} a, ${digits} b, ${digits} c, ${digits} d) numbers`,
    )
    expect((await inspect(source)).options).toEqual({
      left: "a",
      right: "b",
      depth: false,
      scope: "site",
    })
  })
})
