// What each option adds to the calls that it has a part in.
import { Column, DataSource, DeleteDateColumn, type DataSourceOptions } from "typeorm"
import { getNestedSetRepository, NestedSet } from "../src"
import type { NestedSetOptions, NestedSetRepository } from "../src"
import { analyze } from "./analyze"
import { defineBare, type BenchNode } from "./bare-entity"
import { tripCounter, type Comparison } from "./meter"
import { inLockstep, type Cycle } from "./turns"

type Tree = NestedSetRepository<BenchNode>
type Nested = { name: string; children: Nested[] }

/** 10 children on each level. */
function bushy(name: string, levels: number): Nested {
  const length = levels > 0 ? 10 : 0
  return {
    name,
    children: Array.from({ length }, (_, index) => bushy(`node-${index}`, levels - 1)),
  }
}

/** Nodes 1 and 2 are roots with 11,110 and no descendants, and 3 has 1,110 below 1. */
async function openTree(options: DataSourceOptions, table: string, rules: NestedSetOptions) {
  const Node = defineBare(table)
  DeleteDateColumn({ type: Date })(Node.prototype, "deletedAt")
  if (rules.path) Column("varchar", { length: 200, unique: true })(Node.prototype, "url")
  NestedSet(rules)(Node)
  const settings = { ...options, synchronize: true, entities: [Node], logger: tripCounter }
  const source = await new DataSource(settings).initialize()
  source.subscribers.push({ afterRemove() {}, afterSoftRemove() {} })
  const tree = getNestedSetRepository(source, Node)
  await tree.insertTree([bushy("shop", 4), bushy("archive", 0)])
  return tree
}

const pathCycle = (tree: Tree): Cycle =>
  function* (round) {
    const leaf = tree.create({ name: "leaf", parent: { id: 3 } })
    yield ["`path`: save a leaf", () => tree.save(leaf)]
    yield ["`path`: move a leaf", () => tree.move(leaf.id, { parent: 2 })]
    yield ["`path`: rename a leaf", () => tree.update(leaf.id, { name: "renamed" })]
    yield [undefined, () => tree.delete(leaf.id)]
    yield ["`path`: move 1,111 nodes", () => tree.move(3, { parent: round % 2 ? 1 : 2 })]
    yield ["`path`: rename above 1,110 nodes", () => tree.update(3, { name: `name-${round}` })]
  }

const hooksCycle = (tree: Tree): Cycle =>
  function* () {
    let top: BenchNode
    yield [undefined, async () => ([top] = await tree.insertTree([bushy("top", 3)], { parent: 2 }))]
    yield ["`descendantHooks`: hide 1,111 nodes", () => tree.softDelete(top.id)]
    yield ["`descendantHooks`: delete 1,111 nodes", () => tree.delete(top.id)]
  }

const keepCycle = (tree: Tree): Cycle =>
  function* () {
    yield ["`onSoftRemove`: `findTrees`", () => tree.findTrees()]
    yield ["`onSoftRemove`: `findChildren`", () => tree.findChildren(3)]
  }

const pageCycle = (tree: Tree, start: { after: BenchNode } | { skip: number }): Cycle =>
  function* () {
    yield ["`after` for `skip`: a late page", () => tree.findDescendants(1, { take: 50, ...start })]
  }

async function compareReads(options: DataSourceOptions, seconds: number): Promise<Comparison> {
  const keeping = await openTree(options, "keeping", { onSoftRemove: "keep" })
  const plain = await openTree(options, "cascading", {})
  const skip = 10_000
  const [after] = await plain.findDescendants(1, { skip: skip - 1, take: 1 })
  // Only one side has hidden nodes, a tenth of the leaves' parents, so both read about as many.
  const parents = await keeping.findDescendants(1, { minDepth: 3, depth: 3 })
  await keeping.softDelete(parents.filter((_, index) => index % 10 === 0).map(({ id }) => id))
  await analyze(plain.manager.connection)
  await analyze(keeping.manager.connection)
  const comparison = {
    ...(await inLockstep(keepCycle(keeping), keepCycle(plain), seconds)),
    ...(await inLockstep(pageCycle(plain, { after }), pageCycle(plain, { skip }), seconds)),
  }
  for (const { manager } of [keeping, plain]) await manager.connection.destroy()
  return comparison
}

/** Each option, beside the same entity without it. */
export async function measureFeatures(
  options: DataSourceOptions,
  seconds: number,
): Promise<Comparison> {
  const plain = await openTree(options, "plain", {})
  const withPath = await openTree(options, "with_path", { path: { property: "url", from: "name" } })
  const withHooks = await openTree(options, "with_hooks", { descendantHooks: true })
  const comparison = {
    ...(await inLockstep(pathCycle(withPath), pathCycle(plain), seconds)),
    ...(await inLockstep(hooksCycle(withHooks), hooksCycle(plain), seconds)),
    ...(await compareReads(options, seconds / 3)),
  }
  for (const { manager } of [plain, withPath, withHooks]) await manager.connection.destroy()
  return comparison
}
