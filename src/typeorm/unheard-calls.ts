import type { EntityMetadata, ObjectLiteral, SaveOptions } from "typeorm"
import { treeOf } from "../sql/tree"
import { hasUsersSubscribers } from "../transactions/own-subscribers"
import { canOpenWithLock } from "../transactions/table-lock"
import type { PersistMode } from "../writes/entity-graph"
import type { PersistCall } from "./persist-call"

/** Drops steps of a `save` or `remove` that only hooks would miss. Gives the options for TypeORM. */
export function spareRoundTrips(
  call: PersistCall,
  mode: PersistMode,
  graph: Map<ObjectLiteral, EntityMetadata>,
  options: SaveOptions,
): SaveOptions {
  const { session } = call
  const [[entity, metadata]] = graph
  const tree = treeOf(metadata)
  if (!tree || hasUsersSubscribers(session.runner.connection)) return options
  for (const each of graph.values()) if (hasWriteListeners(each)) return options

  const isOneStatement = graph.size === 1 && !writesOtherRows(metadata, entity, mode)
  call.needsNoStoredRows = mode === "remove" && isOneStatement
  if (options.transaction === false || !canOpenWithLock(session, tree.table)) return options
  // TypeORM would begin before it is known whether the lock is to go along.
  call.startsTransaction = true
  // With one statement to come, the subscriber has none to lock ahead of.
  return { ...options, transaction: false, listeners: !isOneStatement && options.listeners }
}

function hasWriteListeners({ listeners }: EntityMetadata): boolean {
  return listeners.some(({ type }) => type !== "after-load")
}

function writesOtherRows(
  { relations }: EntityMetadata,
  entity: ObjectLiteral,
  mode: PersistMode,
): boolean {
  return relations.some((relation) =>
    mode === "remove"
      ? relation.isManyToMany
      : !relation.isWithJoinColumn && relation.getEntityValue(entity) !== undefined,
  )
}
