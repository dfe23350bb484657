import type { DeepPartial, ObjectLiteral } from "typeorm"
import { keyOf, type NodeRef } from "../../mapping/keys"
import { toScope, type Scope } from "../../mapping/scope-values"
import { toEntityData } from "../../mapping/values"
import { resolvePath } from "../../reads/by-path"
import { checkCallback, checkOptionNames } from "../../shared/checks"
import type { NodeRow } from "../../sql/node-row"
import { loadStored } from "../entities/stored-entities"
import { familiesOf } from "../families"
import { lastChildOf, lockFamily } from "../places"
import type { Writer } from "../writer"
import { insertAt, type Origin } from "./insert-calls"

export interface FindOrCreateOptions<T> {
  /** The property that each step of the path is a value of. Default `"name"`. */
  by?: string
  /** The node under which the path starts. Default: among the roots. */
  parent?: NodeRef<T>
  /** The scope of the roots, when no parent is given. */
  scope?: Scope
  /** Further data for a node that has to be created, given the path down to it. */
  data?(path: readonly unknown[]): DeepPartial<T>
}

export async function findOrCreateByPath(
  writer: Writer,
  origin: Origin,
  path: readonly unknown[],
  options: FindOrCreateOptions<ObjectLiteral>,
): Promise<ObjectLiteral> {
  const { mapping, table } = writer
  checkOptionNames("findOrCreateByPath", options, ["by", "parent", "scope", "data"])
  checkCallback("data", options.data)
  const { column, steps } = resolvePath(mapping, origin.metadata, path, options.by)
  let place = await lockFamily(writer, options)

  for (const [index, step] of steps.entries()) {
    const filter = table.equals(undefined, [column], [step])
    const [found] = await writer.lockRows(async (read) => [
      await familiesOf(writer).findMember(writer, read, place, filter),
    ])
    place = lastChildOf(found ?? (await create(index)))
  }
  const [entity] = await loadStored(writer, (alias) =>
    table.equals(alias, mapping.primary, place.parent!.key),
  )
  // Lazy relations must not keep the connection of this write.
  for (const relation of mapping.metadata.lazyRelations) {
    origin.manager.connection.relationLoader.enableLazyLoad(
      relation,
      entity,
      origin.manager.queryRunner,
    )
  }
  return entity

  async function create(index: number): Promise<NodeRow> {
    const data = { ...options.data?.(path.slice(0, index + 1)) }
    column.setEntityValue(data, path[index])
    const parent = place.parent && toEntityData(mapping, mapping.primary, place.parent.key)
    const entity = await insertAt(
      origin,
      data,
      { parent, scope: toScope(mapping, place.line) },
      writer,
    )
    return (await writer.lockNodes([keyOf(mapping, entity)]))[0]
  }
}
