import { NestedSetRepository } from "typeorm-nested-set"
import { readRows } from "../support/stored-tree"
import { Drawn, Picker } from "./options"

/** A method and its arguments, in which "@x" stands for the key of the row whose code is x. */
export type Call = [method: string, ...args: unknown[]]

interface Choices {
  pick: Picker
  options: Drawn
  /** Any rows, hidden ones too. The first three differ. */
  a: string
  b: string
  c: string
  rowOf(reference: string): any
  childrenOf(reference: string): string[]
  name(): string
  fresh(): { name: string; code: string }
  scope(): object
}

function position({ pick, b, scope }: Choices) {
  return pick([
    { parent: b },
    { parent: b },
    { parent: b, index: pick([0, 1, -2]) },
    { before: b },
    { after: b },
    { parent: null, scope: scope() },
  ])
}

const under = (id: string) => ({ parent: { id } })

const kinds: Record<string, (choices: Choices) => Call | undefined> = {
  saveChild: ({ a, fresh }) => ["save", { ...fresh(), ...under(a) }],
  saveSeveral: ({ a, b, fresh, scope }) => [
    "save",
    [
      { ...fresh(), ...under(a) },
      { ...fresh(), ...scope() },
      { ...fresh(), ...under(b) },
    ],
  ],
  insert: ({ a, b, fresh }) => ["insert", [a, b].map((id) => ({ ...fresh(), ...under(id) }))],
  insertAt: (choices) => ["insertAt", choices.fresh(), position(choices)],
  insertTree: (choices) => [
    "insertTree",
    [{ ...choices.fresh(), children: [choices.fresh()] }],
    position(choices),
  ],
  insertParent: ({ a, fresh }) => ["insertParent", fresh(), a],
  upsert: ({ a, b, rowOf, name }) => [
    "upsert",
    { code: rowOf(a).code, name: name(), ...under(b) },
    ["code"],
  ],
  saveParent: ({ a, b }) => ["save", { id: a, ...under(b) }],
  saveParents: ({ a, b, c, pick }) => [
    "save",
    [
      { id: a, ...under(pick([b, c])) },
      { id: b, ...under(c) },
    ],
  ],
  updateParent: ({ a, b, pick }) => ["update", a, pick([under(b), under(b), { parent: null }])],
  updateParents: ({ a, b, c }) => ["update", [a, b], under(c)],
  updateBoth: ({ a, b, name }) => ["update", a, { name: name(), ...under(b) }],
  updateScope: ({ a, options, scope }) =>
    options.scope ? ["update", a, { parent: null, ...scope() }] : undefined,
  saveScope: ({ a, options, scope }) =>
    options.scope ? ["save", { id: a, parent: null, ...scope() }] : undefined,
  rename: ({ a, name }) => ["update", a, { name: name() }],
  swapNames: ({ a, b, rowOf }) => [
    "save",
    [
      { id: a, name: rowOf(b).name },
      { id: b, name: rowOf(a).name },
    ],
  ],
  move: (choices) => ["move", choices.a, position(choices)],
  moveBy: ({ a, pick }) => ["moveBy", a, pick([-2, -1, 1, 2])],
  swap: ({ a, b }) => ["swap", a, b],
  reorder: ({ a }) => ["reorderChildren", a, { code: "DESC" }],
  copy: (choices) => ["copy", choices.a, position(choices), choices.fresh().code],
  sync: ({ a, b, childrenOf, fresh, name, pick }) => [
    "syncTree",
    [...new Set([...childrenOf(a).slice(1).reverse(), b])]
      .map((id): object => ({ id, name: name() }))
      .concat(fresh()),
    { parent: a, removeMissing: pick([false, false, true]) },
  ],
  delete: ({ a, b, pick }) => ["delete", pick([a, [a, b]])],
  removeNode: ({ a, pick }) => ["removeNode", a, { onRemove: pick(["promote", "detach"]) }],
  softDelete: ({ a, options }) => (options.softDelete ? ["softDelete", a] : undefined),
  softRemove: ({ a, options }) => (options.softDelete ? ["softRemove", { id: a }] : undefined),
  restore: ({ a, b, c, options }) => (options.softDelete ? ["restore", [a, b, c]] : undefined),
  read: ({ a }) => ["findDescendants", a],
}

/** A call on these rows. Many are refused: names repeat, and nodes are picked blindly. */
export function drawCall(pick: Picker, options: Drawn, stored: any[], newCode: () => string): Call {
  const rows = stored.toSorted((a, b) => (a.code < b.code ? -1 : 1))
  const name = () => pick([..."pqrstu"])
  const fresh = () => ({ name: name(), code: newCode() })
  const scope = () => (options.scope ? { menu: pick(["one", "two"]) } : {})
  if (rows.length < 5) {
    const child = (name: string, children: object[] = []) => ({ name, code: newCode(), children })
    const top = child(newCode(), [child("p", [child("p"), child("q")]), child("q", [child("p")])])
    return ["insertTree", [top], { parent: null, scope: scope() }]
  }

  const rest = rows.map(({ code }) => `@${code}`)
  // Faults hide where one call follows another on the same row, so the first rows are favoured.
  const take = () => rest.splice(pick([...rest.keys(), 0, 0, 1, 1, 2]), 1)[0]
  const rowOf = (reference: string) => rows.find(({ code }) => `@${code}` === reference)
  const childrenOf = (reference: string) =>
    rows
      .filter(({ parentId, deletedAt }) => parentId === rowOf(reference).id && !deletedAt)
      .map(({ code }) => `@${code}`)
  const nodes = { a: take(), b: take(), c: take() }
  const choices = { pick, options, ...nodes, rowOf, childrenOf, name, fresh, scope }
  for (;;) {
    const call = pick(Object.values(kinds))(choices)
    if (call) return call
  }
}

export async function makeCall(tree: NestedSetRepository<any>, call: Call): Promise<unknown> {
  const rows = await readRows(tree.manager, "node")
  const [method, ...args] = JSON.parse(JSON.stringify(call), (_, value) =>
    typeof value === "string" && value.startsWith("@")
      ? rows.find(({ code }) => `@${code}` === value).id
      : value,
  )
  if (method !== "copy") return (tree as any)[method](...args)
  const [node, to, suffix] = args
  return tree.copy(node, to, { alter: (copy) => void (copy.code += suffix) })
}
