// Draws the options together, and runs one program in several ways that must end in the same rows.
// COMBINED_SEED and COMBINED_RUNS set the first seed and the number of programs.
import { describeTrees } from "../support/databases"
import { interceptStatements } from "../support/driver"
import { Fixture, openTree } from "../support/fixtures"
import { checkRows, readRows } from "../support/stored-tree"
import { Call, drawCall, makeCall } from "./calls"
import { Drawn, drawOptions, picker, toNodeOptions } from "./options"

const firstSeed = Number(process.env.COMBINED_SEED ?? 1)
const seeds = Array.from(
  { length: Number(process.env.COMBINED_RUNS ?? 8) },
  (_, i) => firstSeed + i,
)
const callsPerProgram = 25

interface Step {
  call: Call
  outcome: string
  rows: string
}

const hooks = ["Insert", "Update", "Remove", "SoftRemove", "Recover", "Move"].flatMap((name) => [
  `before${name}`,
  `after${name}`,
])

/** The tree with each row's code and name. It fails for a tree that is corrupt or breaks a rule. */
async function rowsOf({ dataSource, layout, tree }: Fixture, options: Drawn): Promise<string> {
  const rows = await readRows(dataSource, "node")
  const families = new Map<string, any[]>()
  for (const row of rows) {
    row.label = `${row.code}:${row.name}${row.parentId ? "" : `:${row.menu}`}`
    const family = String(row.parentId ?? row.menu)
    families.set(family, [...(families.get(family) ?? []), row])
  }
  for (const family of options.uniqueAmongSiblings ? families.values() : []) {
    const names = family.filter(({ deletedAt }) => !deletedAt).map(({ name }) => name)
    expect(names).toEqual([...new Set(names)])
  }
  expect(rows.filter(({ depth }) => depth > (options.maxDepth ?? Infinity))).toEqual([])
  expect((await tree.verify({ rules: true })).problems).toEqual([])
  const text = checkRows(rows, { ...layout, label: "label" })
  // Roots follow their keys here, which one way may give out in another order.
  return typeof options.treeId === "object" ? text.split(" | ").sort().join(" | ") : text
}

/** Which of two rules refuses a call first is not promised. */
function outcomeOf(call: Promise<unknown>): Promise<string> {
  return call.then(
    () => "stored",
    (error) => {
      const isDuplicate = /unique|duplicate/i.test(error.message) && error.driverError
      if (error.name !== "NestedSetError" && !isDuplicate) throw error
      return "refused"
    },
  )
}

describeTrees("options drawn together", (db, numbering) => {
  afterEach(() => jest.restoreAllMocks())

  test.each(seeds)("give the same rows in every way, for the seed %i", async (seed) => {
    const pick = picker(seed)
    const options = drawOptions(pick)
    const fixture = await openTree(db, { ...toNodeOptions(options), numbering })
    const { dataSource, tree, Node } = fixture
    const steps: Step[] = []
    const history = () =>
      [options, ...steps.map(({ call, outcome }) => [outcome, call])]
        .map((each) => JSON.stringify(each))
        .join("\n")
    const way = async (name: string, run: () => Promise<void>) => {
      await dataSource.query(`UPDATE node SET ${dataSource.driver.escape("parentId")} = NULL`)
      await dataSource.query("DELETE FROM node")
      await run().catch((cause) => {
        throw new Error(`${name}: ${cause.message}\n${history()}`, { cause })
      })
    }
    const replay = async (make: (call: Call, index: number) => Promise<unknown>) => {
      for (const [index, { call }] of steps.entries()) {
        const outcome = await outcomeOf(make(call, index))
        const rows = await rowsOf(fixture, options)
        expect({ index, call, outcome, rows }).toEqual({ index, ...steps[index] })
      }
    }

    let codes = 0
    await way("without listeners", async () => {
      while (steps.length < callsPerProgram) {
        const call = drawCall(
          pick,
          options,
          await readRows(dataSource, "node"),
          () => `n${++codes}`,
        )
        const step = { call, outcome: "failed", rows: "" }
        const before = steps.at(-1)?.rows
        steps.push(step)
        step.outcome = await outcomeOf(makeCall(tree, call))
        step.rows = await rowsOf(fixture, options)
        if (step.outcome === "refused") expect(step.rows).toBe(before)
      }
    })
    const stored = steps.filter(({ outcome }) => outcome === "stored")
    expect(stored.length).toBeGreaterThan(3)

    const listeners = pick(["no", "empty", "reading", "reading"])
    const thrown = new Error("A listener throws")
    let throwsIn: string | undefined
    const listener = (hook: string) => (event: any) => {
      if (hook === throwsIn) throw thrown
      if (listeners === "reading") return event.manager.getRepository(Node).findRoots({ take: 1 })
    }
    if (listeners !== "no")
      dataSource.subscribers.push(Object.fromEntries(hooks.map((hook) => [hook, listener(hook)])))

    await way(`call by call, with ${listeners} listeners that may throw`, () =>
      replay(async (call, index) => {
        // A rename may be no write to the tree, which its hook then does not undo.
        throwsIn = call[0] === "update" && !("parent" in Object(call[2])) ? undefined : pick(hooks)
        try {
          return await makeCall(tree, call).finally(() => (throwsIn = undefined))
        } catch (error) {
          if (error !== thrown) throw error
          expect(await rowsOf(fixture, options)).toBe(steps[index - 1]?.rows ?? "")
          return makeCall(tree, call)
        }
      }),
    )

    await way(`in one batch, with ${listeners} listeners`, async () => {
      await tree.batch(async (batch) => {
        for (const step of stored) {
          await makeCall(batch, step.call).catch((error) => {
            error.message += ` at ${steps.indexOf(step)}`
            throw error
          })
        }
      })
      expect(await rowsOf(fixture, options)).toBe(steps.at(-1)!.rows)
    })

    let failsCommit = false
    let conflicts = 0
    interceptStatements(dataSource, (text) => {
      if (text !== "COMMIT" || !failsCommit) return
      failsCommit = false
      conflicts++
      const code = db.database === "postgres" ? "40001" : "SQLITE_BUSY"
      throw Object.assign(new Error("A conflict"), { code, errno: 1213 })
    })
    await way(`with a forced retry and ${listeners} listeners`, () =>
      replay((call) => ((failsCommit = true), makeCall(tree, call))),
    )
    expect(conflicts).toBeGreaterThan(0)
  })
})
