// A batch, a retried write and a write with listeners end as the same calls do one by one, and rules
// and indexes judge only that result.
import { Check, Index, IsNull, Not } from "typeorm"
import { describeDatabases, describeTrees } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { names } from "../support/notation"

const path = { property: "url", from: "name" }
const uniqueName = (Node: any) => Index(["parent", "name"], { unique: true })(Node)
const duplicate = /unique|duplicate/i

describeTrees("a batch", (db, numbering) => {
  test("stores the last of several scopes, and moves a node that comes back to the end", async () => {
    const { tree, nodes, expectTree } = await openTree(
      db,
      { numbering, scope: "menu" },
      "R > [A, B], S",
    )
    await tree.batch(async (batch) => {
      await batch.update(nodes.A.id, { parent: nodes.S })
      await batch.update(nodes.A.id, { parent: nodes.R })
      for (const menu of ["one", "two", null]) await batch.update(nodes.R.id, { menu })
    })
    await expectTree("S, R > [B, A]")
  })

  test.each([false, true])(
    "may pass through a cycle, but not end in one (listener: %s)",
    async (listens) => {
      const { dataSource, tree, nodes, expectTree } = await openTree(
        db,
        { numbering },
        "A > [B > [C]]",
      )
      if (listens) dataSource.subscribers.push({ afterMove() {} } as any)
      const invert = (batch: typeof tree) => batch.update(nodes.A.id, { parent: nodes.B })
      await expectCode(tree.batch(invert), "INVALID_MOVE")
      await tree.batch((batch) =>
        invert(batch).then(() => batch.update(nodes.B.id, { parent: null })),
      )
      await expectTree("B > [C, A]")
    },
  )

  test("moves a row that it has inserted behind later ones", async () => {
    const { tree, nodes, expectTree } = await openTree(db, { numbering }, "R")
    await tree.batch(async (batch) => {
      const first = await batch.save({ name: "A" })
      await batch.save({ name: "B", parent: nodes.R })
      await batch.update(first.id, { parent: nodes.R })
    })
    await expectTree("R > [B, A]")
  })

  test("runs once although it passes through equal paths", async () => {
    const columns = { url: { type: "varchar", length: 100, unique: true } } as const
    const { tree, nodes, expectTree } = await openTree(
      db,
      { numbering, path, columns },
      "A > [p], B > [q]",
    )
    let runs = 0
    await tree.batch(async (batch) => {
      runs++
      await batch.insert({ name: "B" })
      await batch.update(nodes.p.id, { name: "q", parent: nodes.B })
      await batch.update(nodes.q.id, { name: "r" })
      await batch.update(nodes.B.id, { name: "C" })
    })
    expect(runs).toBe(1)
    await expectTree("A, C > [r, q], B")
  })

  test("may give rows a scope ahead of their root", async () => {
    const { tree, nodes, expectTree } = await openTree(
      db,
      { numbering, scope: "menu" },
      "R > [A, B], S",
    )
    const work = (mends: boolean) => async (batch: typeof tree) => {
      await batch.save({ name: "N", parent: nodes.A, menu: "new" })
      await batch.update(nodes.B.id, { parent: nodes.A, menu: "new" })
      if (mends) await batch.update(nodes.R.id, { menu: "new" })
    }
    await expectCode(tree.batch(work(false)), "SCOPE_MISMATCH")
    await tree.batch(work(true))
    await expectTree("R > [A > [N, B]] | S")
  })

  test("may read while it breaks a rule", async () => {
    const options = { numbering, maxDepth: 1, uniqueAmongSiblings: "name" }
    const { tree, nodes, expectTree } = await openTree(db, options, "R > [A]")
    const work = (mends: boolean) => async (batch: typeof tree) => {
      const deep = await batch.insertAt({ name: "D" }, { parent: nodes.A })
      const twin = await batch.save({ name: "A", parent: nodes.R })
      expect(names(await batch.findDescendants(nodes.R))).toBe("R A D A")
      await batch.move(deep, { parent: null })
      if (mends) await batch.update(twin.id, { name: "B" })
    }
    await expectCode(tree.batch(work(false)), "DUPLICATE_SIBLING")
    await tree.batch(work(true))
    await expectTree("R > [A, B], D")
  })
})

