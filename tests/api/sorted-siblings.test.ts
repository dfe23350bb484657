// `orderBy` and `uniqueAmongSiblings` seek a neighbour or a twin, and do not read all siblings.
import { Index, Unique } from "typeorm"
import type { SiblingOrder } from "typeorm-nested-set"
import { describeDatabases, describeTrees } from "../support/databases"
import { defineNode, expectCode, openTree, type NodeOptions } from "../support/fixtures"
import { names } from "../support/notation"
import { hasQueryEvents, testIf } from "../support/typeorm-features"

const orders: SiblingOrder[] = [{ rank: "ASC" }, { rank: "DESC" }, { rank: "DESC", kind: "ASC" }, { kind: "DESC", rank: "DESC", name: "ASC" }]

describeTrees("siblings with NULLs and ties", (db, numbering) => {
  const kind = db.database === "sqlite" ? { type: "varchar" } : { type: "enum", enum: ["z", "a", "m"] }
  const columns: any = { rank: { type: "int", nullable: true }, kind: { ...kind, nullable: true } }

  test.each(orders)("stay in the order %j", async (orderBy) => {
    const { tree, nodes, stored } = await openTree(db, { numbering, orderBy, columns, scope: "menu" }, "R")
    let seed = 7
    const pick = <T>(choices: T[]) => choices[(seed = (seed * 48271) % 2147483647) % choices.length]
    const values = () => ({ rank: pick([null, 1, 2, 3]), kind: pick([null, "z", "a", "m"]) })
    const all: any[] = []
    for (let step = 0; step < 36; step++) {
      const parent = pick([nodes.R, nodes.R, null])
      if (step % 4 === 2) await tree.save([pick(all), all[0]].filter((node, at) => at || node !== all[0]).map(({ id }) => ({ id, ...values() })))
      else if (step % 4 === 3) await tree.move(pick(all).id, { parent })
      else all.push(await tree.save({ name: `n${step}`, parent, ...values() }))
      // A rebuild sorts each family as a whole.
      expect((await tree.rebuild({ dryRun: true })).changed).toEqual([])
    }
    expect((await stored()).match(/n\d+/g)).toHaveLength(18)
  })
})

describeDatabases("the rules' indexes", (db) => {
  const rules: NodeOptions = { orderBy: { name: "ASC" }, uniqueAmongSiblings: "name" }
  const indexesOf = async (options: NodeOptions) => {
    const { tree } = await openTree(db, options, "B, A")
    const added = tree.metadata.indices.slice(-2).map(({ columns }) => columns.map(({ databaseName }) => databaseName).join())
    return added.filter((index) => /name|body/.test(index))
  }

  test("are as few as serve", async () => {
    const text = { body: { type: "text", nullable: true } } as const
    expect(await indexesOf(rules)).toEqual(["parentId,name,lft"])
    expect(await indexesOf({ ...rules, numbering: "dense" })).toEqual(["parentId,name"])
    expect(await indexesOf({ uniqueAmongSiblings: "name", decorate: (Node) => Index(["name", "parent"])(Node) })).toEqual(["parentId,name"])
    expect(await indexesOf({ uniqueAmongSiblings: "name", decorate: (Node) => Unique(["parent", "name"])(Node) })).toEqual([])
    expect(await indexesOf({ orderBy: { body: "ASC" }, columns: text })).toEqual(db.database === "sqlite" ? ["parentId,body,lft"] : [])
  })

  test("are not needed, and come from a generated migration", async () => {
    const before = await openTree(db, {}, "R > [A, C]")
    const Node = defineNode(rules)
    const dataSource = await db.connect([Node])
    await dataSource.manager.save(Node, { name: "B", parent: before.nodes.R })
    await expectCode(dataSource.manager.save(Node, { name: "C", parent: before.nodes.R }), "DUPLICATE_SIBLING")
    await before.expectTree("R > [A, B, C]")
    const { upQueries } = await dataSource.driver.createSchemaBuilder().log()
    expect(upQueries.map(({ query }) => query)).toEqual([expect.stringMatching(/^CREATE INDEX .*parentId.*name.*lft/)])
  })

  testIf(hasQueryEvents)("spare each write from reading the siblings", async () => {
    const { dataSource, tree, nodes } = await openTree(db, rules, "R, S > [m]")
    await tree.insertTree(Array.from({ length: 200 }, (_, index) => ({ name: `n${100 + index}` })), { parent: nodes.R })
    let mostRows = 0
    dataSource.subscribers.push({
      afterQuery({ rawResults }) {
        // A compound statement gives a list for each of its SELECTs.
        for (const rows of [rawResults?.rows ?? rawResults, rawResults?.[0]])
          mostRows = Math.max(mostRows, rows?.length ?? 0)
      },
    })
    const node = await tree.save({ name: "n100a", parent: nodes.R })
    await tree.update(node.id, { name: "a" })
    await tree.move(nodes.m, { parent: nodes.R })
    await expectCode(tree.update(node.id, { name: "n200" }), "DUPLICATE_SIBLING")
    expect(mostRows).toBe(3)
    expect(names(await tree.findChildren(nodes.R, { take: 3 }))).toBe("a m n100")
  })
})

describeTrees("roots with ordinal tree ids", (db, numbering) => {
  test("get another only if their order changes", async () => {
    const { dataSource, tree, nodes, expectTree } = await openTree(db, { numbering, treeId: "tree" }, "A > [X], B, C, D, E")
    const { A, B, C, D, E } = nodes
    const read = () => dataSource.query("SELECT name, tree FROM node ORDER BY name")
    const changedBy = async (write: () => Promise<unknown>) => {
      const before = await read()
      await write()
      return names((await read()).filter(({ tree }: any, index: number) => tree !== before[index].tree))
    }
    for (const position of [{ before: B }, { parent: null, index: 0 }])
      expect(await changedBy(() => tree.move(A, position))).toBe("")
    expect(await changedBy(() => tree.move(E, { parent: null }))).toBe("")
    expect(await changedBy(() => tree.move(B, { before: A }))).toBe("A B X")
    expect(await changedBy(() => tree.move(A, { after: C }))).toBe("A C X")
    expect(await changedBy(() => tree.swap(B, D))).toBe("B D")
    await expectTree("D | C | A > [X] | B | E")
    await tree.delete(B.id)
    expect(await changedBy(() => tree.move(D, { before: E }))).toBe("D")
    await expectTree("C | A > [X] | D | E")
  })
})
