import { createHash } from "node:crypto"
import { describeDatabases, isMysql } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { readRows } from "../support/stored-tree"

const nameOf = (identity: string) =>
  createHash("sha256").update(identity).digest("hex").slice(0, 40)

describeDatabases("the lock table", (db) => {
  // Releases that run side by side must agree on these, or they would not exclude each other.
  test.each([
    [undefined, [{}, {}], { "[]": 2 }],
    [
      "menu",
      [{ menu: "Café " }, { menu: "cafe" }, { menu: "07" }, { menu: null }],
      { '["CAFE"]': 2, '["7"]': 1, '["\\u0000"]': 1 },
    ],
  ])("keeps its stored format with the scope %s", async (scope, roots, versions) => {
    const { dataSource, tree } = await openTree(db, { scope })
    for (const root of roots) await tree.save({ name: "R", ...root })
    const rows = await readRows(dataSource, "nested_set_lock")
    const expected = Object.entries(db.database === "sqlite" ? {} : versions)
    const stored = Object.fromEntries(rows.map(({ name, version }) => [name, Number(version)]))
    expect(stored).toMatchObject(
      Object.fromEntries(expected.map(([line, version]) => [nameOf(`node\0${line}`), version])),
    )
    // There the collation gives each scope a second name.
    const names = expected.length * (scope && db.database === "mariadb" ? 2 : 1)
    // MySQL's default collation counts a trailing space.
    expect(rows).toHaveLength(names + (scope && isMysql(db) ? 1 : 0))
  })

  test("may be emptied, and is missed by name", async () => {
    const { dataSource, tree, expectTree } = await openTree(db, {}, "R")
    await dataSource.query("DELETE FROM nested_set_lock")
    await tree.save({ name: "S" })
    await dataSource.query("DROP TABLE nested_set_lock")
    const attempt = tree.save({ name: "T" })
    await expectCode(attempt, "INVALID_MAPPING")
    await expect(attempt).rejects.toThrow("nested_set_lock")
    await expectTree("R, S")
  })
})
