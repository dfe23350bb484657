import fc from "fast-check"
import { mendNumbers, takeFromGap } from "../../src/numbering/gaps"
import { continueThread, startThread } from "../../src/numbering/threads"
import { describeDatabases, describeTrees } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { chain, format } from "../support/notation"
import { readRows } from "../support/stored-tree"

describe("sparse arithmetic", () => {
  const anySize = fc
    .integer({ min: 0, max: 50 })
    .chain((bits) => fc.integer({ min: 1, max: 2 ** bits }))
  const width = fc.option(anySize, { nil: undefined })

  test("new bounds are whole numbers inside the gap, whenever it has room for them", () => {
    const property = fc.property(
      anySize,
      anySize,
      fc.integer({ min: 1, max: 5000 }),
      width,
      width,
      (after, span, size, previous, next) => {
        const spacing = takeFromGap({ after, before: after + span }, size, { previous, next })
        expect(spacing !== undefined).toBe(span > 2 * size)
        if (!spacing) return
        expect([spacing.first, spacing.step].every(Number.isSafeInteger)).toBe(true)
        expect(Math.min(spacing.first - after, spacing.step)).toBeGreaterThan(0)
        expect(spacing.first + spacing.step * (2 * size - 1)).toBeLessThan(after + span)
      },
    )
    fc.assert(property, { seed: 1, numRuns: 5000 })
  })

  test("a thread that was started goes on for 20,000 levels", () => {
    const property = fc.property(anySize, fc.integer({ min: 18, max: 50 }), (after, bits) => {
      let spacing = startThread({ after, before: after + 2 ** bits })
      for (let level = 0; level < 20_000 && spacing; level++) {
        const gap = { after: spacing.first, before: spacing.first + spacing.step }
        spacing = continueThread(gap)
      }
      expect(spacing).toBeDefined()
    })
    fc.assert(property, { seed: 1 })
  })

  test("mending keeps the numbers that are in order", () => {
    expect(mendNumbers([10, 95, 30, NaN, 50], { after: 0, before: 100 })).toEqual([
      10, 20, 30, 40, 50,
    ])
    expect(mendNumbers([1, NaN, 2], { after: 0, before: 100 })).toBeUndefined()
  })
})

describeDatabases("sparse numbering", (db) => {
  /** The number of existing rows whose bounds the write changed. */
  async function rewrittenBy(dataSource: any, write: () => Promise<unknown>) {
    const before = await readRows(dataSource, "node")
    await write()
    const after = new Map(
      (await readRows(dataSource, "node")).map((row) => [row.id, `${row.lft} ${row.rgt}`]),
    )
    return before.filter(
      (row) => after.has(row.id) && after.get(row.id) !== `${row.lft} ${row.rgt}`,
    ).length
  }

  test("appends, prepends, moves and removals leave other rows alone", async () => {
    const { dataSource, tree, nodes } = await openTree(db, {}, "R > [A > [X, Y], B], S")
    const writes = async () => {
      for (let count = 0; count < 100; count++)
        await tree.insertAt({ name: "N" }, { parent: nodes.B, index: -(count % 2) || 0 })
      await tree.delete(nodes.Y.id)
    }
    expect(await rewrittenBy(dataSource, writes)).toBe(0)
    expect(await rewrittenBy(dataSource, () => tree.move(nodes.A, { parent: nodes.S }))).toBe(2)
  })

  test("a hot spot and a deep chain are respaced, and the rest of the tree is not", async () => {
    const { dataSource, tree, nodes, expectTree } = await openTree(db, {}, "R > [A, B], S > [T]")
    const added = Array.from({ length: 120 }, (_, index) => `n${index}`)
    const writes = async () => {
      let parent = nodes.T
      for (const name of added) {
        await tree.insertAt({ name }, { before: nodes.B })
        parent = await tree.save({ name, parent })
      }
    }
    expect(await rewrittenBy(dataSource, writes)).toBeLessThanOrEqual(2)
    await expectTree(`R > [A, ${added.join(", ")}, B], S > [T > [${format(chain(120))}]]`)
  })
})

describeTrees("the range of the bounds", (db, numbering) => {
  test("is respected: a full line refuses more nodes", async () => {
    const small = { type: "smallint" } as const
    const { tree, stored } = await openTree(db, { numbering, columns: { lft: small, rgt: small } })
    const leaves = (count: number) => Array.from({ length: count }, () => ({ name: "N" }))
    const [root] = await tree.insertTree([{ name: "R", children: leaves(6000) }])
    await tree.insertTree(leaves(2000), { parent: root, index: 3000 })
    await expectCode(tree.insertTree(leaves(5000), { parent: root }), "OUT_OF_RANGE")
    expect((await stored()).match(/N/g)).toHaveLength(8000)
  })
})
