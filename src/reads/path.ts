import type { EntityMetadata, ObjectLiteral } from "typeorm"
import type { Values } from "../mapping/values"
import { memoize } from "../shared/memoize"
import { FramedSelect, type Frame } from "../sql/framed-select"
import { carriedPath, joinedPath } from "../sql/path-frames"
import { treeOf } from "../sql/tree"
import { isFlatRead, toFlatEntities } from "./flat-entities"
import { entityAlias, type Reader } from "./reader"

/** The queries to try, in order. */
const framesOf = memoize((metadata: EntityMetadata): Frame[] => {
  const { mapping, table } = treeOf(metadata)!
  if (metadata.eagerRelations.length > 0) return []
  const alias = table.quote(entityAlias)
  const { columns, deleteDateColumn, discriminatorColumn } = metadata
  const wanted = columns.filter(
    (column) =>
      column.isSelect ||
      column.isPrimary ||
      column === deleteDateColumn ||
      column === discriminatorColumn,
  )
  // A computed column may refer to any other.
  const canCarry = wanted.every(
    (column) => !column.isVirtualProperty && table.dialect.canCarry(mapping.driver, column),
  )
  const frame = (lifted?: string): Frame =>
    canCarry ? carriedPath(table, alias, wanted, lifted) : joinedPath(table, alias, lifted)
  const lifted = table.dialect.recursionSetting?.(mapping.driver)?.lifted
  const mayBeCutShort = table.dialect.recursionLimit && !mapping.depth
  // The plain query goes first, since a proxy may not know the other for a read.
  return [...(mayBeCutShort ? [] : [frame()]), ...(lifted ? [frame(lifted)] : [])]
})

/** A node and its ancestors. Empty for a node that is missing, or that takes the general query. */
export async function loadPath(reader: Reader, key: Values): Promise<ObjectLiteral[]> {
  const { manager, metadata, table } = reader
  for (const frame of framesOf(metadata)) {
    const builder = FramedSelect.of(manager, metadata, entityAlias, frame)
    key.forEach((value, index) =>
      builder.setParameter(`ns_key_${index}`, table.dialect.builderParameter(value)),
    )
    const path = await reader.list(builder, async () =>
      isFlatRead(reader, {})
        ? toFlatEntities(reader, await builder.getRawMany())
        : builder.getMany(),
    )
    if (path.length > 0) return path
  }
  return []
}
