import { EntitySchema, type DataSource, type EntityMetadata } from "typeorm"
import { addFeatures } from "../features"
import { invalidMapping } from "../mapping/check-options"
import { declarationsIn } from "../mapping/declarations"
import { resolveMapping } from "../mapping/resolve-mapping"
import type { SchemaEditor } from "../mapping/tree-mapping"
import { dialectOf } from "../sql/dialects"
import { registerTree } from "../sql/tree"
import { addEntity, addHiddenColumn, addIndex } from "../typeorm/internals"
import { keepOwnNames } from "../typeorm/own-tables"
import { LoadSubscriber } from "../typeorm/subscriber"
import { checkNothingIsMissing } from "../typeorm/wrap"
import { patchRunners } from "./patches"

const lockTableName = "nested_set_lock"

/** Completes a data source's metadata. Does nothing unless it has a decorated entity. */
export function setUp(dataSource: DataSource): void {
  const { driver, subscribers } = dataSource
  const decorated = declarationsIn(dataSource)
  if (decorated.size === 0) return
  const typing = { driver, typeRules: dialectOf(driver).typeRules }
  for (const [metadata, options] of decorated) {
    if (metadata.tableType === "entity-child") {
      const base = metadata.parentEntityMetadata
      if (decorated.get(base) === options) continue
      throw invalidMapping(metadata.name, `one table holds one tree. Decorate ${base.name} alone.`)
    }
    const mapping = resolveMapping(metadata, typing, options, schemaEditor(dataSource, metadata))
    const tree = registerTree(mapping)
    addFeatures(tree)

    const subscriber = new LoadSubscriber(mapping)
    if (subscriber.isNeeded) subscribers.unshift(subscriber)
  }
  patchRunners(dataSource)
  checkNothingIsMissing()
}

function schemaEditor(dataSource: DataSource, metadata: EntityMetadata): SchemaEditor {
  const subclasses = metadata.childEntityMetadatas.filter(
    ({ tableType }) => tableType === "entity-child",
  )
  return {
    lockTable: lockTableBeside(dataSource, metadata),
    addColumn: (property, options) =>
      addHiddenColumn(dataSource, [metadata, ...subclasses], property, options),
    addIndex(columns, options) {
      const declared = [
        ...metadata.indices.filter(({ where }) => !where),
        ...(options?.acceptsUnique ? metadata.uniques : []),
      ]
      const isCovered = declared.some((index) =>
        columns.every((column, position) => index.columns[position] === column),
      )
      if (!isCovered) addIndex(dataSource, metadata, columns)
    },
  }
}

/** As an entity, the table comes out of `synchronize` and `migration:generate` by itself. */
function lockTableBeside(
  dataSource: DataSource,
  { database, schema }: EntityMetadata,
): EntityMetadata {
  const name = [lockTableName, database, schema].filter(Boolean).join(":")
  const columns = {
    name: { type: "varchar", length: 40, primary: true },
    version: { type: "bigint" },
  } as const
  const known = dataSource.entityMetadatasMap.get(name)
  if (known) return known
  const table = new EntitySchema({ name, tableName: lockTableName, database, schema, columns })
  const metadata = addEntity(dataSource, table)
  keepOwnNames(dataSource, metadata)
  return metadata
}