describeTrees("only the result counts", (db, numbering) => {
  test("for maxDepth, when a node leaves a subtree that has gone deeper", async () => {
    const start = "A > [B > [C > [D]]], X > [Y]"
    const { tree, nodes, expectTree } = await openTree(db, { numbering, maxDepth: 3 }, start)
    const { A, B, X, Y } = nodes
    const under = ({ id }: any, parent: any) => ({ id, parent: { id: parent.id } })
    const attempts = [
      () => tree.save([under(A, Y), under(B, Y)]),
      () =>
        tree.batch((batch) =>
          batch.move(A, { parent: Y }).then(() => batch.removeNode(A, { onRemove: "promote" })),
        ),
    ]
    for (const attempt of attempts) await expectCode(attempt(), "MAX_DEPTH_EXCEEDED")
    await expectTree(start)
    await tree.save([under(A, Y), under(B, X)])
    await expectTree("X > [Y > [A], B > [C > [D]]]")
  })

  test("for namesakes that trade parents while a listener reads", async () => {
    const options = { numbering, uniqueAmongSiblings: "name" }
    const { dataSource, Node, tree, nodes, expectTree } = await openTree(
      db,
      options,
      "A > [p > [1]], B > [p]",
    )
    const [first, second] = await tree.find({ where: { name: "p" }, order: { id: "ASC" } })
    dataSource.subscribers.push({
      afterMove: ({ manager }: any) => manager.getRepository(Node).findRoots(),
    } as any)
    await tree.save([
      { id: first.id, parent: nodes.B },
      { id: second.id, parent: nodes.A },
    ])
    await expectTree("A > [p], B > [p > [1]]")
    await tree.swap(first, second)
    await expectTree("A > [p > [1]], B > [p]")
  })

  test.each([{}, { chunk: 1 }])("for a unique index in a save with %j", async (how) => {
    const options = { numbering, decorate: uniqueName, uniqueAmongSiblings: "name" }
    const { tree, nodes, expectTree } = await openTree(db, options, "R > [x > [x > [1]], A, B]")
    const { R, A, B } = nodes
    const [outer, inner] = await tree.find({ where: { name: "x" }, order: { id: "ASC" } })
    await tree.save(
      [
        { id: inner.id, parent: { id: R.id } },
        { id: outer.id, parent: { id: inner.id } },
      ],
      how,
    )
    await expectTree("R > [A, B, x > [1, x]]")
    await tree.save(
      [
        { id: A.id, name: "B" },
        { id: B.id, name: "C" },
        { name: "A", parent: R },
      ],
      how,
    )
    await expectTree("R > [B, C, x > [1, x], A]")
    await expect(
      tree.save(
        [
          { id: A.id, name: "Z" },
          { id: B.id, name: "Z" },
        ],
        how,
      ),
    ).rejects.toThrow(duplicate)
    await expectTree("R > [B, C, x > [1, x], A]")
  })

  test("for a move beside a namesake that a listener hears of", async () => {
    const columns = { url: { type: "varchar", length: 100, unique: true } } as const
    const { dataSource, tree, nodes, expectTree } = await openTree(
      db,
      { numbering, path, columns },
      "A > [q], B > [p]",
    )
    dataSource.subscribers.push({ afterMove() {} } as any)
    await expect(tree.update(nodes.q.id, { name: "p", parent: nodes.B })).rejects.toThrow(duplicate)
    await expectTree("A > [q], B > [p]")
  })
})

