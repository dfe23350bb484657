import { UpdateDateColumn, VersionColumn } from "typeorm"
import { BrokenTreeError, getNestedSetRepository } from "typeorm-nested-set"
import { describeDatabases, describeTrees, type Numbering } from "../support/databases"
import { defineNode, expectCode, openTree, verbs } from "../support/fixtures"
import { chain } from "../support/notation"
import { checkStoredTree, readRows } from "../support/stored-tree"
import { damage, namesOf, pendingChanges, run, withoutForeignKey } from "./support"

const text = "R > [B > [Y, X], A > [Z]], Q"

describeTrees("rebuild", (db, numbering) => {
  const open = (options = {}, shape = text) =>
    openTree(db, { numbering, ...withoutForeignKey, ...options }, shape)

  test("writes no row of a sound or empty tree", async () => {
    const { tree, plant } = await open({}, "")
    expect(await tree.rebuild()).toEqual({ total: 0, changed: [] })
    await plant(text)
    for (const from of ["parents", "bounds"] as const) {
      const statements = await db.statements(async () =>
        expect(await tree.rebuild({ from })).toEqual({ total: 7, changed: [] }),
      )
      expect(statements.filter((sql) => /^UPDATE/.test(sql) && !/_lock/.test(sql))).toEqual([])
    }
  })

  test("follows the parents, keeps sibling order and writes only what differs", async () => {
    const fixture = await open()
    await damage(fixture, { X: '"parentId" = @A' })
    const before = await readRows(fixture.dataSource, "node")
    const dry = await fixture.tree.rebuild({ dryRun: true })
    expect(await readRows(fixture.dataSource, "node")).toEqual(before)

    expect(await fixture.tree.rebuild()).toEqual(dry)
    await fixture.expectTree("R > [B > [Y], A > [X, Z]], Q")
    const untouched = new Set(before.map((row) => JSON.stringify(row)))
    const written = (await readRows(fixture.dataSource, "node"))
      .filter((row) => !untouched.has(JSON.stringify(row)))
      .map(({ id }) => id)
    expect(namesOf(fixture, dry.changed)).toBe(namesOf(fixture, written))
    expect(namesOf(fixture, written)).toMatch(numbering === "dense" ? /^A B X$/ : /^(X|A B)$/)
  })

  test("keeps the place of a row whose right bound is lost, and appends rows without bounds", async () => {
    const fixture = await open({}, "R > [A, B, C, D, E]")
    await damage(fixture, { B: "rgt = 0", C: "lft = NULL, rgt = NULL", A: "lft = NULL" })
    await fixture.tree.rebuild()
    await fixture.expectTree("R > [B, D, E, A, C]")
  })

  test("derives parents and depths from the bounds", async () => {
    const fixture = await open()
    await run(fixture.dataSource, 'UPDATE node SET "parentId" = NULL, depth = 0')
    const { changed } = await fixture.tree.rebuild({ from: "bounds" })
    expect(namesOf(fixture, changed)).toBe("A B X Y Z")
    await fixture.expectTree(text)
  })

  test("refuses bounds that name no tree", async () => {
    const fixture = await open()
    await damage(fixture, { Q: "lft = NULL", X: "rgt = 4503599627370000" })
    const error = await fixture.tree.rebuild({ from: "bounds" }).catch((error) => error)
    expect(error).toBeInstanceOf(BrokenTreeError)
    expect(error).toMatchObject({
      code: "BROKEN_TREE",
      message: expect.stringMatching(/"parents"/),
    })
    expect(error.problems.map(({ kind }: any) => kind)).toEqual(["unnumbered", "crossing-bounds"])
  })

  test("sorts siblings on request", async () => {
    const { tree, expectTree } = await open()
    await tree.rebuild({ orderBy: { name: "ASC" } })
    await expectTree("Q, R > [A > [Z], B > [X, Y]]")
    await tree.rebuild({ from: "bounds", orderBy: { name: "DESC" } })
    await expectTree("R > [B > [Y, X], A > [Z]], Q")
  })

  test("follows the entity's own order, and takes no other", async () => {
    const fixture = await open({ orderBy: { name: "ASC" } }, "R > [A, B]")
    await damage(fixture, { A: "name = 'C'" })
    await expectCode(fixture.tree.rebuild({ orderBy: { name: "DESC" } }), "INVALID_INPUT")
    await fixture.tree.rebuild()
    await fixture.expectTree("R > [B, C]")
  })

  test("refuses orphans and cycles by id, or makes roots of them", async () => {
    const fixture = await open()
    const { tree, nodes, dataSource } = fixture
    await damage(fixture, { B: '"parentId" = 999', A: '"parentId" = @Z', Q: '"parentId" = @Q' })
    const before = await readRows(dataSource, "node")
    const error = await tree.rebuild().catch((error) => error)
    expect(error.message).toContain(`Node ${nodes.B.id} has a parent that is not there.`)
    expect(error.problems.map(({ kind, ids }: any) => `${kind} ${namesOf(fixture, ids)}`)).toEqual([
      "orphan B",
      "cycle A Z",
      "cycle Q",
    ])
    expect(await readRows(dataSource, "node")).toEqual(before)
    await tree.rebuild({ makeRoots: true })
    await fixture.expectTree("R, B > [Y, X], A > [Z], Q")
  })

  test("asks findParent for each orphan", async () => {
    const fixture = await open()
    const { tree, nodes } = fixture
    await damage(fixture, { B: '"parentId" = 998', A: '"parentId" = 999' })
    await expectCode(tree.rebuild({ findParent: () => 997, makeRoots: true }), "NODE_NOT_FOUND")
    for (const findParent of [() => undefined, () => nodes.X]) {
      await expect(tree.rebuild({ findParent })).rejects.toMatchObject({ code: "BROKEN_TREE" })
    }
    const asked: unknown[] = []
    await tree.rebuild({
      findParent: async (id) => {
        asked.push(id)
        return id === nodes.B.id ? tree.findOneBy({ name: "Q" }) : null
      },
    })
    expect(asked).toEqual([nodes.B.id, nodes.A.id])
    await fixture.expectTree("R, A > [Z], Q > [B > [Y, X]]")
  })

  test("keeps to a subtree", async () => {
    const fixture = await open()
    const { tree, nodes } = fixture
    await damage(fixture, { Z: "depth = 9" })
    const { total, changed } = await tree.rebuild({ node: nodes.B, orderBy: { name: "ASC" } })
    expect(total).toBe(2)
    expect(namesOf(fixture, changed)).toMatch(/^(X|Y|X Y)$/)
    expect((await tree.verify()).problems).toMatchObject([{ ids: [nodes.Z.id] }])
    await tree.rebuild({ node: nodes.A.id })
    await fixture.expectTree("R > [B > [X, Y], A > [Z]], Q")
  })

  test("goes beyond a subtree that cannot be mended in place, sorting only the subtree", async () => {
    const fixture = await open({ firstBound: 0 })
    const options = { node: fixture.nodes.B, orderBy: { name: "ASC" } } as const
    await damage(fixture, { B: "depth = NULL" })
    await fixture.tree.rebuild(options)
    await fixture.expectTree("R > [B > [X, Y], A > [Z]], Q")
    await damage(fixture, { Y: '"parentId" = @Q' })
    await fixture.tree.rebuild(options)
    await fixture.expectTree("R > [B > [X], A > [Z]], Q > [Y]")
    await damage(fixture, { Z: '"parentId" = @B' })
    await fixture.tree.rebuild(options)
    await fixture.expectTree("R > [B > [X, Z], A], Q > [Y]")
  })

  test("keeps to a scope, and gives a child its parent's scope", async () => {
    const fixture = await open({ scope: "menu" }, "")
    const { tree } = fixture
    await fixture.plant("R > [B, A]", { parent: null, scope: { menu: "a" } })
    await fixture.plant("S > [D, C]", { parent: null, scope: { menu: "b" } })
    const { total } = await tree.rebuild({ scope: { menu: "b" }, orderBy: { name: "ASC" } })
    expect(total).toBe(3)
    await fixture.expectTree("R > [B, A] | S > [C, D]")

    await damage(fixture, { A: '"parentId" = @D' })
    await expect(tree.rebuild({ scope: { menu: "a" }, makeRoots: true })).rejects.toMatchObject({
      problems: [{ kind: "wrong-scope", ids: [fixture.nodes.A.id] }],
    })
    await tree.rebuild()
    await fixture.expectTree("R > [B] | S > [C, D > [A]]")
  })

  test("is bookkeeping: it numbers soft-deleted rows, and no hook or stamp notices", async () => {
    const decorate = (Node: any) => {
      UpdateDateColumn()(Node.prototype, "updatedAt")
      VersionColumn()(Node.prototype, "version")
    }
    const { tree, nodes, dataSource, expectTree } = await open({ softDelete: true, decorate })
    await tree.softRemove(nodes.A)
    await run(dataSource, `UPDATE node SET lft = NULL, "updatedAt" = '2001-02-03 04:05:06'`)
    const stamps = () => tree.find({ withDeleted: true, order: { id: "ASC" } })
    const before = await stamps()
    const beforeUpdate = jest.fn()
    dataSource.subscribers.push({ beforeUpdate })
    await tree.rebuild()
    await expectTree("R > [B > [Y, X], (A) > [(Z)]], Q")
    expect(await stamps()).toEqual(before)
    expect(beforeUpdate).not.toHaveBeenCalled()
  })

  describe.each(["bigint", "int"] as const)("on the other numbering's %s columns", (type) => {
    async function takeOver() {
      const columns = { lft: { type }, rgt: { type } }
      const other = numbering === "dense" ? "sparse" : "dense"
      const { nodes, dataSource, layout } = await open({ numbering: other, columns })
      const Node = defineNode({ numbering, columns, ...withoutForeignKey })
      const tree = getNestedSetRepository<any>(await db.connect([Node]), Node)
      const storedAs = (numbering: Numbering) =>
        checkStoredTree(dataSource, { ...layout, numbering })
      return { tree, nodes, storedAs }
    }

    test("renumbers once", async () => {
      const { tree, storedAs } = await takeOver()
      expect((await tree.rebuild()).changed).toHaveLength(7)
      expect(await storedAs(numbering)).toBe(text)
      const narrowest = Math.min(...(await tree.find()).map(({ lft, rgt }) => rgt - lft))
      expect(narrowest > 1000).toBe(numbering === "sparse")
      expect((await tree.rebuild()).changed).toEqual([])
    })

    test("can wait, since writes are safe before it", async () => {
      const { tree, nodes, storedAs } = await takeOver()
      await tree.insertAt({ name: "N" }, { before: nodes.X.id })
      await tree.move(nodes.A.id, { parent: nodes.Q.id })
      await tree.removeNode(nodes.Y.id)
      await tree.save({ name: "P" })
      const expected = "R > [B > [N, X]], Q > [A > [Z]], P"
      expect(await storedAs("sparse")).toBe(expected)
      await tree.rebuild()
      expect(await storedAs(numbering)).toBe(expected)
    })
  })
})

