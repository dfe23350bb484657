import type { NestedSetRepository } from "typeorm-nested-set"
import { expectCode } from "./fixtures"
import { modelNode, type ModelNode, type ModelTree } from "./model-tree"
import { names } from "./notation"

/** The two trees, and the random choices of one step. */
export interface World {
  tree: NestedSetRepository<any>
  model: ModelTree
  /** By name. They are never reloaded, so their bounds, if they show any, go stale. */
  entities: Map<string, any>
  isScoped: boolean
  canHide: boolean
  newName(): string
  pick<T>(choices: T[]): T
}

type Step = (world: World, node: ModelNode, entity: any) => Promise<unknown>

const entityOf = ({ entities }: World, node: ModelNode | null) => node && entities.get(node.name)
const scopeData = ({ isScoped }: World, scope: string) => (isScoped ? { menu: scope } : {})

function add(
  world: World,
  entity: any,
  parent: ModelNode | null,
  scope: string,
  before?: ModelNode,
) {
  const node = modelNode(entity.name)
  world.entities.set(entity.name, entity)
  world.model.attach(node, parent, scope, before)
  return node
}

/** A random position, and how to put a node there in the model. */
function position(world: World, moving?: ModelNode) {
  const { model, pick } = world
  const anchor = pick(model.visible().filter((node) => node !== moving))
  const kind = anchor ? pick(["parent", "index", "before", "after", "root"]) : "root"
  if (kind === "before" || kind === "after") {
    const { parent, scope } = anchor
    const next = () => (kind === "before" ? anchor : model.after(anchor))
    return { given: { [kind]: entityOf(world, anchor) } as any, parent, scope, next }
  }
  const parent = kind === "root" ? null : anchor
  const scope = parent?.scope ?? pick(model.scopes)
  const given: any = { parent: entityOf(world, parent), scope: scopeData(world, scope) }
  if (kind === "parent") return { given, parent, scope, next: () => undefined }
  const others = model.shown(model.family(parent, scope)).filter((node) => node !== moving)
  const index = pick([...others.keys(), others.length])
  const fromEnd = pick([true, false])
  given.index = fromEnd ? index - others.length - 1 : index
  if (model.keeps && given.index !== -1) {
    const [place] = model.placesAt(parent, scope, index, moving)
    return { given, parent: place.parent, scope, next: () => place.next }
  }
  const next = () => {
    if (fromEnd) return others[index]
    return index === 0 ? model.family(parent, scope)[0] : model.after(others[index - 1])
  }
  return { given, parent, scope, next }
}

async function reparent(world: World, node: ModelNode, write: (parent: any) => Promise<unknown>) {
  const { model, pick } = world
  const candidates = model.keeps ? model.all() : model.visible()
  const parent = pick([null, ...candidates.filter(({ scope }) => scope === node.scope)])
  if (model.contains(node, parent)) return false
  await write(entityOf(world, parent))
  if (parent === node.parent) return true
  model.detach(node)
  model.attach(node, parent, node.scope)
  return true
}

export async function insertAt(world: World) {
  const { given, parent, scope, next } = position(world)
  add(world, await world.tree.insertAt({ name: world.newName() }, given), parent, scope, next())
}

/** Steps that a batch can hold: none of them expects an error. */
const plainSteps: Record<string, Step> = {
  insertAt,
  async saveChild(world, node, parent) {
    add(world, await world.tree.save({ name: world.newName(), parent }), node, "")
  },
  async saveFamily(world, node, parent) {
    const top = { name: world.newName(), parent }
    const child = { name: world.newName(), parent: top }
    const root = { name: world.newName(), ...scopeData(world, node.scope) }
    await world.tree.save([child, root, top])
    add(world, child, add(world, top, node, ""), "")
    add(world, root, null, node.scope)
  },
  async insert(world, node, parent) {
    const rows = [1, 2].map(() => ({ name: world.newName(), parent: { id: parent.id } }))
    await world.tree.insert(rows)
    for (const row of rows) add(world, row, node, "")
  },
  saveParent: (world, node, { id }) =>
    reparent(world, node, (parent) => world.tree.save({ id, parent })),
  updateParent: (world, node, { id }) =>
    reparent(world, node, (parent) => world.tree.update(id, { parent })),
  async rename(world, node, entity) {
    const { tree, pick } = world
    const name = world.newName()
    await pick([
      () => tree.save({ id: entity.id, name }),
      () => tree.update(entity.id, { name }),
      () => tree.update(entity.id, { name: () => `'${name}'` }),
    ])()
    world.entities.set((node.name = name), entity)
  },
  async swapNames(world, a, entity) {
    const b = world.pick(world.model.visible())
    const other = entityOf(world, b)
    if (a === b) return
    ;[a.name, b.name] = [b.name, a.name]
    await world.tree.save([
      { id: entity.id, name: a.name },
      { id: other.id, name: b.name },
    ])
    world.entities.set(a.name, entity).set(b.name, other)
  },
  async delete({ tree, model }, node, { id }) {
    await tree.delete(id)
    model.remove(node, "cascade")
  },
  async removeNode({ tree, model, pick }, node, entity) {
    const onRemove = pick(["cascade", "promote", "detach"] as const)
    await tree.removeNode(entity, { onRemove })
    model.remove(node, onRemove)
  },
  async softRemove({ tree, model, canHide }, node, { id }) {
    if (!canHide) return
    await tree.softRemove({ id })
    model.hide(node)
  },
  async recover(world) {
    const { tree, model, pick } = world
    const hidden = model.all().filter(({ hiddenBy }) => hiddenBy)
    const node = pick(hidden.filter(({ parent }) => model.keeps || !parent?.hiddenBy))
    if (!node) return
    await tree.restore(entityOf(world, node).id)
    model.recover(node)
  },
}

