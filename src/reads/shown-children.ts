// `save` takes any stored child that a `children` array lacks for dropped. But where a read has left
// children out, only those that it showed can have been dropped.
import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../mapping/keys"
import type { TreeMapping } from "../mapping/tree-mapping"
import { entityValueOf, idOf } from "../mapping/values"
import { memoize } from "../shared/memoize"

/** By the entity and by its array, which a spread copy of the entity shares. */
const shown = new WeakMap<object, readonly ObjectLiteral[]>()

/**
 * A copy through JSON or a DTO shares nothing with the entity but its key. So the nodes that were
 * last read with all children left out are known by key too, and so are entities loaded since.
 */
const emptiedIn = memoize<TreeMapping, { ids: Set<string>; loaded: WeakSet<object> }>(() => ({
  ids: new Set(),
  loaded: new WeakSet(),
}))
const mostEmptied = 50_000

export function noteShown(
  entity: ObjectLiteral,
  array: object,
  children: readonly ObjectLiteral[],
): void {
  shown.set(entity, children).set(array, children)
}

/** For a node that `depth` or `where` has left without children. */
export function noteEmptied(mapping: TreeMapping, entity: ObjectLiteral): void {
  if (!mapping.childrenRelation) return
  const { ids } = emptiedIn(mapping)
  const id = idOf(keyIfSet(mapping, entity) ?? null)
  ids.delete(id)
  ids.add(id)
  if (ids.size <= 2 * mostEmptied) return
  emptiedIn(mapping).ids = new Set([...ids].slice(-mostEmptied))
}

export function noteLoaded(mapping: TreeMapping, entity: ObjectLiteral): void {
  const { ids, loaded } = emptiedIn(mapping)
  if (ids.size > 0 && ids.has(idOf(keyIfSet(mapping, entity) ?? null))) loaded.add(entity)
}

/** Undefined if the entity's array is to be taken for all of its children. */
export function shownChildren(
  mapping: TreeMapping,
  entity: ObjectLiteral,
  array: unknown[],
): readonly ObjectLiteral[] | undefined {
  const known = shown.get(entity) ?? shown.get(array)
  if (known || array.length > 0) return known
  const { ids, loaded } = emptiedIn(mapping)
  const key = keyIfSet(mapping, entity)
  if (!key || !ids.has(idOf(key)) || loaded.has(entity)) return undefined
  // `{ id, children: [] }` is a request, not a copy.
  const isCopy = mapping.metadata.nonVirtualColumns.some(
    (column) => !column.isPrimary && entityValueOf(column, entity) !== undefined,
  )
  return isCopy ? [] : undefined
}
