// What the package's own listeners are told.
import type { EntityManager, EntityMetadata } from "typeorm"
import type { NodeKey } from "../mapping/keys"
import type { Scope } from "../mapping/scope-values"

/** Where a node stands. */
export interface NodePlace {
  /** The parent's primary key, or null among the roots. */
  parent: NodeKey | null
  /** From 0, among the siblings that are not soft-deleted. */
  index: number
  scope: Scope
}

export interface MoveEvent<T> {
  /** The manager of the move's transaction. Use it for any query in a listener. */
  manager: EntityManager
  metadata: EntityMetadata
  /** The node, loaded before the move. */
  entity: T
  from: NodePlace
  to: NodePlace
}

/** What `autoRepair` has done in one scope. */
export interface RepairEvent {
  /** The manager of the repair's transaction. */
  manager: EntityManager
  metadata: EntityMetadata
  scope: Scope
  /** The primary keys of the rows that were written. */
  changed: NodeKey[]
}
