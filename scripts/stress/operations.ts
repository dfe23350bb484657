import { NestedSetError, type NestedSetErrorCode, type Position } from "../../src"
import { auditAs, type AuditedWrite, type AuditEvent } from "./audit"
import type { AnchorMove, Guest } from "./claims"
import type { Node, Tree } from "./connect"
import type { Family, Ledger, OwnNode } from "./ledger"
import type { Random } from "./random"
import type { Id } from "./scenario"

/** What a transaction has done so far. It counts only once the commit is acknowledged. */
export interface Draft {
  ledger: Ledger
  anchorMoves: Pick<AnchorMove, "id" | "family">[]
  guests: Guest[]
  writes: AuditedWrite[]
  refusals: string[]
}

export interface Context {
  tree: Tree
  draft: Draft
  random: Random
  scopes: string[]
  anchors: Id[]
  /** Other writers' nodes, some of which are gone by now. */
  hosts: Id[]
  newName(): string
  can: { softDelete: boolean; keepDescendants: boolean; rename: boolean; hearMoves: boolean }
}

interface Destination {
  family: Family
  position: Position<Node>
  indexIn(ids: Id[]): number
}

/** Stands for the id of a row whose insert has not answered. */
export const unknownId = -1
const mostOwnNodes = 40
const moveMethods = ["move", "move", "save", "update"]

/** Makes one random write. Each is entered in the draft first, in case no answer comes. */
export function writeOnce(context: Context): Promise<void> {
  const { random, draft, hosts, can } = context
  const { visible, recoverable } = draft.ledger
  const fullness = draft.ledger.nodes.length / mostOwnNodes
  if (recoverable.length > 0 && (visible.length === 0 || random.chance(0.1)))
    return recoverOwn(context)
  if (can.softDelete && visible.length > 0 && random.chance(0.12)) return hideOwn(context)
  if (can.rename && random.chance(0.15)) return renameAnchor(context)
  if (random.chance(0.2)) return moveAnchor(context)
  if (random.chance(0.05) && hosts.length > 0) return insertGuest(context)
  if (random.chance(0.4) && fullness > 0) return moveOwn(context)
  return random.chance(Math.sqrt(fullness) * 0.6) || fullness >= 1
    ? removeOwn(context)
    : insertOwn(context)
}

/** Enters a write in the draft, with the event that the subscriber must hear of it, if any. */
function begin({ draft, newName }: Context, method: string, event?: AuditEvent): void {
  const name = draft.ledger.prefix + newName()
  draft.writes.push({ name, method, event })
  auditAs(name)
}

/** The end of the roots of a scope, or of the children of one of `parents`. */
function pickEnd({ random, scopes }: Context, parents: Id[]): Destination {
  const indexIn = (ids: Id[]) => ids.length
  if (random.chance(0.85)) {
    const parent = random.pick(parents)
    return { family: parent, position: { parent }, indexIn }
  }
  const menu = random.pick(scopes)
  const scope = scopes.length > 1 ? { menu } : undefined
  return { family: menu, position: { parent: null, scope }, indexIn }
}

/** The end of a family, or with `isAnywhere` also its start or the side of an own node. */
function pickDestination(context: Context, isAnywhere: boolean, moving?: Id): Destination {
  const { random, draft, anchors } = context
  const excluded = moving === undefined ? [] : draft.ledger.subtree(moving)
  const others = draft.ledger.visible.filter(({ id }) => !excluded.includes(id))
  if (isAnywhere && others.length > 0 && random.chance(0.4)) {
    const { id, family } = random.pick(others)
    return random.chance(0.5)
      ? { family, position: { before: id }, indexIn: (ids) => ids.indexOf(id) }
      : { family, position: { after: id }, indexIn: (ids) => ids.indexOf(id) + 1 }
  }
  const isUnderOwn = others.length > 0 && random.chance(0.5)
  const end = pickEnd(context, isUnderOwn ? others.map(({ id }) => id) : anchors)
  if (!isAnywhere || random.chance(0.6)) return end
  return { ...end, position: { ...end.position, index: 0 } as Position<Node>, indexIn: () => 0 }
}

async function insertOwn(context: Context): Promise<void> {
  const { tree, draft, random } = context
  const method = random.pick(["save", "insert", "insertAt", "insertAt"] as const)
  const { family, position, indexIn } = pickDestination(context, method === "insertAt")
  const node: OwnNode = { id: unknownId, name: draft.ledger.prefix + context.newName(), family }
  draft.ledger.place(node, indexIn)
  begin(context, method, "insert")
  const entity = tree.create({ name: node.name })
  if (method === "insertAt") {
    node.id = (await tree.insertAt(entity, position)).id
  } else {
    await tree[method as "save"](Object.assign(entity, columnsFor(context, family)))
    node.id = entity.id
  }
}

