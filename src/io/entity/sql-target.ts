import type { ObjectLiteral, Repository } from "typeorm"
import type { Column } from "../../mapping/tree-mapping"
import { originOf } from "../../repository/access"
import { invalidInput } from "../../shared/checks"
import { isSqlite } from "../../sql/dialects"
import type { SqlDialect, WriteOptions } from "../options"
import { chooseFields } from "../write/choose-fields"
import type { SqlColumn, SqlTarget } from "../write/sql"
import { bareColumn } from "./fields"
import type { StoredForest } from "./load"

/** The repository's own table, for INSERTs that follow its names and conventions. */
export function sqlTargetOf<T extends ObjectLiteral>(
  repository: Repository<T>,
  forest: StoredForest,
  options: WriteOptions,
): SqlTarget {
  const { mapping } = originOf(repository).tree
  const { metadata, driver, treeId, path } = mapping
  if (options.ids === false) throw invalidInput("INSERTs link their rows by key. Drop ids: false.")
  const { type, timezone } = driver.options as { type: string; timezone?: string }
  const own = (isSqlite(type) ? "sqlite" : type) as SqlDialect
  const { dialect = own } = options
  const indexOf = (column: Column): number =>
    forest.properties.findIndex((property) => property.column === column)

  const needed = [...mapping.link, ...mapping.scope, ...(path ? [path.from] : [])].map(
    (c) => forest.fields[indexOf(c)],
  )
  const chosen = new Set([...chooseFields(forest, "sql", options).fields, ...needed])
  const columns = [...chosen].map((field): SqlColumn => {
    const { column, kind } = forest.properties[field.index]
    const bare = bareColumn(column)
    const isPortable = kind !== "list" && kind !== "other"
    return {
      field,
      name: column.databaseName,
      prepare: isPortable ? undefined : (value) => driver.preparePersistentValue(value, bare),
    }
  })
  const hasSchema = metadata.schema && dialect === "postgres" && own === "postgres"
  return {
    dialect,
    timezone,
    table: options.table?.split(".") ?? [
      ...(hasSchema ? [metadata.schema!] : []),
      metadata.tableName,
    ],
    columns,
    parents: mapping.ownParent.map((column) => ({
      name: column.databaseName,
      index: indexOf(mapping.link[mapping.parent.indexOf(column)]),
    })),
    scope: mapping.scope.map(indexOf),
    treeId: treeId && {
      name: treeId.column.databaseName,
      rootKey: treeId.holds === "rootKey" ? indexOf(mapping.primary[0]) : undefined,
    },
    path: path && {
      name: path.column.databaseName,
      from: indexOf(path.from),
      separator: path.separator,
    },
    left: mapping.left.databaseName,
    right: mapping.right.databaseName,
    depth: mapping.depth?.databaseName,
    counter: mapping.primary.find((key) => key.generationStrategy === "increment")?.databaseName,
    rootParent: mapping.rootParent,
    rootDepth: mapping.rootDepth,
    firstBound: mapping.firstBound,
  }
}
