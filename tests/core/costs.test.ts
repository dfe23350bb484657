import { describeDatabases, describeTrees } from "../support/databases"
import { openTree, verbs } from "../support/fixtures"

const withoutLock = (statements: string[]) =>
  statements.filter((text) => !text.includes("nested_set_lock"))

/** The round trips of a write. `+` joins what travels in one. */
function trips(statements: string[]): string {
  const verbOf = (text: string) =>
    text.includes("nested_set_lock") ? "lock" : text.trim().split(" ")[0].replace("START", "BEGIN")
  const verbsOf = (text: string) =>
    text
      .replace(/; END$/, "")
      .split(";")
      .map(verbOf)
      .join("+")
  return statements.map(verbsOf).join(" ")
}

describeDatabases("the round trips of a sparse write of one node", (db) => {
  const lock = db.database === "sqlite" ? "BEGIN lock" : "BEGIN+lock"
  const lockAndRead = `${lock}${db.database === "mariadb" ? "+" : " "}SELECT`

  test("are as few as this", async () => {
    const { tree, nodes, expectTree } = await openTree(db, {}, "R > [A > [X], B]")
    const leaf = tree.create({ name: "N", parent: nodes.A })
    const moveUnderB = (node: any) => () => tree.save(Object.assign(node, { parent: nodes.B }))
    // Each SELECT ahead of BEGIN is TypeORM's own.
    const writes: [() => Promise<unknown>, string][] = [
      [() => tree.save(leaf), `${lockAndRead} INSERT COMMIT`],
      [moveUnderB(leaf), `SELECT ${lockAndRead} UPDATE COMMIT`],
      [() => tree.remove(leaf), `${lock} DELETE COMMIT`],
      [moveUnderB(nodes.A), `SELECT ${lockAndRead} SELECT UPDATE UPDATE COMMIT`],
    ]
    for (const [write, expected] of writes) expect(trips(await db.statements(write))).toBe(expected)
    await expectTree("R > [B > [A > [X]]]")
  })

  test("are a few more with a subscriber", async () => {
    const { dataSource, tree, nodes, expectTree } = await openTree(db, {}, "R > [A, B]")
    dataSource.subscribers.push({ afterUpdate() {} })
    const leaf = tree.create({ name: "N", parent: nodes.A })
    const counts = []
    for (const write of [
      () => tree.save(leaf),
      () => tree.save(Object.assign(leaf, { parent: nodes.B })),
      () => tree.remove(leaf),
    ])
      counts.push((await db.statements(write)).length)
    expect(counts).toEqual([5, 8, 6])
    await expectTree("R > [A, B]")
  })

  test("stay few in a transaction", async () => {
    const { dataSource, Node, nodes, expectTree } = await openTree(db, {}, "R > [A > [X], B]")
    await dataSource.transaction(async (manager) => {
      const move = () => manager.save(Node, { id: nodes.X.id, parent: nodes.B })
      expect(trips(await db.statements(move))).toBe("SELECT SAVEPOINT lock SELECT UPDATE RELEASE")
    })
    await expectTree("R > [A, B > [X]]")
  })
})

describeTrees("a read", (db, numbering) => {
  test("is one statement", async () => {
    const { tree, nodes } = await openTree(db, { numbering }, "R > [A > [X], B]")
    const statements = await db.statements(async () => {
      await tree.findAncestors(nodes.X)
      await tree.findDescendants(nodes.A)
      await tree.countDescendants(nodes.R)
      await tree.findTrees()
    })
    expect(verbs(statements)).toBe("WITH SELECT SELECT SELECT")
  })
})

describeDatabases("insertTree of many siblings", (db) => {
  const onSqlite = db.database === "sqlite" ? [false, true] : [false]

  test.each(onSqlite)(
    "gives each its own key (a trigger takes keys too: %s)",
    async (hasTrigger) => {
      const { dataSource, tree, stored } = await openTree(db, {}, "R")
      if (hasTrigger) {
        await dataSource.query(`CREATE TRIGGER gap AFTER INSERT ON node WHEN NEW.name = 'n70' BEGIN
        INSERT INTO node (name) VALUES ('gap'); DELETE FROM node WHERE name = 'gap'; END`)
      }
      const input = Array.from({ length: 150 }, (_, index) => ({
        name: `n${index}`,
        children: [{ name: `c${index}` }],
      }))
      const keysOf = (nodes: any[]) => nodes.map(({ id, name }) => [id, name])
      const inserted = await tree.insertTree(input)
      expect(keysOf(inserted)).toEqual(keysOf(await tree.findRoots({ skip: 1 })))
      expect(await stored()).toContain("n69 > [c69], n70 > [c70], n71 > [c71]")
    },
  )
})

describeTrees("bulk writes", (db, numbering) => {
  const leaves = (parents: any[]) =>
    Array.from({ length: 1000 }, (_, index) => ({
      name: `n${index}`,
      parent: parents[index % parents.length],
    }))

  test("a save of 1,000 new nodes shifts at most once", async () => {
    const { tree, nodes, stored } = await openTree(db, { numbering }, "R > [A, B, C], S")
    const statements = await db.statements(() => tree.save(leaves([nodes.A, nodes.C, nodes.B])))
    const updates = withoutLock(statements).filter((text) => text.startsWith("UPDATE"))
    // One of them gives the new rows their bounds.
    expect(updates).toHaveLength(numbering === "dense" ? 2 : 1)
    expect(await stored()).toMatch(
      /^R > \[A > \[n0, n3, .*n999\], B > \[n2, .*\], C > \[n1, .*\]\], S$/,
    )
  })

  test("a move within a line is one UPDATE of bounds", async () => {
    const { tree, nodes, expectTree } = await openTree(db, { numbering }, "R > [A > [X, Y], B, C]")
    const statements = await db.statements(() => tree.move(nodes.A, { after: nodes.C }))
    expect(verbs(withoutLock(statements)).match(/UPDATE/g)).toHaveLength(1)
    await expectTree("R > [B, C, A > [X, Y]]")
  })

  test("insertTree writes a statement for each 1,000 rows of a level", async () => {
    const { tree, stored } = await openTree(db, { numbering })
    const children = [...leaves([undefined]), ...leaves([undefined])]
    const statements = await db.statements(() => tree.insertTree([{ name: "R", children }]))
    expect(verbs(withoutLock(statements)).match(/INSERT|UPDATE/g)).toEqual([
      "INSERT",
      "INSERT",
      "INSERT",
    ])
    expect((await stored()).split(",")).toHaveLength(2000)
  })
})
