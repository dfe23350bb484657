// Turns each kind of call into a TypeORM call on the rows that are stored.
import { In, type EntityManager } from "typeorm"
import { Chooser, need, NoChoice, type Claims } from "./chooser"
import { hasGeneratedKey, hasRelation, newKey } from "./entities"
import { keeps, type Call, type CallKind } from "./program"
import { childrenOf, lineOf, parentOf, subtreeOf, type Row } from "./rows"
import { source } from "./show"
import type { Side } from "./side"

export interface Plan {
  text: string
  run(manager: EntityManager): Promise<unknown>
  isStructural: boolean
  /** Whether plain TypeORM gives it a transaction. */
  opensTransaction: boolean
  /** `save`, `remove` and the like, as opposed to a builder's statement. */
  isPersist: boolean
  /** refusals: the code that the decorated side must give. The twin leaves the call out. */
  refusal?: string
  /** TypeORM works out the keys in this result from the last one, wrongly if a row is not new. */
  guessesKeys?: boolean
  /** parentsFirst: one of the entities is the parent of another. */
  mayReorder?: boolean
  /** keys: the decorated side may refuse it. */
  changesKey?: boolean
}

type Link = [method: string, ...args: unknown[]]
const saveOptions = [{}, {}, {}, { chunk: 1 }, { transaction: false }, { listeners: false }]

function chain({ side }: Chooser, ...links: Link[]): Plan {
  const text = links.map(
    ([method, ...args]) => `.${method}(${args.map((a) => source(side, a)).join(", ")})`,
  )
  return {
    text: `nodes${text.join("")}`,
    run: async (manager) =>
      links.reduce<any>(
        (target, [method, ...args]) => target[method](...args),
        manager.getRepository(side.entities.Node),
      ),
    isStructural: true,
    opensTransaction: false,
    isPersist: false,
  }
}

function persist(c: Chooser, method: string, nodes: any[], choices: object[] = saveOptions): Plan {
  need(!c.side.roundsKeys)
  const options: any = c.pick(choices)
  const plan = chain(c, [method, nodes.length === 1 && c.flip() ? nodes[0] : nodes, options])
  const keys = nodes.filter(({ id }) => id).map(({ id }) => JSON.stringify(id))
  const mayReorder = nodes.some(
    ({ parent, parentId }) =>
      nodes.includes(parent) || keys.includes(JSON.stringify(parent?.id ?? parentId)),
  )
  return { ...plan, mayReorder, isPersist: true, opensTransaction: options.transaction !== false }
}

function builder(c: Chooser, ...links: Link[]): Plan {
  const { database } = c.side
  const [[verb]] = links
  const canReturn = database === "postgres" || (database === "mariadb" && verb === "delete")
  const extras: Link[][] = [[], [], [["callListeners", false]]]
  const returning: Link[] =
    canReturn && process.env.MYSQL_TYPE !== "mysql" && c.flip()
      ? [["returning", "label, name"]]
      : []
  return chain(c, ["createQueryBuilder"], ...links, ...returning, ...c.pick(extras), ["execute"])
}

/** A repository's method with criteria, or the builder behind it. */
function filtered(c: Chooser, method: string, rows: Row[], ...values: object[]): Plan {
  const byKey = rows.length === 1 && c.flip()
  const where = byKey ? { id: c.side.keyOf(rows[0]) } : { label: In(rows.map((r) => r.label)) }
  if (c.flip()) return chain(c, [method, where, ...values])
  return builder(c, [method], ...values.map((each): Link => ["set", each]), ["where", where])
}

/** The least that names a stored row, and lets hooks tell which it is. */
const stub = ({ side }: Chooser, row: Row, values = {}) =>
  side.entity({ id: side.keyOf(row), label: row.label, ...values })

function removal(c: Chooser, method: string, rows: Row[]): Plan {
  // subtrees: a later chunk would find its row gone with an ancestor.
  const isNested = rows.some((row) =>
    subtreeOf(c.rows, row).some((r) => r !== row && rows.includes(r)),
  )
  const choices = saveOptions.filter(({ chunk }) => !(chunk && isNested))
  return persist(
    c,
    method,
    rows.map((row) => stub(c, row)),
    choices,
  )
}

function saveChanged(c: Chooser, row: Row, values: object): Plan {
  if (c.flip()) return persist(c, "save", [stub(c, row, values)])
  need(!c.side.roundsKeys)
  return {
    text: `nodes.save(Object.assign(loaded("${row.label}"), ${source(c.side, values)}))`,
    async run(manager) {
      const nodes = manager.getRepository<any>(c.side.entities.Node)
      return nodes.save(Object.assign(await nodes.findOneBy({ label: row.label }), values))
    },
    isStructural: true,
    opensTransaction: true,
    isPersist: true,
  }
}

