// A program for TypeORM's trees, which writes down all that it sees. It keeps clear of the
// built-in's faults, such as a path that goes stale when a node is saved without its parent.
import { TreeRepository, type DataSource } from "typeorm"
import { readRows } from "../support/stored-tree"
import type { Variant } from "./entities"

const internalColumns = /^(mpath|nsleft|nsright|nested_set_.*)$/

/** Repositories as applications derive them, from TypeORM's class or from the one handed out. */
function derivedFrom(tree: TreeRepository<any>): Record<string, TreeRepository<any>> {
  const Base = tree.constructor as typeof TreeRepository<any>
  class Subclass extends TreeRepository<any> {}
  class Filtered extends Base {
    override createDescendantsQueryBuilder(alias: string, closure: string, node: any) {
      const builder = super.createDescendantsQueryBuilder(alias, closure, node)
      return builder.andWhere(`${alias}.name <> :hidden`, { hidden: "X" })
    }
    override createAncestorsQueryBuilder(alias: string, closure: string, node: any) {
      const builder = super.createAncestorsQueryBuilder(alias, closure, node)
      return builder.andWhere(`${alias}.name <> 'R'`)
    }
  }
  class Joined extends TreeRepository<any> {
    override createDescendantsQueryBuilder(alias: string, closure: string, node: any) {
      return super
        .createDescendantsQueryBuilder(alias, closure, node)
        .leftJoinAndSelect(`${alias}.parent`, "above")
    }
  }
  class WithoutRoots extends Base {
    override findRoots = async () => []
  }
  const derived = Object.entries({ Subclass, Filtered, Joined, WithoutRoots })
  return Object.fromEntries(
    derived.map(([name, Class]) => [name, new Class(tree.target, tree.manager)]),
  )
}

