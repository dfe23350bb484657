import type { EntityMetadata, ObjectLiteral } from "typeorm"
import type { Values } from "../mapping/values"
import { memoize } from "../shared/memoize"
import { FramedSelect, type Frame } from "../sql/framed-select"
import { carriedPath, joinedPath } from "../sql/path-frames"
import { treeOf } from "../sql/tree"
import { entityAlias, type Reader } from "./reader"

const frameOf = memoize((metadata: EntityMetadata): Frame => {
  const { mapping, table } = treeOf(metadata)!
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
  return canCarry ? carriedPath(table, alias, wanted) : joinedPath(table, alias)
})

/** A node and its ancestors. Empty for a node that is missing, or that takes the general query. */
export function loadPath(reader: Reader, key: Values): Promise<ObjectLiteral[]> {
  const { manager, metadata, mapping, table } = reader
  const mayBeTooDeep = table.dialect.recursionLimit && !mapping.depth
  if (mayBeTooDeep || metadata.eagerRelations.length > 0) return Promise.resolve([])
  const builder = FramedSelect.of(manager, metadata, entityAlias, frameOf(metadata))
  key.forEach((value, index) =>
    builder.setParameter(`ns_key_${index}`, table.dialect.builderParameter(value)),
  )
  return builder.getMany()
}
