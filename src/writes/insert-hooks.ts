import type { EntityMetadata, ObjectLiteral } from "typeorm"
import { ownSubscribers } from "../transactions/hooks"
import type { Writer } from "./writer"

export function hasInsertHooks({ manager, mapping }: Writer): boolean {
  const { metadata } = mapping
  const classes = [metadata, ...metadata.childEntityMetadatas]
  return (
    classes.some(
      (each) => each.beforeInsertListeners.length + each.afterInsertListeners.length > 0,
    ) ||
    manager.connection.subscribers.some(
      (each) => (each.beforeInsert ?? each.afterInsert) && !ownSubscribers.has(each),
    )
  )
}

/** Runs users' insert listeners and subscribers, as `insert` does. */
export async function broadcastInserts(
  writer: Writer,
  event: "BeforeInsert" | "AfterInsert",
  nodes: readonly { entity: ObjectLiteral; metadata: EntityMetadata }[],
): Promise<void> {
  if (!hasInsertHooks(writer)) return
  for (const { entity, metadata } of nodes) {
    await writer.session.runner.broadcaster.broadcast(event as "BeforeInsert", metadata, entity)
  }
}
