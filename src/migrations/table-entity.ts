import {
  EntitySchema,
  Table,
  type ColumnType,
  type DataSource,
  type EntitySchemaColumnOptions,
  type TableColumn,
  type TableIndex,
} from "typeorm"
import { declareTree } from "../mapping/declarations"
import { checkOneCopy } from "../repository/other-copy"
import { setUp } from "../setup/set-up"
import { treeOf, type Tree } from "../sql/tree"
import { addEntity } from "../typeorm/internals"
import type { Description } from "./describe-table"

/** What the decorator makes of a table. */
export interface TableEntity {
  tree: Tree
  /** The table with the columns and indexes that the tree needs. */
  wanted: Table
  lockTable: Table
}

const parentRelation = "nested set parent"

/**
 * Makes an entity of the table as it is now, and sets it up like any decorated one. So a migration
 * needs no entity class, and yet agrees with `migration:generate` on every name and type.
 * `indexes` count as declared on the entity: the tree adds none that they cover.
 */
export function entityForTable(
  dataSource: DataSource,
  { table, parent, options }: Description,
  indexes: TableIndex[] = [],
): TableEntity {
  checkOneCopy(dataSource)
  const { driver } = dataSource
  const { database, schema, tableName } = driver.parseTableName(table.name)
  const target = { [tableName]: class {} }[tableName]
  declareTree(target, { ...options, parent: parentRelation })
  const source = withoutEntities(dataSource)
  const metadata = addEntity(
    source,
    new EntitySchema<Record<string, unknown>>({
      target,
      name: tableName,
      database,
      schema,
      columns: Object.fromEntries(table.columns.map((column) => [column.name, optionsOf(column)])),
      relations: {
        [parentRelation]: {
          type: "many-to-one",
          target: () => target,
          joinColumn: parent,
          createForeignKeyConstraints: false,
        },
      },
      indices: indexes.map(({ name, columnNames, where, isUnique }) => ({
        name,
        columns: columnNames,
        where,
        unique: isUnique,
      })),
    }),
  )
  // The name has its prefix already, and has been through the naming strategy.
  metadata.tableName = tableName
  metadata.tablePath = driver.buildTableName(tableName, schema, database)
  setUp(source)
  const lock = source.entityMetadatas.find((other) => other !== metadata)!
  return {
    tree: treeOf(metadata)!,
    wanted: Table.create(metadata, driver),
    lockTable: Table.create(lock, driver),
  }
}

/** A view of the data source that takes metadata without the application's seeing any of it. */
function withoutEntities(dataSource: DataSource): DataSource {
  const namingStrategy: unknown = Object.assign(Object.create(dataSource.namingStrategy), {
    columnName: (property: string, given?: string) => given ?? property,
  })
  return Object.assign(Object.create(dataSource), {
    entityMetadatas: [],
    entityMetadatasMap: new Map(),
    subscribers: [],
    namingStrategy,
  })
}

function optionsOf(column: TableColumn): EntitySchemaColumnOptions {
  return {
    // SQLite repeats whatever the column was declared as, such as "integer unsigned".
    type: column.type.replace(/(\(\d+\))? unsigned$/i, "") as ColumnType,
    length: column.length,
    unsigned: column.unsigned,
    primary: column.isPrimary,
    nullable: column.isNullable,
    onUpdate: column.onUpdate,
  }
}
