import { BeforeInsert, Column, CreateDateColumn, DeleteDateColumn, Entity } from "typeorm"
import { ManyToOne, PrimaryGeneratedColumn, UpdateDateColumn } from "typeorm"
import { getNestedSetRepository, NestedSet, type NestedSetRepository } from "typeorm-nested-set"
import { describeDatabases, describeTrees, isMysql } from "../support/databases"
import { openTree, verbs } from "../support/fixtures"
import { parse } from "../support/notation"
import { checkStoredTree } from "../support/stored-tree"

const withoutLock = (statements: string[]) =>
  statements.filter((text) => !text.includes("nested_set_lock"))

/** The round trips of a write. `+` joins what travels in one. */
function trips(statements: string[]): string {
  const verbOf = (text: string) =>
    text.includes("nested_set_lock") ? "lock" : text.trim().split(" ")[0].replace("START", "BEGIN")
  const verbsOf = (text: string) =>
    text
      .replace(/^BEGIN NOT ATOMIC |; END$/g, "")
      .split(";")
      .map(verbOf)
      .join("+")
  return statements.map(verbsOf).join(" ")
}

describeDatabases("the round trips of a sparse write of one node", (db) => {
  const server = isMysql(db) ? "mysql" : db.database
  const lock = "BEGIN lock"
  const lockAndRead = `${lock}${server === "mariadb" ? "+" : " "}SELECT`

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

  /** A uuid key, dates, soft deletion, a scope, a listener and a subscriber. */
  async function openEveryday() {
    @Entity("node")
    @NestedSet({ scope: "tenant" })
    class Page {
      @PrimaryGeneratedColumn("uuid") id!: string
      @Column("varchar") name!: string
      @Column("varchar") tenant!: string
      @CreateDateColumn() createdAt!: Date
      @UpdateDateColumn() updatedAt!: Date
      @DeleteDateColumn() deletedAt!: Date
      @ManyToOne(() => Page) parent!: Page
      @BeforeInsert() trim() {
        this.name = this.name.trim()
      }
    }
    const dataSource = await db.open([Page])
    dataSource.subscribers.push({ afterInsert() {}, afterUpdate() {}, afterRemove() {} })
    const tree = getNestedSetRepository<any>(dataSource, Page)
    const [R] = await tree.insertTree(parse("R > [A, B]"), { parent: null, scope: { tenant: "t" } })
    const [A, B] = await tree.findChildren(R)
    const layout = { table: "node", numbering: "sparse" as const, line: ["tenant"] }
    return { dataSource, tree, A, B, stored: () => checkStoredTree(dataSource, layout) }
  }

  async function everydayTrips(tree: NestedSetRepository<any>, A: any, B: any) {
    const leaf = tree.create({ name: "N", tenant: "t", parent: A })
    const found = []
    for (const write of [
      () => tree.save(leaf),
      () => tree.save(tree.create({ name: "O", parent: A })),
      () => tree.save(tree.create({ name: "P", parent: { id: A.id } })),
      () => tree.insertAt({ name: "Q" }, { parent: A }),
      () => tree.save(Object.assign(leaf, { parent: B })),
      () => tree.move(leaf, { parent: A }),
      () => tree.remove(leaf),
    ])
      found.push((await db.statements(write)).length)
    return found
  }

  // Where there is no RETURNING, TypeORM reads the dates back. An entity that was moved is too.
  test("are no more for an everyday entity", async () => {
    const { tree, A, B, stored } = await openEveryday()
    expect(await everydayTrips(tree, A, B)).toEqual(
      {
        sqlite: [6, 6, 7, 6, 7, 6, 5],
        postgres: [5, 5, 6, 5, 6, 6, 5],
        mariadb: [4, 4, 5, 4, 6, 5, 5],
        mysql: [6, 6, 7, 6, 7, 6, 5],
      }[server],
    )
    expect(await stored()).toBe("R > [A > [O, P, Q], B]")
  })

  test("are as many in a transaction, where MySQL also checks its snapshot", async () => {
    const { dataSource, tree, A, B, stored } = await openEveryday()
    const found = await dataSource.transaction((manager) =>
      everydayTrips(manager.withRepository(tree), A, B),
    )
    expect(found).toEqual(
      {
        sqlite: [6, 6, 7, 6, 7, 6, 5],
        postgres: [5, 5, 6, 5, 6, 6, 5],
        mariadb: [4, 4, 5, 4, 6, 5, 5],
        mysql: [8, 8, 9, 8, 9, 8, 7],
      }[server],
    )
    expect(await stored()).toBe("R > [A > [O, P, Q], B]")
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
