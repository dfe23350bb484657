import { describeDatabases } from "../support/databases"
import { expectCode, openTree, type Fixture } from "../support/fixtures"
import { sqlOn } from "./sql"

describeDatabases("verify with rules", (db) => {
  async function problemsIn({ tree, nodes }: Fixture, options = {}) {
    expect(await tree.verify()).toEqual({ ok: true, problems: [] })
    const nameOf = (id: unknown) => Object.keys(nodes).find((name) => nodes[name].id === id)
    const { ok, problems } = await tree.verify({ rules: true, ...options })
    expect(ok).toBe(problems.length === 0)
    return problems.map(({ kind, ids }) => `${kind} ${ids.map(nameOf).sort().join("")}`).sort()
  }

  test.each([{}, { treeId: "treeId" }])("finds siblings out of order, with %j", async (more) => {
    const options = { orderBy: { name: "DESC" }, ...more } as const
    const fixture = await openTree(db, options, "S > [C, B, A], R")
    expect(await problemsIn(fixture)).toEqual([])
    await sqlOn(fixture).update("A", { name: "B" })
    expect(await problemsIn(fixture)).toEqual([])
    await sqlOn(fixture).update("A", { name: "Z" })
    await sqlOn(fixture).update("R", { name: "T" })
    expect(await problemsIn(fixture)).toEqual(["wrong-order AB", "wrong-order RS"])
    await fixture.tree.rebuild()
    expect(await problemsIn(fixture)).toEqual([])
  })

  test("finds twins as the database compares them, in one family and one scope", async () => {
    const columns = { slug: { type: "varchar", nullable: true } } as const
    const options = { uniqueAmongSiblings: "slug", scope: "site", softDelete: true, columns }
    const fixture = await openTree(db, options)
    await fixture.plant("R > [A > [X], B, C, D, E], Q", { parent: null, scope: { site: "one" } })
    await fixture.plant("S", { parent: null, scope: { site: "two" } })
    await fixture.tree.softDelete(fixture.nodes.E.id)
    const sql = sqlOn(fixture)
    for (const name of "RSAXE") await sql.update(name, { slug: "a" })
    expect(await problemsIn(fixture)).toEqual([])
    for (const name of "BQ") await sql.update(name, { slug: "a" })
    await sql.update("C", { slug: "A" })
    const family = db.database === "mariadb" ? "ABC" : "AB"
    expect(await problemsIn(fixture)).toEqual([
      `duplicate-sibling ${family}`,
      "duplicate-sibling QR",
    ])
    expect(await problemsIn(fixture, { scope: { site: "two" } })).toEqual([])
  })

  test("finds rows beyond maxDepth", async () => {
    const fixture = await openTree(db, { maxDepth: 2, rootDepth: 1 }, "R > [A], S > [B]")
    expect(await problemsIn(fixture)).toEqual([])
    await sqlOn(fixture).move("S", "A")
    await fixture.tree.rebuild()
    expect(await problemsIn(fixture)).toEqual(["too-deep B", "too-deep S"])
  })

  test.each([
    ["cascade", ["under-hidden X"]],
    ["keep", []],
  ] as const)("finds visible rows under hidden ones with %s", async (onSoftRemove, expected) => {
    const fixture = await openTree(db, { softDelete: true, onSoftRemove }, "R > [A > [X > [Y]]]")
    await sqlOn(fixture).update("A", { deletedAt: "2020-01-01 00:00:00" })
    expect(await problemsIn(fixture)).toEqual(expected)
    await expectCode(fixture.tree.verify({ rules: "yes" as any }), "INVALID_INPUT")
  })
})
