import type {
  DataSource,
  EntityManager,
  EntityMetadata,
  EntityTarget,
  ObjectLiteral,
} from "typeorm"
import type { TreeMapping } from "../mapping/tree-mapping"
import { memoize } from "../shared/memoize"
import { dialectOf } from "./dialects"
import { RowShape } from "./node-row"
import { TreeTable } from "./tree-table"

/** What is worked out once for each decorated table. */
export interface Tree {
  mapping: TreeMapping
  table: TreeTable
  shape: RowShape
}

/** By the list of columns, which a copy of the metadata shares. */
const trees = new WeakMap<object, Tree>()

export function registerTree(mapping: TreeMapping): Tree {
  const table = new TreeTable(mapping, dialectOf(mapping.driver))
  const tree = { mapping, table, shape: new RowShape(table) }
  trees.set(mapping.metadata.ownColumns, tree)
  return tree
}

export function treeOf(metadata: EntityMetadata): Tree | undefined {
  const base = metadata.tableType === "entity-child" ? metadata.parentEntityMetadata : metadata
  const tree = trees.get(base.ownColumns)
  if (tree && base !== tree.mapping.metadata) tree.table.checkPath(base)
  return tree
}

/** Of a data source's list of metadata. */
export const treesAmong = memoize((entities: EntityMetadata[]) =>
  entities.flatMap(({ ownColumns }) => trees.get(ownColumns) ?? []),
)

export function treeAt(
  { connection }: EntityManager,
  target: EntityTarget<ObjectLiteral>,
): Tree | undefined {
  return connection.hasMetadata(target) ? treeOf(connection.getMetadata(target)) : undefined
}

/** Goes by the metadata, so that it holds for copies and proxies of a data source. */
export function hasTrees({ connection }: { connection: DataSource }): boolean {
  return treesAmong(connection.entityMetadatas).length > 0
}
