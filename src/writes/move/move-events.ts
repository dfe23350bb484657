import { isDeepStrictEqual } from "node:util"
import type { EntityManager, EntityMetadata, ObjectLiteral } from "typeorm"
import { nodeName, toNodeKey, type NodeKey } from "../../mapping/keys"
import { toScope, type Scope } from "../../mapping/scope-values"
import type { Place } from "../../numbering/numbering"
import { NestedSetError } from "../../shared/errors"
import type { NodeRow } from "../../sql/node-row"
import { and, never, sql } from "../../sql/sql"
import type { Pause } from "../../transactions/turn"
import { loadStored } from "../entities/stored-entities"
import { comparedTo, siblingsAt } from "../places"
import { subscribersOf, type NestedSetSubscriberInterface } from "../subscribers"
import type { Writer } from "../writer"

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

export function moveListeners(
  writer: Writer,
  entity?: ObjectLiteral,
): NestedSetSubscriberInterface[] {
  return subscribersOf(writer, ({ beforeMove, afterMove }) => beforeMove ?? afterMove, entity)
}

/** Asks the listeners for leave to move, and gives the function that tells them it is done. */
export async function announceMove(
  writer: Writer,
  node: NodeRow,
  place: Place,
): Promise<() => Promise<void>> {
  const { mapping, table, call } = writer
  const from = await describe(
    writer,
    { line: node.line, parent: await writer.parentOf(node), next: node },
    node,
  )
  const to = await describe(writer, place, node)
  if (isDeepStrictEqual(from, to)) return () => Promise.resolve()

  const [entity] = await loadStored(writer, (alias) =>
    table.equals(alias, mapping.primary, node.key),
  )
  const listeners = moveListeners(writer, entity)
  const tell = async (hook: "beforeMove" | "afterMove"): Promise<void> => {
    const tellAll = async ({ manager }: Pause): Promise<void> => {
      const event = { manager, metadata: mapping.metadata, entity, from, to }
      for (const listener of listeners) {
        if ((await listener[hook]?.(event)) !== false || hook === "afterMove") continue
        const message = `A listener refused to move ${nodeName(mapping, node.key)}.`
        throw new NestedSetError("MOVE_VETOED", message)
      }
    }
    await call.awaitUser(call.turn.pause("hooks", tellAll))
  }
  await tell("beforeMove")
  return () => tell("afterMove")
}

async function describe(writer: Writer, place: Place, node: NodeRow): Promise<NodePlace> {
  const { mapping, table, read } = writer
  const { previous, next, parent } = place
  let isAhead
  if (next) isAhead = comparedTo(writer, sql`<`, next)
  else if (next === undefined) isAhead = previous ? comparedTo(writer, sql`<=`, previous) : never
  const index = await read.count(
    and(siblingsAt(writer, place, node), table.isLive(undefined), isAhead),
  )
  return {
    parent: parent && toNodeKey(mapping, parent.key),
    index,
    scope: toScope(mapping, place.line),
  }
}
