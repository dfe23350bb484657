import type { EntityMetadata, ObjectLiteral } from "typeorm"
import { hasHook, type EntityHook } from "../../transactions/hooks"
import type { Pause } from "../../transactions/turn"
import type { Writer } from "../writer"

/** What the hooks of one row are given. */
export interface HookSubject {
  metadata: EntityMetadata
  entity: ObjectLiteral
  databaseEntity?: ObjectLiteral
}

export function hasListeners({ manager, mapping }: Writer, ...hooks: EntityHook[]): boolean {
  return hasHook(manager.connection, mapping.metadata, ...hooks)
}

/** Runs users' listeners and subscribers, one node at a time. */
export async function broadcastEach(
  writer: Writer,
  hook: EntityHook,
  subjects: readonly HookSubject[],
): Promise<void> {
  if (subjects.length === 0 || !hasListeners(writer, hook)) return
  const { attempt } = writer
  const event = (hook[0].toUpperCase() + hook.slice(1)) as "BeforeRemove"
  const fireAll = async (pause: Pause): Promise<void> => {
    for (const { metadata, entity, databaseEntity } of subjects) {
      await pause.bindEvents(() =>
        attempt.runner.broadcaster.broadcast(event, metadata, entity, databaseEntity),
      )
    }
  }
  await attempt.awaitUser(attempt.turn.pause("hooks", fireAll))
}