function setParent(c: Chooser, row: Row, key: unknown): Plan {
  const values = c.side.under(key, c.flip())
  return c.flip() ? saveChanged(c, row, values) : filtered(c, "update", [row], values)
}

const refusals: ((c: Chooser) => Plan)[] = [
  (c) => {
    const row = c.target()
    const below = c.pick(subtreeOf(c.rows, row).filter(({ deletedAt }) => !deletedAt))
    return { ...setParent(c, row, c.side.keyOf(below)), refusal: "INVALID_MOVE" }
  },
  (c) => {
    const { side } = c
    const absent = { increment: 999_999, uuid: "00000000-0000-4000-8000-000000000000" } as any
    const key = absent[side.shape.key] ?? newKey(side.shape, "absent").id
    const node = side.newNode(side.newLabel(), {
      ...side.under(key),
      ...side.inScope(side.scopes[0]),
    })
    return { ...chain(c, ["insert", node]), refusal: "NODE_NOT_FOUND" }
  },
  (c) => {
    need(!keeps(c.side.shape))
    const node = c.newChild(c.anyParent((row) => row.deletedAt))
    const plan = c.flip() ? chain(c, ["insert", node]) : persist(c, "save", [node])
    return { ...plan, refusal: "NODE_NOT_FOUND" }
  },
  (c) => {
    const row = c.target((each) => each.parentId)
    const parent = c.parent((each) => lineOf(each) !== lineOf(row))
    const values = c.side.under(c.side.keyOf(parent))
    return { ...filtered(c, "update", [row], values), refusal: "SCOPE_MISMATCH" }
  },
  (c) => {
    need(!keeps(c.side.shape))
    const row = c.anyTarget((each) => parentOf(c.rows, each)?.deletedAt)
    c.anyParent((each) => each.id === row.parentId)
    return { ...filtered(c, "restore", [row]), refusal: "PARENT_DELETED" }
  },
]

