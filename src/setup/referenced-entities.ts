import { getMetadataArgsStorage } from "typeorm"
import { declarationOf } from "../mapping/declarations"

/**
 * TypeORM drops a foreign key unless the data source lists an entity for the other table. So a
 * tree brings along the classes that its `@ForeignKey`s name, if they have `synchronize: false`.
 */
export function withReferencedEntities(listed: unknown[]): unknown[] {
  // The early releases of TypeORM 0.3 have no `@ForeignKey`.
  const { foreignKeys = [], tables } = getMetadataArgsStorage()
  const referenced = foreignKeys
    .filter(({ target }) => listed.includes(target) && declarationOf(target))
    .map(({ type }): unknown => (typeof type === "function" ? (type as () => unknown)() : type))
  const unsynchronized = tables.filter(({ synchronize }) => synchronize === false)
  return [
    ...listed,
    ...unsynchronized.map(({ target }) => target).filter((t) => referenced.includes(t)),
  ]
}
