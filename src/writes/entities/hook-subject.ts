import type { EntityMetadata, ObjectLiteral } from "typeorm"

/** What the hooks of one row are given. */
export interface HookSubject {
  metadata: EntityMetadata
  entity: ObjectLiteral
  databaseEntity?: ObjectLiteral
}

/** By id, the entities that a call was given. Their rows' hooks get these, rather than copies. */
export type GivenEntities = ReadonlyMap<string, HookSubject>