describeDatabases("rebuild", (db) => {
  test("writes a deep chain in batches, all or nothing", async () => {
    const { tree, dataSource, layout } = await openTree(db, { numbering: "dense" })
    await tree.insertTree(chain(5200))
    await run(dataSource, "UPDATE node SET depth = NULL")
    const onProgress = jest.fn().mockImplementationOnce(() => {
      throw new Error("stop")
    })
    await expect(tree.rebuild({ onProgress })).rejects.toThrow("stop")
    expect((await readRows(dataSource, "node")).filter(({ depth }) => depth !== null)).toEqual([])

    const statements = await db.statements(() => tree.rebuild({ onProgress }))
    expect(verbs(statements.filter((text) => !text.includes("nested_set_lock")))).toBe(
      `SELECT${" UPDATE".repeat(6)}`,
    )
    expect(onProgress.mock.calls.slice(1).join(" ")).toBe("5000,5200 5200,5200")
    await checkStoredTree(dataSource, layout)
  })

  test("completes a change of numbering, after a migration that creates indexes first", async () => {
    const { layout } = await openTree(db, {}, text)
    for (const numbering of ["dense", "sparse"] as const) {
      const Node = defineNode({ numbering })
      const source = await db.connect([Node])
      const generated = await pendingChanges(source)
      const isDrop = (statement: string) => Number(statement.startsWith("DROP INDEX"))
      await run(source, ...generated.sort((a, b) => isDrop(a) - isDrop(b)))
      await getNestedSetRepository(source, Node).rebuild()
      expect(await checkStoredTree(source, { ...layout, numbering })).toBe(text)
      expect(await pendingChanges(source)).toEqual([])
    }
  })

  test("is undone with the caller's transaction", async () => {
    const { dataSource, Node, expectTree } = await openTree(db, {}, text)
    const attempt = dataSource.transaction(async (manager) => {
      await getNestedSetRepository(manager, Node).rebuild({ orderBy: { name: "ASC" } })
      throw new Error("stop")
    })
    await expect(attempt).rejects.toThrow("stop")
    await expectTree(text)
  })

  test.each([{}, { scope: "menu" }])("holds the lock while it works: %j", async (options) => {
    const fixture = await openTree(db, { ...options, ...withoutForeignKey }, text)
    const Node = defineNode({ ...options, lockTimeout: 20, retries: 0 })
    const rival = getNestedSetRepository<any>(await db.connect([Node]), Node)
    await damage(fixture, { Q: '"parentId" = 999' })
    await fixture.tree.rebuild({
      findParent: async () => {
        await expectCode(rival.insertAt({ name: "N" }, { parent: 1 }), "LOCK_TIMEOUT")
        return null
      },
    })
    await fixture.expectTree(text)
  })

  test("says when the bounds are too small for the table", async () => {
    const small = { type: "smallint", nullable: true } as const
    const columns = { lft: small, rgt: small }
    const { tree, dataSource } = await openTree(db, { columns, firstBound: 24_000 })
    await run(dataSource, `INSERT INTO node (name) VALUES ${new Array(400).fill("('n')")}`)
    await expectCode(tree.rebuild(), "OUT_OF_RANGE")
  })

  test("refuses bad options before it writes", async () => {
    const { tree, nodes, expectTree } = await openTree(db, { scope: "menu" }, text)
    const orderBy = { name: "ASC" }
    for (const bad of [
      { dryrun: true },
      { dryRun: "yes" },
      { makeRoots: "false" },
      { from: "parent" },
      { findParent: 1 },
      { onProgress: true },
      { orderBy: { nmae: "ASC" } },
      { orderBy: { name: "ASC; --" } },
      { scope: { shop: 1 } },
      { scope: null },
      { scope: { menu: "a" }, node: nodes.R },
    ]) {
      await expectCode(tree.rebuild({ orderBy, ...bad } as any), "INVALID_INPUT")
    }
    for (const node of [999, undefined, null]) {
      await expectCode(tree.rebuild({ orderBy, node } as any), "NODE_NOT_FOUND")
    }
    await expectTree(text)
  })
})
