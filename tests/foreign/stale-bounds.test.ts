import { describeTrees } from "../support/databases"
import { expectCode, openTree, type Fixture } from "../support/fixtures"
import { readRows } from "../support/stored-tree"
import { sqlOn } from "./sql"

const initial = "R > [A > [X > [Y], W], B > [Z]]"
const noForeignKey = { createForeignKeyConstraints: false }

/** Each takes A and all below it away. */
const removals: Record<string, (fixture: Fixture) => Promise<unknown>> = {
  remove: ({ tree, nodes }) => tree.remove(nodes.A),
  delete: ({ tree }) => tree.delete({ name: "A" }),
  removeNode: ({ tree, nodes }) => tree.removeNode(nodes.A),
  softRemove: ({ tree, nodes }) => tree.softRemove(nodes.A),
  softDelete: ({ tree, nodes }) => tree.softDelete(nodes.A.id),
  batch: ({ tree, nodes }) => tree.batch((each) => each.delete(nodes.A.id)),
}

const rename = (copy: any) => void (copy.name += "2")

type Sql = ReturnType<typeof sqlOn>

/** With what is left once A has gone by the parents. */
const damage: Record<string, [(sql: Sql, fixture: Fixture) => Promise<unknown>, string]> = {
  "moved out": [(sql) => sql.move("X", "B"), "B<R R X<B Y<X Z<B"],
  "made a root": [(sql) => sql.move("Y", null), "B<R R Y Z<B"],
  "moved in": [(sql) => sql.move("Z", "Y"), "B<R R"],
  inserted: [(sql) => sql.insert("N", "W"), "B<R R Z<B"],
  "copied with its bounds": [
    async (sql, { dataSource }) => {
      const rows = await readRows(dataSource, "node")
      for (const [name, parent] of ["AR", "WC"]) {
        const { lft, rgt, depth } = rows.find((row) => row.name === name)
        await sql.insert(name === "A" ? "C" : "V", parent, { lft, rgt, depth })
      }
    },
    "B<R C<R R V<C Z<B",
  ],
}