export const steps: Record<string, Step> = {
  ...plainSteps,
  async move(world, node, entity) {
    const { given, parent, scope, next } = position(world, node)
    if (world.model.contains(node, parent))
      return expectCode(world.tree.move(entity, given), "INVALID_MOVE")
    await world.tree.move(entity, given)
    world.model.detach(node)
    world.model.attach(node, parent, scope, next())
  },
  async saveCycle(world, node, { id }) {
    const parent = entityOf(world, world.pick(world.model.visible(world.model.subtree(node))))
    await expectCode(world.tree.save({ id, parent }), "INVALID_MOVE")
  },
  async insertTree(world) {
    const { given, parent, scope, next } = position(world)
    const nested = [
      { name: world.newName(), children: [{ name: world.newName() }] },
      { name: world.newName() },
    ]
    const [first, second] = await world.tree.insertTree(nested, given)
    const before = next()
    add(
      world,
      first.children[0],
      add(world, { id: first.id, name: first.name }, parent, scope, before),
      "",
    )
    add(world, second, parent, scope, before)
  },
  async insertParent(world, node, entity) {
    const top = add(
      world,
      await world.tree.insertParent({ name: world.newName() }, entity),
      node.parent,
      node.scope,
      node,
    )
    world.model.detach(node)
    world.model.attach(node, top, "")
  },
  async moveBy({ tree, model, pick }, node, entity) {
    const by = pick([-2, -1, 1, 3])
    await tree.moveBy(entity, by)
    const siblings = model.shownSiblings(node)
    const index = Math.min(siblings.length - 1, Math.max(0, siblings.indexOf(node) + by))
    const passed = siblings[index]
    if (passed === node) return
    model.detach(node)
    if (model.keeps) {
      const places = model.placesAt(model.shownParent(node), node.scope, index)
      const own = places.filter(({ parent }) => parent === node.parent)
      const previous = siblings.filter((each) => each !== node)[index - 1]
      const followsOne = previous && (!node.parent || model.contains(node.parent, previous))
      const { parent, next } = own.at(followsOne ? 0 : -1) ?? places[0]
      return model.attach(node, parent, node.scope, next)
    }
    model.attach(node, node.parent, node.scope, by < 0 ? passed : model.after(passed))
  },
  async swap(world, a, entity) {
    const { tree, model, pick } = world
    const b = pick(model.visible())
    const attempt = tree.swap(entity, entityOf(world, b))
    if (a !== b && (model.contains(a, b) || model.contains(b, a)))
      return expectCode(attempt, "INVALID_MOVE")
    await attempt
    const places = [a, b].map((node) => {
      const marker = modelNode("")
      model.attach(marker, node.parent, node.scope, node)
      return marker
    })
    for (const [node, marker] of [
      [a, places[1]],
      [b, places[0]],
    ]) {
      model.detach(node)
      model.attach(node, marker.parent, marker.scope, marker)
    }
    for (const marker of places) model.detach(marker)
  },
  async reorder(world, node) {
    const { tree, model } = world
    const parent = model.shownParent(node)
    const order = model.shownSiblings(node).reverse()
    const scope = scopeData(world, node.scope)
    await tree.reorderChildren(
      entityOf(world, parent),
      order.map((each) => entityOf(world, each)),
      { scope },
    )
    const reverse = (family: ModelNode[]) => {
      const moved = family.filter((each) => model.shown([each]).length > 0)
      for (const each of moved) if (each.hiddenBy) reverse(each.children)
      const rest = [...moved]
      family.forEach((each, index) => (family[index] = moved.includes(each) ? rest.pop()! : each))
    }
    reverse(model.family(parent, node.scope))
  },
  async copy(world, node, entity) {
    const { given, parent, scope, next } = position(world)
    const suffix = world.newName()
    const top = await world.tree.copy(entity, given, {
      alter: (copy) => void (copy.name += suffix),
    })
    const clone = ({ id, name, children = [] }: any): ModelNode => {
      world.entities.set(name, { id, name })
      const copied = modelNode(name)
      copied.children = children.map((child: any) =>
        Object.assign(clone(child), { parent: copied }),
      )
      return copied
    }
    const copied = clone(top)
    const expected = world.model.visible(world.model.subtree(node)).map(({ name }) => name + suffix)
    expect(world.model.subtree(copied).map(({ name }) => name)).toEqual(expected)
    world.model.attach(copied, parent, scope, next())
  },
  async sync(world, node, parent) {
    const { tree, model } = world
    // Hidden siblings have no place in the input, so theirs would be a guess.
    if (model.subtree(node).some(({ hiddenBy }) => hiddenBy)) return
    const [dropped, ...kept] = model.subtree(node).slice(1).reverse()
    const name = world.newName()
    const asInput = (each: ModelNode) => ({ id: entityOf(world, each).id })
    const input = [...kept.slice(1).map(asInput), { name, children: kept.slice(0, 1).map(asInput) }]
    const { inserted, removed } = await tree.syncTree(input, { parent, removeMissing: true })
    expect(removed).toEqual(dropped ? [entityOf(world, dropped).id] : [])
    for (const each of [node, ...kept]) each.children = []
    for (const each of kept.slice(1)) model.attach(each, node, "")
    const added = add(world, { id: inserted[0].id, name }, node, "")
    if (kept[0]) model.attach(kept[0], added, "")
  },
  async findOrCreate(world, node) {
    const path = [
      ...world.model.visible(world.model.path(node)).map(({ name }) => name),
      world.newName(),
    ]
    add(
      world,
      await world.tree.findOrCreateByPath(path, { scope: scopeData(world, node.scope) }),
      node,
      "",
    )
  },
  batch: (world) =>
    world.tree.batch(async (tree) => {
      for (let count = 0; count < 5; count++) {
        const node = world.pick(world.model.visible())
        const [, step] = world.pick(Object.entries(plainSteps))
        if (node) await step({ ...world, tree }, node, entityOf(world, node))
      }
    }),
  async read(world, node, entity) {
    const { tree, model } = world
    const subtree = model.visible(model.subtree(node))
    const levelOf = (each: ModelNode) => model.visible(model.path(each)).length - 1
    const siblings = model.shownSiblings(node)
    const inScope = model.visible().filter(({ scope }) => scope === node.scope)
    const nearby = subtree.filter((each) => levelOf(each) <= levelOf(node) + 1)
    expect(names(await tree.findDescendants(entity))).toBe(names(subtree))
    expect(names(await tree.findDescendants(entity, { depth: 1 }))).toBe(names(nearby))
    expect(names(await tree.findPath(entity))).toBe(names(model.visible(model.path(node))))
    expect(names(await tree.findChildren(entity))).toBe(names(model.shown(node.children)))
    expect(names(await tree.findSiblings(entity, { includeSelf: true }))).toBe(names(siblings))
    expect(await tree.getIndex(entity)).toBe(siblings.indexOf(node))
    expect((await tree.findNext(entity))?.name).toBe(inScope[inScope.indexOf(node) + 1]?.name)
    expect(await tree.getHeight(entity)).toBe(Math.max(...subtree.map(levelOf)) - levelOf(node))
    const last = world.pick(model.subtree(node))
    const later = model.visible(model.subtree(node).slice(model.subtree(node).indexOf(last) + 1))
    const page = await tree.findDescendants(entity, { after: entityOf(world, last), take: 3 })
    expect(names(page)).toBe(names(later.slice(0, 3)))
    const nextSiblings = await tree.findSiblings(entity, { after: entity, take: 2 })
    expect(names(nextSiblings)).toBe(names(siblings.slice(siblings.indexOf(node) + 1).slice(0, 2)))
    const flat = await tree.findFlat(entity)
    expect(flat.map(({ level, descendantCount }) => [level, descendantCount])).toEqual(
      subtree.map((each) => [levelOf(each), model.visible(model.subtree(each)).length - 1]),
    )
  },
}