describeDatabases("a CHECK on the path", (db) => {
  // TypeORM leaves checks out on MySQL.
  const open = async (from: string, pattern: string) => {
    const isLike = {
      postgres: `url ~ '^[${pattern}]+$'`,
      mariadb: `url REGEXP '^[${pattern}]+$'`,
      sqlite: `url NOT GLOB '*[^${pattern}]*'`,
    }[db.database]
    const fixture = await openTree(db, {
      scope: "menu",
      path: { property: "url", from },
      columns: { url: { type: "varchar", length: 200, unique: true } },
      decorate: (Node) => Check(isLike)(Node),
    })
    if (db.database === "mariadb")
      await fixture.dataSource.query(`ALTER TABLE node ADD CHECK (${isLike})`)
    await expect(
      fixture.dataSource.query("INSERT INTO node (name, url) VALUES ('x', '!')"),
    ).rejects.toThrow(/check|constraint/i)
    return fixture
  }

  test.each([
    ["name", "a-z/"],
    ["id", "0-9/"],
  ])("holds while paths from the %s wait", async (from, pattern) => {
    const { tree, expectTree } = await open(from, pattern)
    const [a, b] = await tree.save([{ name: "a" }, { name: "b" }])
    await tree.insertTree([{ name: "c", children: [{ name: "d" }] }], { parent: a })
    await tree.save([
      { id: a.id, name: "b" },
      { id: b.id, name: "a" },
    ])
    await tree.move(a, { parent: null, scope: { menu: "other" } })
    await expectTree("b > [c > [d]] | a")
  })
})

describeTrees("with kept descendants", (db, numbering) => {
  const keep = { numbering, softDelete: true, onSoftRemove: "keep" } as const
  const start = "Q > [H > [A > [I > [B]], J], V > [K > [C]]]"
  const open = async (more = {}) => {
    const fixture = await openTree(db, { ...keep, ...more }, start)
    await fixture.tree.softDelete(["H", "I", "J", "K"].map((name) => fixture.nodes[name].id))
    return fixture
  }

  test("emptying the trash leaves all that is visible", async () => {
    const { tree, expectTree } = await open()
    expect(await tree.delete({ deletedAt: Not(IsNull()) })).toMatchObject({ affected: 4 })
    await expectTree("Q > [A > [B], V > [C]]")
  })

  test.each(["delete", "remove"])(
    "a %s of a visible and of hidden nodes treats each by its rule",
    async (method) => {
      const { dataSource, tree, nodes, expectTree } = await open({ descendantHooks: true })
      const heard: string[] = []
      dataSource.subscribers.push({
        beforeRemove: ({ entity }) => void heard.push(`-${entity.name}`),
        afterRemove: ({ entity }) => void heard.push(entity.name),
      })
      const named = [nodes.H, nodes.V, nodes.K]
      await (method === "remove" ? tree.remove(named) : tree.delete(named.map(({ id }) => id)))
      await expectTree("Q > [A > [(I) > [B]], (J)]")
      expect(heard.sort().join(" ")).toBe("-C -H -K -V C H K V")
    },
  )

  test("a purge cascades if the call or the entity says so", async () => {
    const { tree, nodes, expectTree } = await open()
    await tree.removeNode(nodes.H, { onRemove: "cascade" })
    await tree.removeNode(nodes.K)
    await expectTree("Q > [V > [C]]")
    const other = await open({ parentRelation: { onDelete: "CASCADE" } })
    await other.tree.delete(other.nodes.H.id)
    await other.expectTree("Q > [V > [(K) > [C]]]")
  })

  test("a hook that throws undoes hiding and restoring", async () => {
    const { dataSource, tree, nodes, expectTree } = await openTree(db, keep, "A, B")
    await tree.softDelete(nodes.B.id)
    const refuse = () => Promise.reject(new Error("refused"))
    dataSource.subscribers.push({
      afterSoftRemove: refuse,
      afterRecover: refuse,
      afterUpdate: refuse,
    })
    await expect(tree.softDelete(nodes.A.id)).rejects.toThrow("refused")
    await expect(tree.restore(nodes.B.id)).rejects.toThrow("refused")
    await expect(tree.update(nodes.B.id, { deletedAt: null })).rejects.toThrow("refused")
    await expectTree("A, (B)")
  })
})