function columnsFor(
  { scopes }: Context,
  family: Family,
): { parent: { id: Id } | null; menu?: string } {
  const menu = scopes.find((scope) => scope === family)
  return menu ? { parent: null, menu } : { parent: { id: family } }
}

/** Resolves to false if the move is refused with one of `codes`, or for changing scope by a save. */
async function tryMove(
  context: Context,
  { method, id, to, isChange }: { method: string; id: Id; to: Destination; isChange?: boolean },
  codes: NestedSetErrorCode[] = [],
): Promise<boolean> {
  const { tree, draft, scopes, can } = context
  // A `move` or `save` that finds the node in place fires no hook.
  const isHeard = method === "update" || (isChange && (method === "save" || can.hearMoves))
  const event = method === "move" ? "move" : "update"
  begin(context, method === "save" ? "save (move)" : method, isHeard ? event : undefined)
  if (method === "move") return succeeds(draft, tree.move(id, to.position), codes)
  const columns = columnsFor(context, to.family)
  const write = method === "save" ? tree.save({ id, ...columns }) : tree.update(id, columns)
  return succeeds(draft, write, scopes.length > 1 ? [...codes, "SCOPE_MISMATCH"] : codes)
}

async function moveOwn(context: Context): Promise<void> {
  const { draft, random } = context
  const before = draft.ledger.copy()
  const node = random.pick(draft.ledger.visible)
  const method = random.pick(moveMethods)
  const to = pickDestination(context, method === "move", node.id)
  const isChange = to.family !== node.family
  // Saving the parent that a node has already leaves it in its place.
  if (method === "move" || isChange) {
    draft.ledger.place({ ...node, family: to.family }, to.indexIn)
  }
  if (!(await tryMove(context, { method, id: node.id, to, isChange }))) draft.ledger = before
}

async function removeOwn(context: Context): Promise<void> {
  const { tree, draft, random } = context
  const { id } = random.pick(draft.ledger.visible)
  const method = random.pick(["remove", "delete", "cascade", "promote", "promote"] as const)
  if (method === "promote") draft.ledger.promoteChildren(id)
  else draft.ledger.removeSubtree(id)
  begin(context, method === "remove" || method === "delete" ? method : "removeNode", "remove")
  if (method === "remove") await tree.remove(tree.create({ id }))
  else if (method === "delete") await tree.delete(id)
  else await tree.removeNode(id, { onRemove: method })
}

async function hideOwn(context: Context): Promise<void> {
  const { tree, draft, random } = context
  const { id } = random.pick(draft.ledger.visible)
  const method = random.pick(["softRemove", "softDelete"] as const)
  draft.ledger.hide(id, context.can.keepDescendants)
  begin(context, method, "softRemove")
  await (method === "softRemove" ? tree.softRemove({ id }) : tree.softDelete(id))
}

async function recoverOwn(context: Context): Promise<void> {
  const { tree, draft, random } = context
  const { id } = random.pick(draft.ledger.recoverable)
  const method = random.pick(["recover", "restore"] as const)
  draft.ledger.recover(id)
  begin(context, method, "recover")
  await (method === "recover" ? tree.recover({ id }) : tree.restore(id))
}

/** Any writer moves any anchor, so that moves race to close a cycle. */
async function moveAnchor(context: Context): Promise<void> {
  const { draft, random, anchors } = context
  const id = random.pick(anchors)
  const others = anchors.filter((anchor) => anchor !== id)
  const to = pickEnd(context, others)
  draft.anchorMoves.push({ id, family: to.family })
  const method = random.pick(moveMethods)
  if (!(await tryMove(context, { method, id, to }, ["INVALID_MOVE"]))) draft.anchorMoves.pop()
}

/** Changes the paths of other writers' nodes, while those come, move and go. */
async function renameAnchor(context: Context): Promise<void> {
  const { tree, draft, random, anchors, newName } = context
  const [id, name] = [random.pick(anchors), `a.${draft.ledger.prefix}${newName()}`]
  begin(context, "rename", "update")
  await (random.chance(0.5) ? tree.save({ id, name }) : tree.update(id, { name }))
}

/** Races with the removal or soft deletion of the parent. */
async function insertGuest(context: Context): Promise<void> {
  const { tree, draft, random, hosts, newName } = context
  const guest = { name: `guest.${draft.ledger.prefix}${newName()}`, host: random.pick(hosts) }
  begin(context, "save", "insert")
  const write = tree.save({ name: guest.name, parent: { id: guest.host } })
  if (await succeeds(draft, write, ["NODE_NOT_FOUND"])) draft.guests.push(guest)
}

async function succeeds(draft: Draft, write: Promise<unknown>, refusals: NestedSetErrorCode[]) {
  try {
    await write
    return true
  } catch (error) {
    if (!(error instanceof NestedSetError) || !refusals.includes(error.code)) throw error
    draft.writes.pop()
    draft.refusals.push(error.code)
    return false
  }
}
