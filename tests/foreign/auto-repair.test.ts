import { getNestedSetRepository } from "typeorm-nested-set"
import { exportTree } from "typeorm-nested-set/io"
import { describeDatabases, describeTrees } from "../support/databases"
import {
  defineNode,
  expectCode,
  openTree,
  type Fixture,
  type NodeOptions,
} from "../support/fixtures"
import { format, names } from "../support/notation"
import { checkStoredTree } from "../support/stored-tree"
import { sqlOn } from "./sql"

const initial = "R > [A > [X], B]"
const mended = "R > [A > [X, N > [O], P], B]"

async function all(nodes: AsyncIterable<any>) {
  const found = []
  for await (const node of nodes) found.push(node)
  return names(found)
}

const reads: Record<string, [(fixture: Fixture) => Promise<unknown>, unknown]> = {
  findTrees: [({ tree }) => tree.findTrees().then(format), mended],
  "findTrees with take": [({ tree }) => tree.findTrees({ take: 1 }).then(format), mended],
  findDescendants: [({ tree, nodes }) => tree.findDescendants(nodes.A).then(names), "A X N O P"],
  "findDescendants of several": [
    ({ tree, nodes }) => tree.findDescendants([nodes.A, nodes.B]).then(names),
    "A X N O P B",
  ],
  findDescendantsTree: [
    async ({ tree, nodes }) => format([await tree.findDescendantsTree(nodes.R.id)]),
    mended,
  ],
  countDescendants: [({ tree, nodes }) => tree.countDescendants(nodes.R), 7],
  findAncestors: [({ tree, nodes }) => tree.findAncestors(nodes.O).then(names), "R A N O"],
  findChildren: [({ tree, nodes }) => tree.findChildren(nodes.A).then(names), "X N P"],
  findSiblings: [({ tree, nodes }) => tree.findSiblings(nodes.X).then(names), "N P"],
  findNext: [async ({ tree, nodes }) => (await tree.findNext(nodes.X)).name, "N"],
  findLeaves: [({ tree, nodes }) => tree.findLeaves(nodes.A).then(names), "X O P"],
  findDescendantIds: [async ({ tree, nodes }) => (await tree.findDescendantIds(nodes.A)).length, 5],
  findFlat: [async ({ tree, nodes }) => (await tree.findFlat(nodes.A))[0].descendantCount, 4],
  getHeight: [({ tree, nodes }) => tree.getHeight(nodes.R), 3],
  isAncestorOf: [({ tree, nodes }) => tree.isAncestorOf(nodes.A, nodes.O), true],
  isLeaf: [({ tree, nodes }) => tree.isLeaf([nodes.X, nodes.A], { match: "all" }), false],
  getLevel: [({ tree, nodes }) => tree.getLevel(nodes.O), 3],
  findCommonAncestor: [
    async ({ tree, nodes }) => (await tree.findCommonAncestor([nodes.X, nodes.O])).name,
    "A",
  ],
  findAncestorsOfEach: [
    async ({ tree, nodes }) => (await tree.findAncestorsOfEach([nodes.X, nodes.P])).map(names),
    ["R A X", "R A P"],
  ],
  findByPath: [
    async ({ tree, nodes }) => (await tree.findByPath(["N"], { by: "name", parent: nodes.A })).name,
    "N",
  ],
  "a later page": [
    ({ tree, nodes }) => tree.findChildren(nodes.A, { after: nodes.X, take: 5 }).then(names),
    "N P",
  ],
  "a filtered read with a join": [
    ({ tree, nodes }) =>
      tree
        .findChildren(nodes.A, { where: { name: "P" }, relations: { parent: true }, take: 1 })
        .then(names),
    "P",
  ],
  "a read that finds nothing": [({ tree, nodes }) => tree.findChildren(nodes.B), []],
  "a count of nothing": [({ tree, nodes }) => tree.countChildren(nodes.B), 0],
  "a page past the end": [
    ({ tree, nodes }) => tree.findChildren(nodes.R, { after: nodes.B, take: 5 }),
    [],
  ],
  "the last leaf of the table": [
    ({ tree }) => tree.findLeaves({ take: 2, fromEnd: true }).then(names),
    "P B",
  ],
  "the first leaves of the table": [({ tree }) => tree.findLeaves({ take: 2 }).then(names), "X O"],
  "an export of the table": [
    async ({ tree }) => (await exportTree(tree, { format: "outline" })).replace(/\s+/g, ""),
    "RAXNOPB",
  ],
  iterate: [({ tree, nodes }) => all(tree.iterate(nodes.A, { batchSize: 2 })), "A X N O P"],
  exportTree: [
    async ({ tree, nodes }) =>
      (await exportTree(tree, { root: nodes.A, format: "outline" })).replace(/\s+/g, ""),
    "AXNOP",
  ],
}

