// Runs seeded programs on a decorated entity and on an undecorated twin, and compares all that a
// caller sees. differences.ts lists what may differ.
//
// DIFFERENTIAL_SEED    the first seed. Each further program takes the next one.
// DIFFERENTIAL_RUNS    how many programs to run on each database.
// DIFFERENTIAL_SHRINK  the seconds to spend on shrinking each failure.
// DIFFERENTIAL_WITHOUT choices of program.ts to leave out, to look past a known fault.
// DIFFERENTIAL_TWINS   if set, both sides are undecorated, which tests the test.
import { describeDatabases } from "../support/databases"
import { compare, type Difference } from "./compare"
import { entityChoices, programOf, without, type Program } from "./program"
import { shrink } from "./shrink"
import { traceOf } from "./trace"

const { env } = process
const firstSeed = Number(env.DIFFERENTIAL_SEED ?? 1)
const defaultRuns = { sqlite: 40, postgres: 30, mariadb: 30 }
const shrinkSeconds = Number(env.DIFFERENTIAL_SHRINK ?? 10)

function report(seed: number, database: string, program: Program, difference: Difference) {
  const unusual = Object.entries(program.shape).filter(
    ([name, value]) => (entityChoices as any)[name][0] !== value,
  )
  return [
    `Seed ${seed} on ${database}: ${difference.kind}`,
    `Repeat with: DB=${database} DIFFERENTIAL_SEED=${seed} DIFFERENTIAL_RUNS=1`,
    `Entity: ${JSON.stringify(Object.fromEntries(unusual))}`,
    `Hooks: ${JSON.stringify(program.hooks)}`,
    "From n0 > [n1 > [n2 > [n3], n4]], n5 > [n6 > [n7]]:",
    ...difference.observations.map(({ text }) => `  ${text}`),
    ...difference.details,
  ].join("\n")
}

describeDatabases("a decorated entity behaves like its undecorated twin", (db) => {
  const length = Number(env.DIFFERENTIAL_RUNS ?? defaultRuns[db.database])

  test.each(Array.from({ length }, (_, index) => firstSeed + index))("seed %i", async (seed) => {
    const observer = await db.connect([])
    const differenceIn = async (program: Program): Promise<Difference | undefined> => {
      const twin = await traceOf(db, observer, program, false)
      const tree = await traceOf(db, observer, program, !env.DIFFERENTIAL_TWINS)
      return compare(twin, tree, program.shape, db.database)
    }

    const program = without(programOf(seed), env.DIFFERENTIAL_WITHOUT?.split(",") ?? [])
    const first = await differenceIn(program)
    if (!first) return
    let last = first
    const steps = program.steps.slice(0, first.observations.at(-1)?.stepCount ?? 0)
    const smallest = await shrink({ ...program, steps }, shrinkSeconds, async (candidate) => {
      const difference = await differenceIn(candidate)
      if (difference?.kind === first.kind) last = difference
      return last === difference
    })
    throw new Error(report(seed, db.database, smallest, last))
  })
})