export async function runProgram(source: DataSource, Node: any, variant: Variant) {
  const tree = source.getTreeRepository<any>(Node)
  const { relations, deleteDateColumn, columns } = tree.metadata
  const seen: Record<string, unknown> = {}
  const ids: Record<string, number> = {}

  /** Without an order of the entity's, `@Tree` promises none. */
  const show = (value: any): unknown => {
    if (value instanceof Date) return "a date"
    if (typeof value !== "object" || value === null) return value
    if (Array.isArray(value)) {
      const byName = (a: any, b: any) => String(a?.name).localeCompare(b?.name)
      return (variant.isOrdered ? value : value.toSorted(byName)).map(show)
    }
    const shown = Object.entries(value).filter(([name]) => !internalColumns.test(name))
    return Object.fromEntries(shown.map(([name, each]) => [name, show(each)]))
  }
  const see = async (title: string, call: () => Promise<unknown>) => {
    expect(seen).not.toHaveProperty([title])
    seen[title] = await Promise.resolve()
      .then(call)
      .then(show, ({ name, code }) => ({ thrown: name, code }))
  }
  const make = (name: string, more: object = {}) =>
    tree.create({ name, ...variant.values?.(name), ...more })
  const load = (name: string) =>
    tree.findOneOrFail({ where: { name }, relations: { parent: true }, withDeleted: true })
  const bare = (name: string) => tree.create({ id: ids[name] })
  const add = (name: string, parent?: string) =>
    see(`save ${name}`, async () => {
      const saved = await tree.save(make(name, parent ? { parent: bare(parent) } : {}))
      ids[name] = saved.id
      return saved
    })
  const ownColumns = columns
    .filter(({ isVirtual, relationMetadata }) => !isVirtual || relationMetadata)
    .map(({ databaseName }) => databaseName)
  const seeAll = async (after: string) => {
    await see(`${after}: rows`, async () =>
      (await readRows(source, "node"))
        .sort((a, b) => a.id - b.id)
        .map((row) => Object.fromEntries(ownColumns.map((name) => [name, row[name]])))
        .map((row) => ({ ...row, deletedAt: Boolean(row.deletedAt) })),
    )
    await see(`${after}: findTrees`, () => tree.findTrees())
    await see(`${after}: findRoots`, () => tree.findRoots())
    await see(`${after}: findDescendants`, () => tree.findDescendants(bare("R")))
    await see(`${after}: findAncestors`, () => tree.findAncestors(bare("Y")))
    await see(`${after}: findAncestorsTree`, () => tree.findAncestorsTree(bare("Y")))
    await see(`${after}: countDescendants`, () => tree.countDescendants(bare("R")))
  }
  const write = async (title: string, call: () => Promise<unknown>) => {
    await see(title, call)
    await seeAll(title)
  }

  await add("R")
  for (const pair of "AR BR XA WA YX CB DC EB FE".split(" ")) await add(pair[0], pair[1])
  await seeAll("at first")

  const hasOwner = relations.some(({ propertyName }) => propertyName === "owner")
  const options: any[] = [
    undefined,
    ...[0, 1, 2, -1, -2, 1.5, "1", null, undefined].map((depth) => ({ depth })),
    ...[[], ["parent"], ["nothing"], ...(hasOwner ? [["owner"], ["tags"]] : [])].map(
      (relations) => ({ relations }),
    ),
  ]
  const readWith = async (title: string, repository: TreeRepository<any>, option: any) => {
    await see(`${title} findTrees`, () => repository.findTrees(option))
    await see(`${title} findRoots`, () => repository.findRoots(option))
    for (const [method, name] of [
      ["findDescendants", "A"],
      ["findDescendantsTree", "R"],
      ["findAncestors", "Y"],
      ["findAncestorsTree", "Y"],
    ] as const)
      await see(`${title} ${method}`, () => repository[method](bare(name), option))
  }
  for (const [index, option] of options.entries())
    await readWith(`${index} ${JSON.stringify(option)}`, tree, option)
  for (const [title, repository] of Object.entries(derivedFrom(tree))) {
    await readWith(title, repository, undefined)
    await see(`${title} countDescendants`, () => repository.countDescendants(bare("A")))
    await see(`${title} countAncestors`, () => repository.countAncestors(bare("Y")))
  }
  for (const method of [
    "findDescendants",
    "findDescendantsTree",
    "countDescendants",
    "findAncestors",
    "findAncestorsTree",
    "countAncestors",
  ] as const) {
    await see(`${method} of a missing node`, () => tree[method](tree.create({ id: 999 })))
    await see(`${method} of plain data`, async () => {
      const node = { id: ids.X, name: "unsaved name" }
      return [(await tree[method](node)) === node, node]
    })
  }
  await see("builders", async () => [
    await tree.createDescendantsQueryBuilder("n", "c", bare("A")).getCount(),
    await tree.createAncestorsQueryBuilder("n", "c", bare("Y")).andWhere("n.id > 1").getMany(),
  ])

  await write("rename", async () => tree.save(Object.assign(await load("W"), { name: "V" })))
  await write("move", async () => tree.save(Object.assign(await load("X"), { parent: bare("B") })))
  if (columns.some(({ propertyName }) => propertyName === "parentId")) {
    await write("two parents", async () =>
      tree.save(Object.assign(await load("X"), { parent: bare("A"), parentId: ids.C })),
    )
  }
  await write("move below a missing node", async () =>
    tree.save(Object.assign(await load("V"), { parent: { id: 999 } })),
  )
  if (variant.children?.cascade) {
    const children = [make("K", { children: [make("L")] }), make("M")]
    await write("nested save", () => tree.save(make("J", { parent: bare("A"), children })))
  }
  if (deleteDateColumn) {
    await write("softDelete", async () => (await tree.softDelete(ids.X)).affected)
    await write("softRemove", async () => tree.softRemove(await load("C")))
    await add("G", "C")
    await write("softDelete of a parent", async () => (await tree.softDelete(ids.B)).affected)
    await write("restore below it", async () => (await tree.restore(ids.X)).affected)
    await write("restore", async () => (await tree.restore([ids.B, ids.C])).affected)
  }
  await write("delete of a leaf", async () => (await tree.delete(ids.D)).affected)
  await write("remove of a leaf", async () => tree.remove(await load("V")))
  await write("delete of a missing node", async () => (await tree.delete(999)).affected)
  // After SET NULL the built-ins still list the former children as descendants.
  const last = variant.parent?.onDelete === "SET NULL" ? see : write
  await last("delete of a parent", async () => (await tree.delete(ids.E)).affected)
  await last("remove of a parent", async () => tree.remove(await load("X")))
  await see("save below a missing node", () => tree.save(make("N", { parent: { id: 999 } })))
  await see("rows at last", () => tree.find({ relations: { parent: true }, order: { id: "ASC" } }))
  return seen
}
