// With `descendantHooks`, the package fires the remove, soft-remove and recover hooks of a tree in
// TypeORM's place. Only then can each row fire its hooks once, and in the order of the tree.
import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import { idOf, type Values } from "../../mapping/values"
import { indexBy } from "../../shared/collections"
import type { NodeRow } from "../../sql/node-row"
import type { HookSubject } from "../../writes/entities/broadcast"
import { loadStored } from "../../writes/entities/stored-entities"
import type { Writer } from "../../writes/writer"

/** By id, the entities that a call was given. Their rows' hooks get these, rather than copies. */
export type GivenEntities = ReadonlyMap<string, HookSubject>

/** How many entities are in memory at a time. */
export const rowsPerBatch = 1000

/** By id, the subjects of a batch of rows, in its order. */
export async function subjectsOf(
  writer: Writer,
  rows: readonly NodeRow[],
  given: GivenEntities,
): Promise<Map<string, HookSubject>> {
  const keys = rows.map(({ key }) => key)
  const loaded = await loadByKeys(
    writer,
    keys.filter((key) => !given.has(idOf(key))),
  )
  const subjects = new Map<string, HookSubject>()
  for (const id of keys.map(idOf)) {
    const entity = loaded.get(id)
    const metadata = entity && writer.mapping.metadata.findInheritanceMetadata(entity)
    const subject = metadata ? { metadata, entity, databaseEntity: entity } : given.get(id)
    // A hook may have deleted the row.
    if (subject) subjects.set(id, subject)
  }
  return subjects
}

async function loadByKeys(writer: Writer, keys: Values[]): Promise<Map<string, ObjectLiteral>> {
  const { mapping, table } = writer
  const load = (some: Values[]): Promise<ObjectLiteral[]> =>
    loadStored(writer, (alias) => table.isIn(alias, mapping.primary, some))
  const entities = keys.length > 0 ? await load(keys) : []
  const byId = indexBy(entities, (entity) => idOf(keyIfSet(mapping, entity)!))
  if (keys.every((key) => byId.has(idOf(key)))) return byId
  // A driver that rounds keys makes TypeORM take two rows for one.
  byId.clear()
  for (const key of keys) for (const entity of await load([key])) byId.set(idOf(key), entity)
  return byId
}
