import type { EntityMetadata, ObjectLiteral, SaveOptions } from "typeorm"
import { treeOf } from "../sql/tree"
import { hasUsersSubscribers } from "../transactions/hooks"
import { canOpenWithLock } from "../transactions/table-lock"
import type { PersistMode } from "../writes/entities/entity-graph"
import type { PersistCall } from "./save/persist-call"

/** Drops steps of a `save` or `remove` that only hooks would miss. Gives the options for TypeORM. */
export function spareRoundTrips(
  call: PersistCall,
  mode: PersistMode,
  graph: Map<ObjectLiteral, EntityMetadata>,
  options: SaveOptions,
): SaveOptions {
  const { session } = call
  if (hasUsersSubscribers(session.runner.connection)) return options
  for (const each of graph.values()) if (hasWriteListeners(each)) return options
  call.isUnheard = true

  const [[entity, metadata]] = graph
  const tree = treeOf(metadata)
  if (!tree || graph.size > 1 || writesOtherRows(metadata, entity, mode)) return options
  call.needsNoStoredRows = mode === "remove" && metadata.afterLoadListeners.length === 0
  if (options.transaction === false || !canOpenWithLock(session, tree.table)) return options
  // TypeORM would begin before it is known whether the lock is to go along. And with one statement
  // to come, the subscriber has none to lock ahead of.
  call.startsTransaction = true
  return { ...options, transaction: false, listeners: false }
}

function hasWriteListeners({ listeners }: EntityMetadata): boolean {
  return listeners.some(({ type }) => type !== "after-load")
}

function writesOtherRows(
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  mode: PersistMode,
): boolean {
  return metadata.relations.some((relation) => {
    if (mode === "remove") return relation.isManyToMany
    const related: unknown = relation.isWithJoinColumn ? undefined : relation.getEntityValue(entity)
    // An empty list drops the stored links, which a new entity does not have.
    const isEmpty = Array.isArray(related) && related.length === 0
    return isEmpty ? metadata.hasId(entity) : related !== undefined
  })
}
