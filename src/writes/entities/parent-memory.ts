import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import { assignParent, parentOrNull, unsavedParentIn } from "../../mapping/parent-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf, storedValuesOf, toStored, unsetRelated, type Values } from "../../mapping/values"
import { invalidInput, isRecord } from "../../shared/checks"
import { memoize } from "../../shared/memoize"
import type { Attempt } from "../../transactions/attempt"
import type { Writer } from "../writer"

// An entity can name its parent twice, as `parent` and as `parentId`. When the two differ, TypeORM
// lets the relation win. Here the one that was changed wins, which takes knowing what was loaded.

const loadedParents = new WeakMap<ObjectLiteral, string>()

export function namesParentTwice({ parentRelation, ownParent }: TreeMapping): boolean {
  return (
    !!parentRelation &&
    ownParent.every(({ propertyName }) => propertyName !== parentRelation.propertyName)
  )
}

/** Undefined when the columns are not set. */
function parentByColumns(mapping: TreeMapping, entity: ObjectLiteral): Values | null | undefined {
  const values = mapping.parent.map((column) =>
    toStored(mapping, column, entity[column.propertyName]),
  )
  return values.includes(undefined) ? undefined : parentOrNull(mapping, values)
}

function parentByRelation(mapping: TreeMapping, entity: ObjectLiteral): Values | null | undefined {
  const related: unknown = mapping.parentRelation!.getEntityValue(entity)
  if (related === undefined || related === null) return related
  if (!isRecord(related)) return [toStored(mapping, mapping.link[0], related)]
  const link = storedValuesOf(mapping, mapping.link, related)
  return link.includes(null) && !unsavedParentIn(mapping, entity) ? null : link
}

const startsWithoutParent = memoize(
  ({ metadata, parentRelation }: TreeMapping) =>
    parentRelation!.getEntityValue(metadata.create(undefined, { fromDeserializer: true })) === null,
)

export function noteLoadedParent(mapping: TreeMapping, entity: ObjectLiteral): void {
  if (!namesParentTwice(mapping)) return
  // The null of a field initializer would pass for a change, and make the node a root.
  if (
    startsWithoutParent(mapping) &&
    parentByRelation(mapping, entity) === null &&
    parentByColumns(mapping, entity)
  )
    unsetRelated(entity, mapping.parentRelation!)
  rememberParent(mapping, entity)
}

export function rememberParent(
  mapping: TreeMapping,
  entity: ObjectLiteral,
  attempt?: Attempt,
): void {
  const parent = namesParentTwice(mapping) ? parentByColumns(mapping, entity) : undefined
  if (parent === undefined) return
  const earlier = loadedParents.get(entity)
  attempt?.onFailure(() =>
    earlier === undefined ? loadedParents.delete(entity) : loadedParents.set(entity, earlier),
  )
  loadedParents.set(entity, idOf(parent))
}

/** False if the entity has a column for its parent, and that was changed since it was loaded. */
export function keepsParentColumns(mapping: TreeMapping, entity: ObjectLiteral): boolean {
  const parent = namesParentTwice(mapping) ? parentByColumns(mapping, entity) : undefined
  return parent === undefined || idOf(parent) === loadedParents.get(entity)
}

/** Makes the relation and the columns of each entity agree. */
export async function reconcileParents(writer: Writer, entities: ObjectLiteral[]): Promise<void> {
  const { mapping } = writer
  for (const entity of entities) {
    const byColumns = parentByColumns(mapping, entity)
    const byRelation = parentByRelation(mapping, entity)
    if (
      byRelation === undefined ||
      (byColumns !== undefined && idOf(byColumns) === idOf(byRelation))
    )
      continue

    const relationWins = byColumns === undefined || mapping.relationWins
    const loaded = relationWins
      ? undefined
      : (loadedParents.get(entity) ?? (await storedParentId(writer, entity)))
    if (relationWins || loaded === idOf(byColumns)) {
      if (!unsavedParentIn(mapping, entity)) assignParent(mapping, entity, byRelation)
    } else if (loaded === idOf(byRelation)) {
      assignParent(mapping, entity, byColumns)
    } else {
      const names = `${mapping.parentRelation!.propertyName} and ${mapping.ownParent[0].propertyName}`
      throw invalidInput(
        `${names} of a ${mapping.name} name different parents. Set one, or make them agree.`,
      )
    }
  }
}

/** A new entity counts as a root, so that `parent = null` as an initial value yields to the other. */
async function storedParentId({ mapping, read }: Writer, entity: ObjectLiteral): Promise<string> {
  const key = keyIfSet(mapping, entity)
  const [row] = key ? await read.unlocked().byKeys([key]) : []
  return idOf(row?.parent ?? null)
}
