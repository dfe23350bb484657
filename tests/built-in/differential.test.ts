import { inspect } from "node:util"
import { Tree } from "typeorm"
import { NestedSet } from "typeorm-nested-set"
import { describeDatabases } from "../support/databases"
import { checkStoredTree } from "../support/stored-tree"
import { defineEntities, variants, type Variant } from "./entities"
import { runProgram } from "./program"

function differences(builtIn: Record<string, unknown>, ours: Record<string, unknown>): string[] {
  const text = (seen: unknown) =>
    inspect(seen, { depth: null, sorted: true, breakLength: Infinity, compact: true })
  return Object.keys(builtIn)
    .filter((call) => text(builtIn[call]) !== text(ours[call]))
    .map((call) => `${call}: ${text(builtIn[call])} became ${text(ours[call])}`)
}

describeDatabases('a program sees the same under @Tree and under compat: "typeorm"', (db) => {
  async function run(mark: (target: any) => void, variant: Variant) {
    const { Node, Owner, Tag } = defineEntities(mark, variant)
    const source = await db.open([Node, Owner, Tag])
    await source.manager.save(Tag, { id: 1 })
    await source.manager.save(Owner, { id: 1, badge: { id: 1 } })
    return { source, Node, seen: await runProgram(source, Node, variant) }
  }

  test.each(Object.entries(variants))("with %s", async (title, variant) => {
    const ours = await run(NestedSet({ compat: "typeorm" }), variant)
    const has = (name: string) => ours.source.getMetadata(ours.Node).hasColumnWithPropertyPath(name)
    const column = (name: string) => (has(`nested_set_${name}`) ? `nested_set_${name}` : name)
    await checkStoredTree(ours.source, {
      table: "node",
      numbering: "sparse",
      parent: has("parentId") && title === "a parent id" ? "parent_id" : "parentId",
      left: column("lft"),
      right: column("rgt"),
      depth: column("depth"),
    })

    for (const kind of variant.kinds ?? (["materialized-path", "closure-table"] as const)) {
      const builtIn = await run(Tree(kind), variant)
      // It takes such a node for a second root.
      if (kind === "nested-set") delete builtIn.seen["save below a missing node"]
      expect(differences(builtIn.seen, ours.seen).map((each) => `${kind}: ${each}`)).toEqual([])
    }
  })

  test("with relations that get queries of their own", async () => {
    const ownersOf = async (mark: (target: any) => void) => {
      const { Node, Owner, Tag } = defineEntities(mark, variants["eager relations"])
      const source = await db.open([Node, Owner, Tag], { relationLoadStrategy: "query" })
      await source.manager.save(Tag, { id: 1 })
      await source.manager.save(Owner, { id: 1, badge: { id: 1 } })
      const tree = source.getTreeRepository<any>(Node)
      const node = await tree.save(tree.create({ name: "A", owner: { id: 1 }, tags: [{ id: 1 }] }))
      const found = await tree.findDescendants(node, { relations: ["owner"] })
      return JSON.stringify(found)
    }
    const builtIn = await ownersOf(Tree("closure-table"))
    expect(builtIn).toContain("badge")
    expect(await ownersOf(NestedSet({ compat: "typeorm" }))).toBe(builtIn)
  })

  test("and the comparison notices what the defaults change", async () => {
    const variant = variants["eager relations"]
    const [builtIn, ours] = [
      await run(Tree("closure-table"), variant),
      await run(NestedSet(), variant),
    ]
    for (const call of [
      "at first: findTrees",
      "delete of a parent",
      "findAncestors of a missing node",
    ])
      expect(ours.seen[call]).not.toEqual(builtIn.seen[call])
    for (const call of Object.keys(builtIn.seen).filter((each) => /^(Subclass|Joined)/.test(each)))
      expect({ call, seen: ours.seen[call] }).toEqual({ call, seen: builtIn.seen[call] })
  })
})
