import type { EntityManager, EntityMetadata, ObjectLiteral } from "typeorm"
import { keyIfSet, keyOf, nodeName } from "../../mapping/keys"
import { parentIn } from "../../mapping/parent-values"
import { scopeIn, scopeOfLine, toScope } from "../../mapping/scope-values"
import { idOf, toEntityData } from "../../mapping/values"
import { checkCallback, checkOptionNames, invalidInput, isRecord, show } from "../../shared/checks"
import { groupBy } from "../../shared/collections"
import type { OutlineEntry } from "../../shared/outline"
import type { Tree } from "../../sql/tree"
import { refreshBounds, refreshMoved } from "../entities/entity-state"
import { withRequest } from "../entities/requests"
import { makingWay } from "../make-way"
import { moveSubtree } from "../move/move-subtree"
import { lastChildOf } from "../places"
import { anchorsOf, hasFixedOrder, locate, parsePosition, type Target } from "../position"
import { writeTree } from "../run-write"
import type { Writer } from "../writer"
import { createEntities, insertForest, nestEntities, type InsertTreeOptions } from "./insert-forest"
import { childrenOfInput, outlineInput } from "./nested-input"

/** The repository that a write was called on. */
export interface Origin {
  tree: Tree
  manager: EntityManager
  metadata: EntityMetadata
}

/** Goes through `save`, so that cascades and hooks apply. `within` is a write that it is part of. */
export async function insertAt(
  origin: Origin,
  data: unknown,
  position: unknown,
  within?: Writer,
): Promise<ObjectLiteral> {
  const { tree, manager, metadata } = origin
  const { mapping } = tree
  const target = parsePosition(mapping, position)
  if (!isRecord(data))
    throw invalidInput(`Expected the data of a ${mapping.name}, not ${show(data)}.`)
  const children = childrenOfInput(mapping, data)
  if (Array.isArray(children) && children.length > 0)
    return (await insertTree(origin, [data], position, {}, within))[0]

  const isEntity =
    typeof mapping.metadata.target === "function" && data instanceof mapping.metadata.target
  const { target: type } = isEntity
    ? manager.connection.getMetadata(data.constructor)
    : metadata.findInheritanceMetadata(data)
  const entity: ObjectLiteral = isEntity
    ? data
    : manager.create<ObjectLiteral, ObjectLiteral>(type, data)
  const place = { target, parent: (position as { parent?: unknown }).parent }
  return inWrite(origin, within, async (writer) => {
    await checkIsNew(writer, entity)
    writer.expect([...anchorsOf(position), entity])
    refreshBounds(writer, anchorsOf(position))
    return writer.delegate((manager) => manager.save(type, entity, withRequest({ place })))
  })
}

function inWrite<T>(
  { manager, tree }: Origin,
  within: Writer | undefined,
  work: (writer: Writer) => Promise<T>,
): Promise<T> {
  return within ? work(within) : writeTree(manager, tree, work)
}

async function checkIsNew({ mapping, read }: Writer, entity: ObjectLiteral): Promise<void> {
  const key = keyIfSet(mapping, entity)
  if (key && (await read.unlocked().byKeys([key])).length > 0) {
    throw invalidInput(
      `${nodeName(mapping, key)} exists already. Use move() to give it another place.`,
    )
  }
}

export async function insertTree(
  origin: Origin,
  nested: unknown,
  position: unknown,
  options: InsertTreeOptions,
  within?: Writer,
): Promise<ObjectLiteral[]> {
  const { tree, manager, metadata } = origin
  const { mapping } = tree
  checkOptionNames("insertTree", options, ["onProgress"])
  checkCallback("onProgress", options.onProgress)
  const target = parsePosition(mapping, position ?? { parent: null })
  const input = outlineInput(mapping, nested)
  if (!position && input.some(({ node, level }) => level === 0 && parentIn(mapping, node))) {
    throw invalidInput(
      `The data of a ${mapping.name} names a parent. Give it as the position: { parent }.`,
    )
  }
  return inWrite(origin, within, async (writer) => {
    writer.expect(anchorsOf(position))
    const entries = createEntities(writer, manager, metadata, input)
    refreshBounds(writer, anchorsOf(position))
    let before = 0
    for (const some of splitByScope(writer, entries, target)) {
      const { place } = await locate(writer, target, {
        scope: scopeIn(mapping, some[0].node.entity),
      })
      await insertForest(writer, some, place, {
        onProgress: (written) => options.onProgress?.(before + written, entries.length),
      })
      before += some.length
    }
    return nestEntities(writer, entries)
  })
}

/** New roots may each state their own scope. */
function splitByScope<Entry extends OutlineEntry<{ entity: ObjectLiteral }>>(
  { mapping }: Writer,
  entries: Entry[],
  target: Target,
): Entry[][] {
  let scopeId = ""
  const groups = groupBy(entries, ({ node, level }) => {
    if (level === 0 && !target.key && mapping.scope.length > 0)
      scopeId = idOf(scopeIn(mapping, node.entity))
    return scopeId
  })
  if (groups.size === 1) return [entries]
  for (const group of groups.values()) {
    // Closes the ranks that trees of other scopes held.
    let offset = 0
    let nextRank = 0
    for (const entry of group) {
      if (entry.level === 0) offset = entry.open - nextRank
      entry.open -= offset
      entry.close -= offset
      if (entry.level === 0) nextRank = entry.close + 1
    }
  }
  return [...groups.values()]
}

export function insertParent(origin: Origin, data: unknown, node: unknown): Promise<ObjectLiteral> {
  const { mapping } = origin.tree
  const key = keyOf(mapping, node)
  return writeTree(origin.manager, origin.tree, async (writer) => {
    const [row] = await writer.lockNodes([key])
    const parent = await writer.parentOf(row)
    const position = hasFixedOrder(mapping, !parent)
      ? {
          parent: parent && toEntityData(mapping, mapping.primary, parent.key),
          scope: toScope(mapping, scopeOfLine(mapping, row.line)),
        }
      : { before: node }
    refreshMoved(writer, [node])
    return makingWay(writer, [row], async () => {
      const entity = await insertAt(origin, data, position, writer)
      const [inserted] = await writer.lockNodes([keyOf(mapping, entity)])
      await moveSubtree(writer, row, lastChildOf(inserted))
      return entity
    })
  })
}
