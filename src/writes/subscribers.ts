import type { EntitySubscriberInterface, ObjectLiteral } from "typeorm"
import { listensTo } from "../transactions/hooks"
import type { MoveEvent, RepairEvent } from "./events"
import type { Writer } from "./writer"

/**
 * A TypeORM subscriber that is also told of moves, whichever call makes them, and of repairs.
 *
 * @example
 * ```ts
 * @EventSubscriber()
 * class KeepRootsInPlace implements NestedSetSubscriberInterface<Category> {
 *   listenTo() {
 *     return Category
 *   }
 *   beforeMove({ from }: MoveEvent<Category>) {
 *     return from.parent !== null
 *   }
 * }
 * ```
 */
export interface NestedSetSubscriberInterface<
  T = ObjectLiteral,
> extends EntitySubscriberInterface<T> {
  /** Return `false`, or throw, to refuse the move. The whole call is then undone. */
  beforeMove?(event: MoveEvent<T>): unknown
  /** Runs inside the transaction, once the node is in its new place. */
  afterMove?(event: MoveEvent<T>): unknown
  /** Runs inside the transaction, once `autoRepair` has mended a scope. */
  afterRepair?(event: RepairEvent): unknown
}

/** The subscribers with some hook that listen to the tree, or to the class of `entity`. */
export function subscribersOf(
  { manager, mapping }: Writer,
  hookIn: (subscriber: NestedSetSubscriberInterface) => unknown,
  entity?: ObjectLiteral,
): NestedSetSubscriberInterface[] {
  const { target, childEntityMetadatas } = mapping.metadata
  const classes = entity ? [entity.constructor] : childEntityMetadatas.map((child) => child.target)
  const subscribers: NestedSetSubscriberInterface[] = manager.connection.subscribers
  return subscribers.filter(
    (each) => hookIn(each) && [target, ...classes].some((type) => listensTo(each, type)),
  )
}
