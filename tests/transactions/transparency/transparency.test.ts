// Runs seeded programs on ordinary entities in two processes. One has a tree in its data source, and
// the other never loads the package.
//
// TRANSPARENCY_SEED  the first seed. Each further program takes the next one.
// TRANSPARENCY_RUNS  how many programs of each kind to run on each database.
import { join } from "node:path"
import { Child } from "../../support/child"
import { describeDatabases } from "../../support/databases"
import { checkRows } from "../../support/stored-tree"
import { testIf } from "../../support/typeorm-features"
import { programOf } from "./program"

const firstSeed = Number(process.env.TRANSPARENCY_SEED ?? 1)
const length = Number(process.env.TRANSPARENCY_RUNS ?? 25)
const seeds = Array.from({ length }, (_, index) => firstSeed + index)

describeDatabases("with and without the package", (db) => {
  let sides: Child[]
  beforeAll(async () => {
    sides = [true, false].map(() => new Child(join(__dirname, "side.cjs")))
    for (const [index, side] of sides.entries())
      await side.ask("start", { options: db.options(), withPackage: index === 0 })
  })
  afterAll(() => Promise.all(sides.map((side) => side.kill())))

  async function runBoth(seed: number, withTree: boolean) {
    const input = { options: db.options(), program: programOf(seed, withTree) }
    const plain = await sides[1].ask("run", input)
    const ours = await sides[0].ask("run", input)
    expect([ours.loaded, plain.loaded]).toEqual([true, false])
    expect(checkRows(ours.rows.node, { table: "node", numbering: "sparse" })).toMatch(/^R > /)
    return [ours, plain].map(({ trace, rows }) => ({ trace, rows: { ...rows, node: [] } }))
  }
  const withoutDates = (row: any) => ({ ...row, deletedAt: !!row.deletedAt })

  // On SQLite calls queue, where TypeORM would mix their transactions up.
  testIf(db.database !== "sqlite").each(seeds)(
    "the statements, results, errors, managers and rows are equal: seed %i",
    async (seed) => {
      const [ours, plain] = await runBoth(seed, false)
      expect(ours.trace).toEqual(plain.trace)
      for (const table of Object.keys(plain.rows))
        expect(ours.rows[table].map(withoutDates)).toEqual(plain.rows[table].map(withoutDates))
    },
  )

  test.each(seeds)("the rows are equal with tree calls mixed in: seed %i", async (seed) => {
    const [ours, plain] = (await runBoth(seed, true)).map(({ rows }) =>
      Object.values<any[]>(rows).map((all) =>
        all.map((row) => JSON.stringify({ ...withoutDates(row), id: 0 })).sort(),
      ),
    )
    expect(ours).toEqual(plain)
  })
})
