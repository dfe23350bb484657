import fc from "fast-check"
import type { NestedSetRepository } from "typeorm-nested-set"
import { describeTrees } from "../support/databases"
import type { NodeOptions } from "../support/fixtures"
import { readRows } from "../support/stored-tree"
import { useTree } from "../support/shared-tree"

// Statements on many rows, most of them ill-advised, with more of the same from inside their hooks.
// SEED and CALLS set the seed and the length of a run.

interface Step {
  kind: string
  picks: number[]
}
type Tree = NestedSetRepository<any>
type Write = (tree: Tree, nodes: { id: number }[], fresh: () => object) => Promise<unknown>

const ids = (...nodes: { id: number }[]) => nodes.map(({ id }) => id)
const writes: Record<string, Write> = {
  save: (tree, [a, b, c, d, e], fresh) =>
    tree.save([
      { ...a, parent: b },
      { ...fresh(), parent: e },
      ...(c.id === a.id ? [] : [{ ...c, parent: d }]),
    ]),
  saveUnderNew(tree, [a, b, c], fresh) {
    const added = { ...fresh(), parent: b }
    return tree.save([{ ...a, parent: added }, added], { chunk: c.id % 2 })
  },
  saveChildren: (tree, [a, b, c]) => tree.save({ ...a, children: [b, c] }),
  saveHidden: (tree, [a, b, c]) =>
    tree.save([
      { ...a, deletedAt: new Date(0) },
      { ...b, parent: c },
    ]),
  insert: (tree, [a, b], fresh) =>
    tree.insert([a, b, null].map((parent) => ({ ...fresh(), parent }))),
  upsert: (tree, [a, b, c], fresh) =>
    tree.upsert(
      [
        { name: "u", code: `u${a.id % 3}`, parent: b },
        { ...fresh(), parent: c },
      ],
      ["code"],
    ),
  update: (tree, [a, b, c]) => tree.update(ids(a, b), { parent: c }),
  revive: (tree, [a, b, c]) => tree.update(ids(a, b), { parent: c, deletedAt: null }),
  uproot: (tree, [a, b]) => tree.update(ids(a, b), { parent: null }),
  delete: (tree, [a, b]) => tree.delete(ids(a, b)),
  deleteChildren: (tree, [a]) => tree.delete({ parent: a }),
  remove: (tree, [a]) => tree.remove({ ...a }),
  softDelete: (tree, [a, b]) => tree.softDelete(ids(a, b)),
  restore: (tree, nodes) => tree.restore(ids(...nodes)),
  move: (tree, [a, b]) => tree.move(a, { before: b }),
  insertAt: (tree, [a], fresh) => tree.insertAt(fresh(), { after: a }),
}

const step = fc.record({
  kind: fc.constantFrom(...Object.keys(writes)),
  picks: fc.array(fc.nat(1000), { minLength: 5, maxLength: 5 }),
})
const hooks = ["Insert", "Update", "Remove", "SoftRemove"].flatMap((name) => [
  `before${name}`,
  `after${name}`,
])
const call = fc.record({
  steps: fc.array(step, { minLength: 1, maxLength: 3 }),
  within: fc.constantFrom("nothing", "transaction", "batch"),
  hook: fc.constantFrom(...hooks),
  inHook: step,
})

const variants: NodeOptions[] = [
  { onRemove: "promote" },
  { onRemove: "detach", scope: "menu" },
  { onRemove: "cascade", treeId: "tree" },
]

describeTrees("random writes", (db, numbering) => {
  describe.each(variants)("with %j", (variant) => {
    const columns = { code: { type: "varchar", nullable: true, unique: true } } as const
    const t = useTree(db, { ...variant, numbering, columns, softDelete: true })
    const snapshot = async () => (await readRows(t.dataSource, "node")).sort((a, b) => a.id - b.id)

    test("keep the tree, or change nothing", async () => {
      const calls = fc.sample(call, {
        seed: Number(process.env.SEED ?? 1),
        numRuns: Number(process.env.CALLS ?? 15),
      })
      let count = 0
      let stored = 0
      let armed: { hook: string; inHook: Step } | undefined
      let rows: any[] = []
      const fresh = () => ({ name: `n${++count}`, code: `n${count}` })
      const run = (tree: Tree, { kind, picks }: Step) =>
        writes[kind](
          tree,
          picks.map((pick) => ({ id: rows[pick % rows.length].id })),
          fresh,
        )
      const refused = (error: any) => {
        if (error.name !== "NestedSetError") throw error
      }
      for (const hook of hooks) {
        t.subscribe({
          async [hook]({ manager }: any) {
            if (armed?.hook !== hook) return
            const { inHook } = armed
            armed = undefined
            await run(manager.getRepository(t.Node), inHook).catch(refused)
          },
        })
      }

      for (const each of calls) {
        armed = undefined
        if ((await t.tree.count()) < 8) await t.plant("a > [b > [c, d], e > [f > [g]]], h > [i]")
        rows = await snapshot()
        armed = each
        const runAll = async (tree: Tree) => {
          for (const one of each.steps) await run(tree, one).catch(refused)
        }
        const attempts: Record<string, () => Promise<unknown>> = {
          nothing: () => run(t.tree, each.steps[0]),
          transaction: () =>
            t.dataSource.transaction((m) => runAll(m.getRepository(t.Node) as Tree)),
          batch: () => t.tree.batch(runAll),
        }
        // TypeORM refuses some of these in its own words, which must change nothing either.
        const isStored = await attempts[each.within]().then(
          () => true,
          () => false,
        )
        if (isStored) stored++
        else expect([each, await snapshot()]).toEqual([each, rows])
        await t.stored().catch((cause) => {
          throw new Error(`${cause.message} after ${JSON.stringify(each)}`, { cause })
        })
      }
      expect(stored).toBeGreaterThan(calls.length / 4)
    })
  })
})
