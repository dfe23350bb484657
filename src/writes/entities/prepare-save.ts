import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import {
  assignParent,
  checkParentIsSaved,
  parentIn,
  unsavedParentIn,
} from "../../mapping/parent-values"
import { scopeIn } from "../../mapping/scope-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf, setRelated, storedValuesOf, type Values } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { findLooseEnds } from "../../reads/loose-ends"
import { isRecord } from "../../shared/checks"
import { indexBy } from "../../shared/collections"
import { NestedSetError } from "../../shared/errors"
import { parentsFirst } from "../../shared/parents-first"
import type { NodeRow } from "../../sql/node-row"
import { familiesOf, type ShownParents } from "../families"
import { checkPlace, locate } from "../position"
import type { Writer } from "../writer"
import { childrenIn } from "./entity-graph"
import { fillScope, inheritScopes } from "./inherit-scopes"
import { falseOrphans } from "./orphans"
import { namesParentTwice, reconcileParents } from "./parent-memory"
import type { TreeRequest } from "./requests"

/** What the statements of one `save` need to know about the call as a whole. */
export interface SavePlan {
  place?: Place
  /** The parent of each node, where that parent is in the same call. */
  parents: Map<ObjectLiteral, ObjectLiteral>
  /** Whether a row that TypeORM takes for dropped from a `children` array is to be left alone. */
  isFalseOrphan(row: NodeRow): boolean
  /** By id. TypeORM leaves a scope out of its UPDATE if the row had it before the lock was taken. */
  statedScopes: Map<string, Values>
  shownParents?: ShownParents
}

/** Settles what TypeORM would get wrong about a tree's entities, before it compares them with their rows. */
export async function prepareSave(
  writer: Writer,
  entities: ObjectLiteral[],
  request: TreeRequest["place"],
): Promise<SavePlan> {
  const { mapping } = writer
  const place = request && (await takeRequestedPlace(writer, entities[0], request))
  const families = familiesOf(writer)
  const shownParents =
    families.findShownParents && (await families.findShownParents(writer, entities))
  if (namesParentTwice(mapping))
    await reconcileParents(
      writer,
      entities.filter((entity) => !shownParents?.has(entity)),
    )
  const parents = parentsWithin(mapping, entities)
  checkUnsavedParents(mapping, entities)
  if (mapping.scope.length > 0)
    await inheritScopes(
      writer,
      parentsFirst(entities, (entity) => parents.get(entity)),
      parents,
    )

  if (!writer.attempt.isBatch) writer.savedEntities = inSiblingOrder(mapping, entities)
  const statedScopes = new Map<string, Values>()
  for (const entity of mapping.scope.length > 0 ? entities : []) {
    const key = keyIfSet(mapping, entity)
    if (key) statedScopes.set(idOf(key), scopeIn(mapping, entity))
  }
  return {
    place,
    parents,
    isFalseOrphan: falseOrphans(writer, entities, parents),
    statedScopes,
    shownParents,
  }
}

/** `softRemove` and `recover` write no column of an entity, but follow its `children` as `save` does. */
export async function prepareVisibilityChange(
  writer: Writer,
  entities: ObjectLiteral[],
): Promise<SavePlan> {
  const { mapping } = writer
  const parents = parentsWithin(mapping, entities)
  return {
    parents,
    isFalseOrphan: falseOrphans(writer, entities, parents),
    statedScopes: new Map(),
    shownParents: await familiesOf(writer).findShownParents?.(writer, entities),
  }
}

/** A parent without a key must be in the same call, and no new node may be its own ancestor. */
function checkUnsavedParents(mapping: TreeMapping, entities: ObjectLiteral[]): void {
  const parentOf = (entity: ObjectLiteral): ObjectLiteral | null =>
    unsavedParentIn(mapping, entity) ?? null
  const waiting = entities.filter(parentOf)
  if (waiting.length === 0) return
  const inCall = new Set(entities)
  for (const entity of waiting)
    if (!inCall.has(parentOf(entity)!)) checkParentIsSaved(mapping, entity)
  if (findLooseEnds(entities, parentOf).cycles.length > 0)
    throw new NestedSetError("INVALID_MOVE", `A new ${mapping.name} cannot be its own ancestor.`)
}

async function takeRequestedPlace(
  writer: Writer,
  entity: ObjectLiteral,
  request: NonNullable<TreeRequest["place"]>,
): Promise<Place> {
  const { mapping } = writer
  const stated = scopeIn(mapping, entity)
  const { place } = await locate(writer, request.target, { scope: stated })
  await checkPlace(writer, place, stated)
  const link = place.parent?.link ?? null
  const { parentRelation } = mapping
  const isWhole =
    isRecord(request.parent) &&
    idOf(storedValuesOf(mapping, mapping.link, request.parent)) === idOf(link)
  // With a cascade, holding the caller's parent would save that too.
  const cascades = parentRelation?.isCascadeInsert || parentRelation?.isCascadeUpdate
  if (parentRelation && isWhole && !cascades) setRelated(entity, parentRelation, request.parent)
  assignParent(mapping, entity, link)
  fillScope(mapping, entity, place.line)
  return place
}

/** The parent of each entity, where that parent is in the same call. */
function parentsWithin(
  mapping: TreeMapping,
  entities: ObjectLiteral[],
): Map<ObjectLiteral, ObjectLiteral> {
  const parents = new Map<ObjectLiteral, ObjectLiteral>()
  if (entities.length === 1) return parents
  const inCall = new Set(entities)
  const byLink = indexBy(entities, (entity) => idOf(storedValuesOf(mapping, mapping.link, entity)))
  for (const entity of entities) {
    const parent = unsavedParentIn(mapping, entity) ?? byLink.get(idOf(parentIn(mapping, entity)))
    if (parent && inCall.has(parent)) parents.set(entity, parent)
  }
  for (const entity of entities) {
    for (const child of childrenIn(mapping, entity))
      if (inCall.has(child)) parents.set(child, entity)
  }
  return parents
}

/** The entities in the order given, but those in a `children` array in the order of that array. */
function inSiblingOrder(mapping: TreeMapping, entities: ObjectLiteral[]): ObjectLiteral[] {
  if (entities.length === 1 && childrenIn(mapping, entities[0]).length === 0) return entities
  const children = new Set(entities.flatMap((entity) => childrenIn(mapping, entity)))
  return [...children, ...entities.filter((entity) => !children.has(entity))]
}