const planners: Record<CallKind, (c: Chooser) => Plan> = {
  saveNew: (c) => persist(c, "save", c.newNodes(false), [...saveOptions, { reload: false }]),

  saveFamily(c) {
    const { side } = c
    need(hasRelation(side.shape))
    const parent = c.parent()
    const top = c.newChild(parent)
    Object.assign(top, side.inScope(parent.menu))
    const child = (values = {}) =>
      side.newNode(side.newLabel(), { ...c.inherited(parent.menu), ...values })
    let nodes: any[]
    if (side.shape.cascade === "children") {
      nodes = [Object.assign(top, { children: [child({ children: [child()] }), child()] })]
    } else if (side.shape.cascade === "parent") {
      const middle = child({ parent: top })
      const leaf = child({ parent: middle })
      // With given keys TypeORM would insert the leaf first, which a foreign key forbids.
      nodes = hasGeneratedKey(side.shape) ? [leaf] : [top, middle, leaf]
    } else nodes = [top, child({ parent: top })]
    return persist(c, "save", nodes)
  },

  saveMoved(c) {
    const row = c.target()
    return saveChanged(c, row, c.newParent([row]))
  },

  saveRenamed(c) {
    const row = c.target()
    return { ...saveChanged(c, row, { name: c.newName(row) }), isStructural: c.side.shape.path }
  },

  saveMixed(c) {
    const moved = c.target()
    const renamed = c.target((row) => row !== moved)
    const name = `renamed ${c.side.newLabel()}`
    const nodes = [c.newNode(), stub(c, moved, c.newParent([moved])), stub(c, renamed, { name })]
    return persist(c, "save", c.flip() ? nodes : nodes.reverse())
  },

  saveChildren(c) {
    need(hasRelation(c.side.shape))
    const parent = c.target((row) => childrenOf(c.rows, row).every((each) => !each.deletedAt))
    const adopted = c.target(
      (row) =>
        lineOf(row) === lineOf(parent) &&
        row.parentId !== parent.id &&
        !subtreeOf(c.rows, row).includes(parent),
    )
    const kept = childrenOf(c.rows, parent).slice(c.pick([0, 1]))
    const children = [...kept, adopted].map((row) => stub(c, row))
    return persist(c, "save", [stub(c, parent, { children })])
  },

  saveOwner(c) {
    const { side } = c
    const { Menu } = side.entities
    need(Menu && !side.roundsKeys && c.isAlone)
    const menu = Object.assign(new Menu(), { title: side.newLabel() })
    const item = side.newNode(side.newLabel(), {})
    if (hasRelation(side.shape) && side.shape.cascade === "children") {
      item.children = [side.newNode(side.newLabel(), {})]
    }
    menu.items = [item]
    const text = `menus.save(${source(side, menu)})`
    return {
      text,
      async run(manager) {
        await manager.save(menu)
        // inheritance: TypeORM sets the owner on its own items only.
        if (side.isTree || !item.children) return
        const column = side.source.driver.escape("menuId")
        const { label } = item.children[0]
        await manager.query(`UPDATE node SET ${column} = ${menu.id} WHERE label = '${label}'`)
      },
      isStructural: true,
      opensTransaction: true,
      isPersist: true,
    }
  },

  saveScope(c) {
    need(c.side.shape.scope !== "none" && c.isAlone)
    const root = c.target((row) => !row.parentId)
    const menu = c.pick(c.side.scopes.filter((each) => each.toLowerCase() !== lineOf(root)))
    return saveChanged(c, root, c.side.inScope(menu))
  },

  insert(c) {
    const nodes = c.newNodes(true)
    if (c.flip()) return chain(c, ["insert", nodes.length === 1 ? nodes[0] : nodes])
    if (c.flip()) return builder(c, ["insert"], ["values", nodes])
    return { ...builder(c, ["insert"], ["values", nodes], ["orIgnore"]), guessesKeys: true }
  },

  upsert(c) {
    const { side } = c
    const byLabel = hasGeneratedKey(side.shape)
    need(!byLabel || side.shape.unique === "label")
    const row = c.target()
    const moved = side.entity({
      ...(!byLabel && { id: side.keyOf(row) }),
      label: row.label,
      name: `renamed ${side.newLabel()}`,
      ...c.newParent([row]),
      ...side.inScope(row.menu),
    })
    const parent = c.parent()
    const added = Object.assign(c.newChild(parent, "parentId" in moved), side.inScope(parent.menu))
    const nodes = c.pick([[moved], [added], [moved, added], [added, moved]])
    return { ...chain(c, ["upsert", nodes, [byLabel ? "label" : "id"]]), guessesKeys: true }
  },

  updateParent(c) {
    const all = c.targets()
    const rows = all.filter((row) => lineOf(row) === lineOf(all[0]))
    const values: any = c.newParent(rows)
    if (!values.parent || rows.length > 1 || c.flip()) return filtered(c, "update", rows, values)
    const [of, to] = [{ id: c.side.keyOf(rows[0]) }, values.parent]
    return chain(c, ["createQueryBuilder"], ["relation", "parent"], ["of", of], ["set", to])
  },

  updateName(c) {
    const row = c.target()
    return {
      ...filtered(c, "update", [row], { name: c.newName(row) }),
      isStructural: c.side.shape.path,
    }
  },

  updateKey(c) {
    const { shape } = c.side
    need(!hasGeneratedKey(shape) && hasRelation(shape) && shape.foreignKey !== "none")
    const leaf = c.target((row) => childrenOf(c.rows, row).length === 0)
    const values = { ...newKey(shape, c.side.newLabel()), ...c.newParent([leaf]) }
    return { ...filtered(c, "update", [leaf], values), changesKey: true }
  },

  respellScope(c) {
    need(c.side.shape.scope === "caseless" && c.isAlone)
    const menu = c.pick(["Main", "Side"])
    return chain(c, ["update", { menu: menu.toLowerCase() }, { menu }])
  },

  remove: (c) => removal(c, "remove", c.targets()),

  delete: (c) => filtered(c, "delete", c.pick([0, 1, 2]) ? c.targets() : [c.anyTarget()]),

  hide(c) {
    need(c.side.shape.softDelete)
    const rows = c.targets()
    const plan = c.flip() ? filtered(c, "softDelete", rows) : removal(c, "softRemove", rows)
    return { ...plan, isStructural: true }
  },

  restore(c) {
    const row = c.anyTarget(
      (each) => each.deletedAt && (keeps(c.side.shape) || !parentOf(c.rows, each)?.deletedAt),
    )
    if (row.parentId) c.parent((each) => each.id === row.parentId)
    const plan = c.flip() ? filtered(c, "restore", [row]) : persist(c, "recover", [stub(c, row)])
    return { ...plan, isStructural: true }
  },

  refused: (c) => firstPossible(c, [c.pick(refusals), c.pick(refusals), c.pick(refusals)]),
}

function firstPossible(c: Chooser, all: ((c: Chooser) => Plan)[]): Plan {
  for (const planner of all) {
    try {
      return planner(c)
    } catch (error) {
      if (!(error instanceof NoChoice)) throw error
    }
  }
  throw new NoChoice()
}

/** The call, or another where it is not possible. `claims` is given inside a `Promise.all`. */
export function planCall(side: Side, rows: Row[], call: Call, claims?: Claims): Plan {
  const c = new Chooser(side, rows, call, claims)
  const instead = c.pick(["saveNew", "saveMoved", "updateParent", "upsert", "insert"] as const)
  const insertRoot = () => chain(c, ["insert", c.newRoot()])
  const plan = firstPossible(c, [planners[call.kind], planners[instead], insertRoot])
  c.claim()
  return plan
}
