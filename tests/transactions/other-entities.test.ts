// Entities that are no trees pay nothing for one in the same data source.
import { join } from "node:path"
import { Child } from "../support/child"
import { describeDatabases } from "../support/databases"
import { Note } from "../support/note"
import { useTree } from "../support/shared-tree"
import { testIf } from "../support/typeorm-features"

describeDatabases("another entity", (db) => {
  const t = useTree(db, { otherEntities: [Note] }, "R")
  const managersInHooks = () => {
    const seen = new Set<unknown>()
    const note = ({ manager, entity }: any) => void (entity.text && seen.add(manager))
    t.subscribe({
      beforeInsert: note,
      afterInsert: note,
      afterLoad: (entity, event) => note({ ...event, entity }),
    })
    return seen
  }

  test("has the runner's manager in its hooks", async () => {
    const seen = managersInHooks()
    const runner = t.dataSource.createQueryRunner()
    const { manager } = runner
    await manager.insert(Note, { text: "a" })
    await manager.save(Note, { text: "b" })
    await runner.release()
    expect([...seen].map((each) => each === manager)).toEqual([true])
  })

  test("has the transaction's manager in hooks and nested callbacks, beside a write too", async () => {
    const seen = managersInHooks()
    await t.dataSource.transaction(async (manager) => {
      const save = () => manager.save(Note, { text: "a" })
      const nest = () => manager.transaction(async (inner) => void seen.add(inner))
      await t.dataSource.createQueryRunner().release()
      await save().then(nest)
      await manager.find(Note)
      await Promise.all([manager.save(t.Node, { name: "N" }), save(), nest()])
      expect([...seen].map((each) => each === manager)).toEqual([true])
    })
  })
})

describeDatabases("in a process of its own", (db) => {
  let child: Child
  beforeAll(() => void (child = new Child(join(__dirname, "overhead.cjs"))))
  afterAll(() => child.kill())

  test("no async context stays on", async () => {
    expect(await child.ask("tracksPromisesAfterUse", { options: db.options() })).toBe(false)
  })

  testIf(db.database !== "sqlite")(
    "a statement runs at most 30 of the package's functions",
    async () => {
      const counts = await child.ask("functionsPerStatement", { options: db.options() })
      expect(Object.keys(counts)).toHaveLength(18)
      expect(Object.entries<number>(counts).filter(([, count]) => count < 1 || count > 30)).toEqual(
        [],
      )
    },
  )
})
