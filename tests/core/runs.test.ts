// Runs of inserts at one place must not rewrite the rows that they leave behind.
import { describeDatabases } from "../support/databases"
import { openTree, type Fixture } from "../support/fixtures"
import { chain, format } from "../support/notation"

type Pattern = (start: number, newest: number, index: number) => object

const runs: Record<string, Pattern> = {
  "after one node": (start) => ({ after: start }),
  "before one node": (start) => ({ before: start }),
  "after the newest": (_, newest) => ({ after: newest }),
  "before the newest": (_, newest) => ({ before: newest }),
  "below the newest": (_, newest) => ({ parent: newest }),
}
const middle: Pattern = (_, newest, index) => (index % 2 ? { after: newest } : { before: newest })

describeDatabases("a run of sparse inserts", (db) => {
  // The numbers do not depend on the database, and SQLite can do without the disk.
  const inserts = db.database === "sqlite" ? 2000 : 150
  const dataSourceOptions = db.database === "sqlite" ? { database: ":memory:" } : {}

  /** Checks the tree after the run, and gives the other rows that were rewritten. */
  async function run({ dataSource, tree, stored }: Fixture, start: number, pattern: Pattern) {
    const runner = Object.getPrototypeOf(dataSource.createQueryRunner())
    const { query } = runner
    const counts: number[] = []
    const spy = jest.spyOn(runner, "query").mockImplementation(async function (
      this: unknown,
      ...args: any[]
    ) {
      const result = await query.apply(this, args)
      if (/^(WITH .*)?UPDATE/s.test(args[0]) && !args[0].includes("nested_set_lock"))
        counts[counts.length - 1] += result.affected
      return result
    })
    try {
      for (let index = 0, newest = start; index < inserts; index++) {
        counts.push(0)
        newest = (await tree.insertAt({ name: "N" }, pattern(start, newest, index) as any)).id
      }
    } finally {
      spy.mockRestore()
    }
    expect((await stored()).match(/N/g)).toHaveLength(inserts)
    return { total: counts.reduce((sum, count) => sum + count), worst: Math.max(...counts) }
  }

  describe.each(Object.keys(runs))("always %s", (name) => {
    test("rewrites rows once, at its start", async () => {
      const options = { dataSourceOptions, scope: "tenant", depth: false } as const
      const fixture = await openTree(db, options)
      await fixture.plant("R > [A, B, C]", { parent: null, scope: { tenant: "a" } })
      const { total, worst } = await run(fixture, fixture.nodes.B.id, runs[name])
      expect(total).toBe(worst)
      expect(worst).toBeGreaterThan(0)
      expect(worst).toBeLessThanOrEqual(name === "below the newest" ? 32 : 2)
    })

    test("finds room at the end of a chain that is numbered tightly", async () => {
      const fixture = await openTree(db, { dataSourceOptions }, format(chain(100)))
      await fixture.dataSource.query(
        "UPDATE node SET lft = 1000000000 + depth * 64, rgt = 1000012800 - depth * 64",
      )
      const [last] = await fixture.tree.find({ order: { id: "DESC" }, take: 1 })
      const { total, worst } = await run(fixture, last.id, runs[name])
      expect(worst).toBeLessThanOrEqual(500)
      expect(total).toBeLessThanOrEqual(inserts / 2 + 100)
    })
  })

  test("always in the middle rewrites a few rows for each", async () => {
    const fixture = await openTree(db, { dataSourceOptions }, "R > [A, B, C]")
    const { total } = await run(fixture, fixture.nodes.B.id, middle)
    expect(total / inserts).toBeLessThan(3)
  })
})
