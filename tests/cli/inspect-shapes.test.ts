import { describeDatabases, isMysql } from "../support/databases"
import { format } from "../support/notation"
import { checkStoredTree } from "../support/stored-tree"
import { foreignTables, type ForeignTable } from "./foreign-tables"
import { adoptUnharmed, openWith, useInspect } from "./inspecting"

const inspect = useInspect()

describeDatabases("following inspect", (db) => {
  async function create({ key = "id SERIAL", columns, rows, indexes = [] }: ForeignTable) {
    const source = await openWith(
      db,
      "CREATE TABLE shop (id integer PRIMARY KEY)",
      "INSERT INTO shop VALUES (1), (2)",
      `CREATE TABLE things (${key}, name varchar(50) NOT NULL, ${columns})`,
      ...indexes.map((index) => index.replace(/(UNIQUE )?(\w+)/, "CREATE $1INDEX $2 ON things")),
    )
    const names = columns.split(/,\s+/).map((column) => column.split(" ")[0])
    const filled = names.slice(0, rows[0].split(",").length)
    const values = rows.map((row, index) => `('${"ABCDE"[index]}', ${row})`)
    await source.query(`INSERT INTO things (name, ${filled}) VALUES ${values}`)
    return source
  }

  it.each(Object.entries(foreignTables))("loses nothing of %s", async (_, foreign) => {
    const source = await create(foreign)
    const inspection = await inspect(source)
    expect(inspection).toMatchObject({ layout: foreign.layout, entity: "Thing" })
    // SQLite's keys are all of one type.
    const isRelation = db.database === "sqlite" && foreign.columns.match(/^parent_id (integer|BIG)/)
    expect(inspection.options).toEqual({
      ...foreign.options,
      ...(isRelation && { parent: undefined }),
      ...(foreign.hasPlainKey &&
        db.database === "mariadb" &&
        !isMysql(db) && { onRemove: "cascade" }),
    })
    const stale = inspection.notes.flatMap(
      (note) => /"(\w+)" will not be kept/.exec(note)?.[1] ?? [],
    )
    expect(stale).toEqual(foreign.stale ?? [])

    const tree = await adoptUnharmed(db, source, inspection)
    for (const change of foreign.refuses ?? []) {
      await expect(tree.query(`UPDATE things SET ${change}`)).rejects.toThrow(
        /constraint|duplicate|range/i,
      )
    }
    const [a, b, c, d] = await tree.findDescendants(await tree.findOneByOrFail({ name: "A" }))
    const f = await tree.insertAt({ name: "F" }, { parent: c })
    await tree.move(b, { parent: d })
    expect(format([await tree.findDescendantsTree(a)])).toBe("A > [D > [B > [C > [F]]]]")
    await tree.move(f, { parent: a })
    await tree.removeNode(b, { onRemove: "cascade" })
    const layout = { table: "things", numbering: "dense", parent: "parent_id" } as const
    expect(await checkStoredTree(tree.manager, { ...layout, ...foreign.stored })).toMatch(
      /^A > \[D, F\](,| \|) E$/,
    )
  })
})
