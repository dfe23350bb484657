import fc from "fast-check"
import { describeTrees } from "../support/databases"
import { openTree, type NodeOptions } from "../support/fixtures"
import { ModelIndex } from "../support/model-index"
import { insertAt, steps, type World } from "../support/model-steps"
import { ModelTree } from "../support/model-tree"
import { readRows } from "../support/stored-tree"

const seed = Number(process.env.MODEL_SEED ?? 20261220)
const numRuns = Number(process.env.MODEL_RUNS ?? 4)

class Listener {
  beforeMove() {}
}

const small = { type: "smallint", default: 0 } as const
const variants: Record<string, NodeOptions & { isHeard?: boolean }> = {
  "a plain tree": {},
  "scopes and soft deletion": { scope: "menu", softDelete: true },
  "declared bounds so small that they run out of room": { columns: { lft: small, rgt: small } },
  "a tree id, no depth column and a move listener": {
    scope: "menu",
    treeId: "treeId",
    depth: false,
    isHeard: true,
  },
  "a unique path, scopes and soft deletion": {
    path: { property: "url", from: "name" },
    columns: { url: { type: "varchar", length: 500, unique: true } },
    scope: "menu",
    softDelete: true,
  },
  "kept descendants, scopes and a tree id": {
    onSoftRemove: "keep",
    softDelete: true,
    scope: "menu",
    treeId: "treeId",
  },
  "hooks for descendants": { descendantHooks: true, softDelete: true },
  "a path of keys, a tree id and a move listener": {
    path: { property: "url", from: "id", separator: "." },
    columns: { url: { type: "text" } },
    treeId: "treeId",
    isHeard: true,
  },
}

const stepArbitrary = fc.record({
  name: fc.constantFrom(...Object.keys(steps), "move", "move", "saveChild", "insertAt", "batch"),
  choices: fc.array(fc.nat(999), { minLength: 7, maxLength: 7 }),
})

describeTrees("random writes through stale entities match a plain tree", (db, numbering) => {
  test.each(Object.keys(variants))("with %s", async (variant) => {
    const { isHeard, ...options } = variants[variant]
    const { dataSource, tree, stored } = await openTree(db, { ...options, numbering })
    if (isHeard) dataSource.subscribers.push(new Listener() as any)

    const property = fc.asyncProperty(
      fc.array(stepArbitrary, { minLength: 5, maxLength: 60, size: "max" }),
      async (run) => {
        await tree.clear()
        const model = new ModelTree(
          options.scope ? ["a", "b"] : [""],
          options.onSoftRemove === "keep",
        )
        const entities = new Map<string, any>()
        const index = options.descendantHooks && new ModelIndex()
        if (index) dataSource.subscribers.splice(1, 1, index)
        let count = 0
        for (const { name, choices } of run) {
          let next = 0
          const world: World = {
            tree,
            model,
            entities,
            isScoped: Boolean(options.scope),
            canHide: Boolean(options.softDelete),
            newName: () => `n${++count}`,
            pick: (items) => items[(choices[next % choices.length] + next++) % items.length],
          }
          const node = world.pick(model.visible())
          if (model.visible().length < 3) await insertAt(world)
          else await steps[name](world, node, entities.get(node.name))
          // Hidden nodes are what this variant is about, so it needs more than chance gives.
          const shown = model.keeps && choices[0] % 4 === 0 && world.pick(model.visible())
          if (shown) await steps.softRemove(world, shown, entities.get(shown.name))
          expect(await stored()).toBe(model.format(Boolean(options.treeId)))
          if (index) index.check(await readRows(dataSource, "node"))
        }
        expect((await tree.verify()).problems).toEqual([])
      },
    )
    await fc.assert(property, {
      seed,
      numRuns,
      includeErrorInReport: true,
      endOnFailure: true,
    })
  })
})
