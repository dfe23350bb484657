import { Index, type ColumnOptions } from "typeorm"
import type { Numbering, TestDatabase } from "../support/databases"
import { openTree, type NodeOptions } from "../support/fixtures"
import { readRows } from "../support/stored-tree"

/** A tree whose `url` is made from `name`. It is NOT NULL, and unique within the scope. */
export async function openPaths(
  db: TestDatabase,
  numbering: Numbering,
  text: string,
  { url, ...options }: NodeOptions & { url?: ColumnOptions } = {},
) {
  const fixture = await openTree(
    db,
    {
      numbering,
      path: { property: "url", from: "name" },
      decorate: (Node) => Index([...[options.scope ?? []].flat(), "url"], { unique: true })(Node),
      ...options,
      columns: {
        url: { type: "varchar", length: 200, ...url },
        code: { type: "integer", nullable: true, unique: true },
        ...options.columns,
      },
    },
    text,
  )
  /** Has the checker and `verify` agree, and compares the paths in tree order. */
  const expectPaths = async (...expected: string[]) => {
    await fixture.expectTree(await fixture.stored())
    const rows = await readRows(fixture.dataSource, "node")
    rows.sort((a, b) => String(a.menu).localeCompare(b.menu) || a.lft - b.lft)
    expect(rows.map((row) => row.url)).toEqual(expected)
  }
  const at = (path: string, where = {}) => fixture.tree.findOneByOrFail({ url: path, ...where })
  /** On PostgreSQL, TypeORM leaves a generated key out of an upsert. */
  const upsert = async (...rows: any[]) => {
    await fixture.dataSource.query("UPDATE node SET code = id")
    await fixture.tree.upsert(
      rows.map(({ id, ...row }) => ({ ...row, code: id })),
      ["code"],
    )
  }
  return { ...fixture, expectPaths, at, upsert }
}
