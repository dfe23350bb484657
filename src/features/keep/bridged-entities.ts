// Saved as a read gave it, a node below a hidden one would move to where it was only shown.
import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf, storedValuesOf, type Values } from "../../mapping/values"
import { isRecord } from "../../shared/checks"
import { childrenIn } from "../../writes/entities/entity-graph"
import { keepsParentColumns } from "../../writes/entities/parent-memory"
import type { ShownParents } from "../../writes/families"
import type { Writer } from "../../writes/writer"
import { givenParents, listedParents, readShownParents } from "./shown-parents"

export interface BridgedEntities extends ShownParents {
  /** The `parent` of those in which it is still what a read put in the place of a hidden one. */
  visibleParents: Map<ObjectLiteral, unknown>
  /** By the id of its key, the entity whose `children` lists a node only because it is shown there. */
  listedBy: Map<string, ObjectLiteral>
}

export async function findBridged(
  { mapping, table, read }: Writer,
  entities: ObjectLiteral[],
): Promise<BridgedEntities> {
  const isKeyed = (entity: ObjectLiteral): boolean => keyIfSet(mapping, entity) !== undefined
  const keyOf = (entity: ObjectLiteral): Values => keyIfSet(mapping, entity)!
  const stored = entities.filter(isKeyed)
  const listings = stored.flatMap((owner) =>
    childrenIn(mapping, owner)
      .filter(isKeyed)
      .map((child) => ({ owner, child })),
  )
  const unchanged = stored.filter((entity) => holdsGivenParent(mapping, entity))
  const unlocked = read.unlocked()
  const shown = await readShownParents(
    table,
    (select) => unlocked.records(select),
    [...unchanged, ...listings.map(({ child }) => child)].map(keyOf),
  )

  const listedBy = new Map<string, ObjectLiteral>()
  const earlier: typeof listings = []
  for (const { owner, child } of listings) {
    const [id, ownerId] = [idOf(keyOf(child)), linkIdOf(mapping, owner)]
    if (shown.has(id) && idOf(shown.get(id)!) === ownerId) listedBy.set(id, owner)
    else if (listedParents.get(child)?.shown === ownerId) earlier.push({ owner, child })
  }
  // The hidden parent may have been restored since the read.
  const rows =
    earlier.length > 0 ? await unlocked.lookUp(earlier.map(({ child }) => keyOf(child))) : []
  earlier.forEach(({ owner, child }, index) => {
    if (idOf(rows[index]?.parent ?? null) === listedParents.get(child)!.stored)
      listedBy.set(idOf(keyOf(child)), owner)
  })
  const visibleParents = new Map<ObjectLiteral, unknown>()
  for (const entity of unchanged)
    if (shown.has(idOf(keyOf(entity))))
      visibleParents.set(entity, mapping.parentRelation!.getEntityValue(entity))
  return { visibleParents, listedBy, has: (entity) => visibleParents.has(entity) }
}

function holdsGivenParent(mapping: TreeMapping, entity: ObjectLiteral): boolean {
  const parent: unknown = mapping.parentRelation?.getEntityValue(entity)
  const id = isRecord(parent) ? linkIdOf(mapping, parent) : parent === null && idOf(null)
  return id === givenParents.get(entity) && keepsParentColumns(mapping, entity)
}

function linkIdOf(mapping: TreeMapping, entity: ObjectLiteral): string {
  return idOf(storedValuesOf(mapping, mapping.link, entity))
}
