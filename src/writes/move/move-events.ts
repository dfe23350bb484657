import { isDeepStrictEqual } from "node:util"
import type { ObjectLiteral } from "typeorm"
import { nodeName, toNodeKey } from "../../mapping/keys"
import { toScope } from "../../mapping/scope-values"
import type { Place } from "../../numbering/numbering"
import { NestedSetError } from "../../shared/errors"
import type { NodeRow } from "../../sql/node-row"
import { and, never, sql } from "../../sql/sql"
import type { Pause } from "../../transactions/turn"
import { loadStored } from "../entities/stored-entities"
import type { NodePlace } from "../events"
import { comparedTo, siblingsAt } from "../places"
import { subscribersOf, type NestedSetSubscriberInterface } from "../subscribers"
import type { Writer } from "../writer"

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
  const { mapping, table, attempt } = writer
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
    await attempt.awaitUser(attempt.turn.pause("hooks", tellAll))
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
