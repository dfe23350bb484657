import type { EntityManager, EntityMetadata, ObjectLiteral } from "typeorm"
import { isUnset } from "../../mapping/keys"
import { assignParent } from "../../mapping/parent-values"
import { scopeIn } from "../../mapping/scope-values"
import {
  assignValues,
  idOf,
  setRelated,
  storedValuesOf,
  stubFor,
  type Values,
} from "../../mapping/values"
import { refreshPlace, type Place } from "../../numbering/numbering"
import { setChildren } from "../../reads/nest"
import { groupBy, uniqueBy } from "../../shared/collections"
import type { OutlineEntry } from "../../shared/outline"
import { broadcastEach, hasListeners } from "../entities/broadcast"
import { refreshBounds } from "../entities/entity-state"
import { checkPlace } from "../position"
import { checkHiddenParents } from "../remove/soft-deletion"
import type { Writer } from "../writer"
import { allocate } from "./allocate"
import { insertInBatches, type NewNode } from "./bulk-rows"
import { toEntity } from "./nested-input"

export interface InsertTreeOptions {
  /** Called after each batch with the number of rows written so far, and of all rows. */
  onProgress?(written: number, total: number): void
}

type Entry = OutlineEntry<NewNode>

/** Turns laid-out input into new entities. They belong to the caller's manager. */
export function createEntities(
  { mapping }: Writer,
  manager: EntityManager,
  metadata: EntityMetadata,
  input: OutlineEntry<ObjectLiteral>[],
): Entry[] {
  const open: Entry[] = []
  return input.map(({ node, level, open: first, close }) => {
    const created = toEntity(manager, mapping, metadata, node)
    return (open[level] = { node: created, parent: open[level - 1], level, open: first, close })
  })
}

/** Inserts a forest, with numbers worked out in memory and rows written in batches. */
export async function insertForest(
  writer: Writer,
  entries: Entry[],
  target: Place,
  { onProgress }: InsertTreeOptions = {},
): Promise<void> {
  const { mapping } = writer
  const nodes = entries.map(({ node }) => node)
  await checkScopes(writer, entries, target)

  const hasHooks = hasListeners(writer, "beforeInsert", "afterInsert")
  if (hasHooks) showPlaces(writer, entries, target)
  await broadcastEach(writer, "beforeInsert", nodes)
  checkHiddenParents(
    mapping,
    entries,
    ({ entity }) => !isUnset(mapping.deletedAt!.getEntityValue(entity)),
  )
  await writer.flushBounds()

  let written = 0
  const place = await refreshPlace(writer, target)

  await allocate(writer, [{ place, entries }], ([room]) =>
    insertInBatches(writer, room, (count) => onProgress?.((written += count), entries.length)),
  )
  if (hasHooks) reduceParentsToKeys(writer, entries)

  const entities = (): ObjectLiteral[] => nodes.map(({ entity }) => entity)
  const altering = writer.extensions.filter((each) => each.mayAlterNewRows)
  const hasStubs = mapping.metadata.lazyRelations.length > 0
  if (altering.length > 0 || hasStubs) refreshBounds(writer, entities())
  if (hasListeners(writer, "afterInsert"))
    for (const each of altering) await each.showing?.(entities())
  await broadcastEach(writer, "afterInsert", nodes)
}

/** Lets hooks see each node's parent and scope, as they would in a `save`. */
function showPlaces({ mapping }: Writer, entries: Entry[], place: Place): void {
  for (const { node, parent } of entries) {
    assignValues(mapping, node.entity, mapping.scope, place.line)
    if (!parent) assignParent(mapping, node.entity, place.parent?.link ?? null)
    else if (mapping.parentRelation)
      setRelated(node.entity, mapping.parentRelation, parent.node.entity)
  }
}

/** With `children` pointing the other way, whole parents would keep the result from being JSON. */
function reduceParentsToKeys({ mapping }: Writer, entries: Entry[]): void {
  const { parentRelation, link } = mapping
  for (const { node, parent } of parentRelation ? entries : []) {
    if (!parent) continue
    const key = storedValuesOf(mapping, link, parent.node.entity)
    setRelated(node.entity, parentRelation!, stubFor(mapping, parentRelation!, key))
  }
}

async function checkScopes(writer: Writer, entries: Entry[], place: Place): Promise<void> {
  const { mapping } = writer
  const stated =
    mapping.scope.length > 0 ? entries.map(({ node }) => scopeIn(mapping, node.entity)) : [[]]
  const spelling = (scope: Values): string =>
    idOf(scope) + scope.map((value) => value === undefined).join()
  for (const scope of uniqueBy(stated, spelling)) await checkPlace(writer, place, scope)
}

/** Gives the new entities that have children an array of them, and returns the tops. */
export function nestEntities({ mapping }: Writer, entries: Entry[]): ObjectLiteral[] {
  const children = groupBy(entries, ({ parent }) => parent)
  const entitiesUnder = (parent?: Entry): ObjectLiteral[] =>
    children.get(parent)?.map(({ node }) => node.entity) ?? []
  for (const parent of children.keys()) {
    if (parent) setChildren({ mapping }, parent.node.entity, entitiesUnder(parent), "unknown")
  }
  return entitiesUnder(undefined)
}