const writes: Record<string, [(fixture: Fixture) => Promise<unknown>, string]> = {
  "save beside them": [
    ({ tree, nodes }) => tree.save({ name: "S", parent: nodes.A }),
    "R > [A > [X, N > [O], P, S], B]",
  ],
  "save below one": [
    ({ tree, nodes }) => tree.save({ name: "S", parent: nodes.P }),
    "R > [A > [X, N > [O], P > [S]], B]",
  ],
  "save of several": [
    ({ tree, nodes }) => tree.save(["S", "T"].map((name) => ({ name, parent: nodes.A }))),
    "R > [A > [X, N > [O], P, S, T], B]",
  ],
  "save of a root": [({ tree }) => tree.save({ name: "S" }), `${mended}, S`],
  move: [
    ({ tree, nodes }) => tree.move(nodes.A, { after: nodes.B }),
    "R > [B, A > [X, N > [O], P]]",
  ],
  update: [
    ({ tree, nodes }) => tree.update(nodes.N.id, { parent: nodes.B }),
    "R > [A > [X, P], B > [N > [O]]]",
  ],
  "remove of a leaf": [({ tree, nodes }) => tree.remove(nodes.B), "R > [A > [X, N > [O], P]]"],
  copy: [
    ({ tree, nodes }) => tree.copy(nodes.N, { parent: nodes.B }),
    "R > [A > [X, N > [O], P], B > [N > [O]]]",
  ],
  "a transaction": [
    ({ dataSource, Node, nodes }) =>
      dataSource.transaction((manager) => manager.save(Node, { name: "S", parent: nodes.O })),
    "R > [A > [X, N > [O > [S]], P], B]",
  ],
  batch: [
    ({ tree, nodes }) =>
      tree.batch(async (each) => {
        await each.save({ name: "S", parent: nodes.B })
        await each.move(nodes.O, { parent: nodes.B })
      }),
    "R > [A > [X, N, P], B > [S, O]]",
  ],
}

const zero = { type: "int", default: 0 } as const

function seeder(db: any) {
  return async (options: NodeOptions = {}) => {
    const fixture = await openTree(db, { autoRepair: true, ...options }, initial)
    for (const [name, parent] of ["NA", "ON", "PA"]) await sqlOn(fixture).insert(name, parent)
    return fixture
  }
}

describeTrees("with autoRepair, rows that SQL has inserted are numbered", (db, numbering) => {
  const seeded = seeder(db)

  test.each(Object.entries(reads))("by %s", async (_, [read, expected]) => {
    const fixture = await seeded({ numbering })
    expect(await read(fixture)).toEqual(expected)
    await fixture.expectTree(mended)
  })

  test.each(Object.entries(writes))("by %s", async (_, [write, expected]) => {
    const fixture = await seeded({ numbering })
    await write(fixture)
    await fixture.expectTree(expected)
  })

  test.each<[string, NodeOptions]>([
    ["a scope", { scope: "site" }],
    ["no depth", { depth: false }],
    ["ordinals", { treeId: "treeId" }],
    ["root keys", { treeId: { property: "treeId", holds: "rootKey" } }],
    ["columns that default to 0", { columns: { lft: zero, rgt: zero, depth: zero } }],
    [
      "a tree id that defaults to 0",
      { treeId: "treeId", columns: { lft: zero, rgt: zero, treeId: zero } },
    ],
    ["a query cache", { dataSourceOptions: { cache: { alwaysEnabled: true, duration: 600_000 } } }],
  ])("with %s", async (_, options) => {
    const fixture = await seeded({ numbering, ...options })
    const { tree, nodes } = fixture
    for (let round = 0; round < 2; round++)
      expect(names(await tree.findDescendants(nodes.A))).toBe("A X N O P")
    await sqlOn(fixture).insert("Q", "B")
    await tree.save(["S", "T"].map((name) => ({ name, parent: nodes.B })))
    await fixture.expectTree("R > [A > [X, N > [O], P], B > [Q, S, T]]")
  })

  test("and there is no further statement when nothing needs a repair", async () => {
    const counts = []
    for (const autoRepair of [false, true]) {
      const options = { numbering, autoRepair, scope: "site" }
      const fixture = await openTree(db, options, mended)
      const calls = [
        ...Object.values(reads),
        ...["save beside them", "save of a root", "move", "update", "copy"].map(
          (name) => writes[name],
        ),
      ]
      const each = []
      for (const [call] of calls) each.push((await db.statements(() => call(fixture))).length)
      each.push((await db.statements(() => fixture.tree.remove(fixture.nodes.X))).length)
      counts.push(each)
    }
    expect(counts[1]).toEqual(counts[0])
  })

  test("and a parent that SQL has changed is followed before a move could close a cycle", async () => {
    const fixture = await openTree(db, { numbering, autoRepair: true }, initial)
    const { tree, nodes } = fixture
    await sqlOn(fixture).move("B", "X")
    await expectCode(tree.move(nodes.A, { parent: nodes.B }), "INVALID_MOVE")
    await fixture.expectTree("R > [A > [X > [B]]]")
    await sqlOn(fixture).move("X", null)
    await tree.save({ name: "S", parent: nodes.X })
    await fixture.expectTree("R > [A], X > [B, S]")
  })
})

