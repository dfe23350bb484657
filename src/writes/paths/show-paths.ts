import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import { hasListeners } from "../entities/broadcast"
import type { Writer } from "../writer"
import { rewritePaths } from "./rewrite-paths"

/** Gives entities their paths ahead of their `after` hooks, unless rows still await their places. */
export async function showPaths(writer: Writer, entities: ObjectLiteral[]): Promise<void> {
  const { mapping, read, attempt } = writer
  if (writer.hasPendingBounds || attempt.isMakingWay) return
  if (!hasListeners(writer, "afterInsert", "afterUpdate")) return
  if (writer.hasDuePaths) await rewritePaths(writer)
  const keyed = entities.filter((entity) => keyIfSet(mapping, entity) && !Object.isFrozen(entity))
  const rows = await read.lookUp(keyed.map((entity) => keyIfSet(mapping, entity)!))
  rows.forEach((row, index) => row && mapping.path!.column.setEntityValue(keyed[index], row.path))
}