describeTrees("rows that SQL has", (db, numbering) => {
  const options = { numbering, softDelete: true, parentRelation: noForeignKey }

  describe.each(Object.entries(damage))("%s", (_, [write, left]) => {
    test("stop every removal, which then changes nothing", async () => {
      const fixture = await openTree(db, options, initial)
      await write(sqlOn(fixture), fixture)
      const before = await readRows(fixture.dataSource, "node")
      for (const remove of Object.values(removals)) {
        await expect(remove(fixture)).rejects.toMatchObject({
          code: "BROKEN_TREE",
          message: expect.stringContaining("rebuild"),
        })
      }
      expect(await readRows(fixture.dataSource, "node")).toEqual(before)
    })

    test.each(["delete", "softRemove", "batch"])(
      "go by their parents in %s with autoRepair",
      async (call) => {
        const fixture = await openTree(db, { ...options, autoRepair: true }, initial)
        await write(sqlOn(fixture), fixture)
        await removals[call](fixture)
        expect(await sqlOn(fixture).parents()).toBe(left)
        await fixture.expectTree(await fixture.stored())
      },
    )
  })

  describe.each(Object.entries(damage))("%s", (_, [write, left]) => {
    const site = { site: "two" }
    const departures: Record<string, (fixture: Fixture) => Promise<unknown>> = {
      move: ({ tree, nodes }) => tree.move(nodes.A, { parent: null, scope: site }),
      update: ({ tree, nodes }) => tree.update(nodes.A.id, { parent: null, ...site }),
    }
    const stayers = async ({ tree }: Fixture) =>
      (await tree.find({ order: { name: "ASC" } })).flatMap((row) => (row.site ? [] : row.name))

    test("stop a move to another scope", async () => {
      const fixture = await openTree(db, { ...options, scope: "site" }, initial)
      await write(sqlOn(fixture), fixture)
      const before = await readRows(fixture.dataSource, "node")
      for (const depart of Object.values(departures))
        await expectCode(depart(fixture), "BROKEN_TREE")
      expect(await readRows(fixture.dataSource, "node")).toEqual(before)
    })

    test("go to another scope by their parents with autoRepair", async () => {
      const fixture = await openTree(db, { ...options, scope: "site", autoRepair: true }, initial)
      await write(sqlOn(fixture), fixture)
      await departures.move(fixture)
      expect(await stayers(fixture)).toEqual(left.split(" ").map(([name]) => name))
      await fixture.expectTree(await fixture.stored())
    })
  })

  test("moved out do not follow a node without children to another scope", async () => {
    const fixture = await openTree(db, { ...options, scope: "site", autoRepair: true }, initial)
    const { tree, nodes } = fixture
    await sqlOn(fixture).move("Z", "A")
    await tree.move(nodes.B, { parent: null, scope: { site: "two" } })
    expect(await tree.countBy({ site: "two" })).toBe(1)
  })

  /** The parent that SQL gives a row, a call, and the visible rows after it. */
  const byRange: Record<string, [string, (fixture: Fixture) => Promise<unknown>, string]> = {
    "moved out stay hidden in restore": [
      "XB",
      ({ tree, nodes }) => tree.restore(nodes.A.id),
      "A<R R W<A",
    ],
    "moved in are missing from the input of syncTree": [
      "ZW",
      ({ tree, nodes }) => tree.syncTree([], { parent: nodes.W, removeMissing: true }),
      "A<R B<R R W<A X<A Y<X",
    ],
    "moved in are copied": [
      "ZY",
      ({ tree, nodes }) => tree.copy(nodes.Y, { parent: null }, { alter: rename }),
      "A<R B<R R W<A X<A Y<X Y2 Z<Y Z2<Y2",
    ],
  }

  test.each(Object.entries(byRange))("%s, or stop it", async (title, [[row, to], call, after]) => {
    for (const autoRepair of [false, true]) {
      const fixture = await openTree(db, { ...options, autoRepair }, initial)
      const { tree, nodes } = fixture
      const sql = sqlOn(fixture)
      if (title.includes("restore")) for (const name of "AB") await tree.softDelete(nodes[name].id)
      await sql.move(row, to)
      const before = await sql.parents()
      await (autoRepair ? call(fixture) : expectCode(call(fixture), "BROKEN_TREE"))
      expect(await sql.parents()).toBe(autoRepair ? after : before)
    }
  })

  test("moved out are left out of a copy", async () => {
    const fixture = await openTree(db, options, initial)
    await sqlOn(fixture).move("W", "B")
    await fixture.tree.copy(fixture.nodes.A, { parent: null }, { alter: rename })
    expect(await sqlOn(fixture).parents()).toBe("A<R A2 B<R R W<B X<A X2<A2 Y<X Y2<X2 Z<B")
  })

  test("moved out keep their paths when their old parent is renamed", async () => {
    const columns = { url: { type: "varchar", nullable: true } } as const
    const path = { property: "url", from: "name" }
    const fixture = await openTree(db, { ...options, columns, path }, initial)
    const { tree, nodes } = fixture
    await sqlOn(fixture).move("W", "B")
    await tree.update(nodes.A.id, { name: "C" })
    const urlOf = async ({ id }: any) => (await tree.findOneByOrFail({ id })).url
    expect([await urlOf(nodes.Y), await urlOf(nodes.W)]).toEqual(["R/C/X/Y", "R/A/W"])
  })

  test("moved in or out are promoted by their parents", async () => {
    const fixture = await openTree(db, options, initial)
    const sql = sqlOn(fixture)
    await sql.move("W", "B")
    await sql.move("Z", "A")
    await fixture.tree.removeNode(fixture.nodes.A, { onRemove: "promote" })
    expect(await sql.parents()).toBe("B<R R W<B X<R Y<X Z<R")
  })

  test("not touched let one save restore a node and move rows in and out of it", async () => {
    const { tree, nodes, expectTree } = await openTree(db, options, initial)
    await tree.softDelete(nodes.A.id)
    await tree.save([
      { id: nodes.A.id, deletedAt: null },
      { id: nodes.W.id, parent: { id: nodes.B.id } },
      { id: nodes.Z.id, parent: { id: nodes.X.id } },
    ])
    await expectTree("R > [A > [X > [Y, Z]], B > [W]]")
  })

  test("moved out are not missing from the input of syncTree", async () => {
    const fixture = await openTree(db, options, initial)
    const { tree, nodes } = fixture
    const sql = sqlOn(fixture)
    for (const name of ["X", "W"]) await sql.move(name, "B")
    for (const removeMissing of [true, "soft"] as const)
      await expectCode(tree.syncTree([], { parent: nodes.A, removeMissing }), "BROKEN_TREE")
    // A has no children now, so it goes alone.
    await tree.remove(nodes.A)
    expect(await sql.parents()).toBe("B<R R W<B X<B Y<X Z<B")
  })

  test.each([{}, { treeId: "treeId" }])(
    "linked across scopes stop clearScope, with %j",
    async (more) => {
      const fixture = await openTree(db, { ...options, ...more, scope: "site" })
      const { tree, plant } = fixture
      await plant("A > [X]", { parent: null, scope: { site: "one" } })
      await plant("B > [Y]", { parent: null, scope: { site: "two" } })
      await sqlOn(fixture).move("X", "B")
      for (const site of ["one", "two"]) await expectCode(tree.clearScope({ site }), "BROKEN_TREE")
      await tree.rebuild()
      await tree.clearScope({ site: "one" })
      await fixture.expectTree("B > [X, Y]")
    },
  )

  test("left alone cost a removal one more statement, and that of a leaf none", async () => {
    const { tree, nodes } = await openTree(db, { numbering }, initial)
    const checks = async (id: number) =>
      (await db.statements(() => tree.delete(id))).filter((text) => text.includes("ns_out")).length
    expect([await checks(nodes.Z.id), await checks(nodes.A.id)]).toEqual([0, 1])
  })
})