describeDatabases("autoRepair", (db) => {
  const seeded = seeder(db)

  /** Lets another process repair the table just before the read's statement of this number. */
  async function overtaken(fixture: Fixture, statement: number) {
    const other = getNestedSetRepository(await db.connect([fixture.Node]), fixture.Node)
    const { driver } = fixture.dataSource
    const create = driver.createQueryRunner.bind(driver)
    const watched = new Set()
    let sent = 0
    driver.createQueryRunner = (mode) => {
      const runner = create(mode)
      if (watched.has(runner)) return runner
      watched.add(runner)
      const query: any = runner.query.bind(runner)
      runner.query = async (...args: any[]) => {
        if (++sent === statement && !runner.isTransactionActive) await other.rebuild()
        return query(...args)
      }
      return runner
    }
  }

  test.each(Object.entries(reads))(
    "is right in %s when another process repairs between two statements",
    async (_, [read, expected]) => {
      for (const statement of [2, 3]) {
        const fixture = await seeded()
        await overtaken(fixture, statement)
        expect(await read(fixture)).toEqual(expected)
      }
    },
  )

  test("is right when another process repairs one of the scopes of a read", async () => {
    const fixture = await seeded({ scope: "site" })
    const { tree, nodes } = fixture
    const other = await tree.save({ name: "S", site: "other" })
    await overtaken(fixture, 2)
    expect(await tree.countDescendants([other, nodes.A])).toBe(6)
  })

  test.each<[string, (fixture: Fixture) => Promise<any[]>]>([
    ["findTrees", async ({ tree }) => (await tree.findTrees())[0].children[0].children],
    ["findChildren", ({ tree, nodes }) => tree.findChildren(nodes.A)],
  ])("lets %s end while SQL goes on inserting", async (_, read) => {
    const fixture = await seeded()
    fixture.dataSource.subscribers.push({
      afterRepair: ({ manager }: any) => manager.query("INSERT INTO node (name) VALUES ('S')"),
    } as any)
    expect(names(await read(fixture))).toBe("X N P")
  })

  test("finds a path through rows that SQL has inserted, where descendants are kept", async () => {
    const { tree } = await seeded({ softDelete: true, onSoftRemove: "keep" })
    expect((await tree.findByPath(["R", "A", "N", "O"], { by: "name" })).name).toBe("O")
  })

  test("follows rows that SQL inserts in the middle of a traversal", async () => {
    const fixture = await openTree(db, { autoRepair: true }, initial)
    const seen = []
    for await (const node of fixture.tree.iterate(fixture.nodes.R, { batchSize: 1 })) {
      if (node.name === "A") await sqlOn(fixture).insert("N", "B")
      seen.push(node)
    }
    expect(names(seen)).toBe("R A X B N")
  })

  test("takes as many nodes in one read as without it", async () => {
    const { tree } = await openTree(db, { autoRepair: true })
    const many = await tree.insertTree(Array.from({ length: 10_000 }, () => ({ name: "N" })))
    await tree.query(db.database === "mariadb" ? "ANALYZE TABLE node" : "ANALYZE node")
    expect(await tree.countAncestors(many)).toBe(10_000)
    expect(await tree.findDescendants(many, { includeSelf: false })).toEqual([])
  })

  test("is off by default", async () => {
    const { tree, nodes } = await seeded({ autoRepair: undefined })
    await expectCode(tree.findTrees(), "NOT_NUMBERED")
    expect(names(await tree.findDescendants(nodes.A))).toBe("A X")
  })

  test("tells subscribers once, however many calls meet the rows at a time", async () => {
    const fixture = await seeded({ scope: "site" })
    const { dataSource, tree, nodes, Node } = fixture
    const events: unknown[] = []
    const afterRepair = async ({ manager, metadata, scope, changed }: any) =>
      void events.push([
        metadata.target,
        scope,
        changed.sort(),
        await manager.getRepository(Node).countDescendants(nodes.A),
      ])
    dataSource.subscribers.push(
      { afterRepair } as any,
      { listenTo: () => Date, afterRepair } as any,
    )
    const counts = await Promise.all([1, 2, 3, 4].map(() => tree.countDescendants(nodes.R)))
    expect(counts).toEqual([7, 7, 7, 7])
    expect(events).toEqual([[Node, { site: null }, [nodes.N.id, nodes.O.id, nodes.P.id], 5]])
  })

  test("leaves verify, the conditions and other scopes alone", async () => {
    const fixture = await seeded({ scope: "site" })
    const { tree, nodes, plant } = fixture
    await plant("S > [T]", { parent: null, scope: { site: "other" } })
    expect(names(await tree.findDescendants(nodes.S))).toBe("S T")
    expect(await tree.createDescendantsQueryBuilder("n", "", nodes.A).getCount()).toBe(2)
    expect((await tree.verify()).problems.map(({ kind }) => kind)).toEqual(
      Array(3).fill("unnumbered"),
    )
  })

  test("fills paths too", async () => {
    const columns = { url: { type: "varchar", nullable: true } } as const
    const fixture = await seeded({ columns, path: { property: "url", from: "name" } })
    const { tree, nodes } = fixture
    expect((await tree.findPath(nodes.O)).at(-1).url).toBe("R/A/N/O")
    await sqlOn(fixture).update("B", { url: null })
    expect((await tree.save({ name: "S", parent: nodes.B })).url).toBe("R/B/S")
    await fixture.expectTree("R > [A > [X, N > [O], P], B > [S]]")
  })

  test("never guesses", async () => {
    const fixture = await seeded({ parentRelation: { createForeignKeyConstraints: false } })
    const { tree, nodes } = fixture
    const sql = sqlOn(fixture)
    for (const parentId of [999, nodes.O.id]) {
      await sql.update("N", { parentId })
      await expectCode(tree.findTrees(), "BROKEN_TREE")
      await expectCode(tree.findDescendants(nodes.A), "BROKEN_TREE")
      await expectCode(tree.save({ name: "S", parent: nodes.A }), "BROKEN_TREE")
    }
    await tree.rebuild({ makeRoots: true })
    await fixture.expectTree("R > [A > [X, P], B], N > [O]")
  })

  test("leaves NOT_NUMBERED where it cannot write", async () => {
    const { dataSource, Node, nodes } = await seeded()
    const runner = dataSource.createQueryRunner()
    const tree = runner.manager.getTreeRepository(Node)
    if (db.database === "sqlite") await runner.query("PRAGMA query_only = ON")
    if (db.database === "mariadb") await runner.query("SET TRANSACTION READ ONLY")
    await runner.startTransaction()
    if (db.database === "postgres") await runner.query("SET TRANSACTION READ ONLY")
    await expectCode(tree.findTrees(), "NOT_NUMBERED")
    await expectCode(tree.findDescendants(nodes.A), "NOT_NUMBERED")
    expect(await tree.count()).toBe(7)
    await runner.commitTransaction()
    await runner.release()
  })

  test("makes a table a tree under synchronize, with any number of scopes", async () => {
    const Plain = defineNode({ scope: "site" })
    const before = await db.open([Plain])
    const sites = [...Array(12).keys()].map((index) => `s${index}`)
    for (const site of sites)
      await before
        .getTreeRepository<any>(Plain)
        .save({ name: "B", parent: await before.manager.save(Plain, { name: "A", site }) })
    await before.query("UPDATE node SET lft = NULL, rgt = NULL, depth = NULL")

    const Node = defineNode({ scope: "site", autoRepair: true })
    const source = await db.connect([Node], { synchronize: true })
    const expected = sites.map(() => "A > [B]")
    expect(format(await source.getTreeRepository<any>(Node).findTrees())).toBe(expected.join(", "))
    const layout = { table: "node", numbering: "sparse" as const, line: ["site"] }
    expect(await checkStoredTree(source, layout)).toBe(expected.join(" | "))
  })
})
