import type { QueryRunner } from "typeorm"
import { checkChoice, checkOptionNames, invalidInput } from "../shared/checks"
import type { RebuildResult } from "../writes/rebuild/rebuild"
import { describeTable, requireColumns } from "./describe-table"
import { numberRows } from "./number-rows"
import type { NestedSetTable, RemoveNestedSetOptions, TableRebuildOptions } from "./options"
import { plainIndexes } from "./plain-indexes"
import { SchemaChanges } from "./schema-changes"
import { entityForTable } from "./table-entity"

const rebuildOptionNames = ["from", "orderBy", "findParent", "makeRoots", "onProgress"]

/**
 * Adds the tree's columns and indexes to a table, creates the lock table unless it is there, and
 * numbers the rows. If that fails, the table is left as it was.
 *
 * @example
 * ```ts
 * import { addNestedSet } from "typeorm-nested-set/migrations"
 *
 * const queryRunner = dataSource.createQueryRunner()
 * await queryRunner.query("CREATE TABLE folder (id integer PRIMARY KEY, parent_id integer)")
 * await queryRunner.query("INSERT INTO folder VALUES (1, NULL), (2, 1)")
 * await addNestedSet(queryRunner, { table: "folder", parent: "parent_id" }) // => { total: 2, changed: [1, 2] }
 * ```
 */
export async function addNestedSet(
  queryRunner: QueryRunner,
  tree: NestedSetTable,
  options: TableRebuildOptions = {},
): Promise<RebuildResult> {
  checkOptionNames("addNestedSet", options, rebuildOptionNames)
  const description = await describeTable(queryRunner, tree)
  const { table, ownColumns } = description
  const taken = ownColumns.filter((name) => table.findColumnByName(name))
  if (taken.length > 0) {
    throw invalidInput(
      `${table.name} has ${taken.join(", ")} already. List under existing what the tree may take over, or choose other names.`,
    )
  }
  const declared = await plainIndexes(queryRunner, table)
  const tableEntity = entityForTable(queryRunner.connection, description, declared)
  const { wanted, lockTable } = tableEntity
  const changes = new SchemaChanges(queryRunner, table, tableEntity.tree.table)
  const indexes = wanted.indices.filter(({ name }) => !table.indices.some((i) => i.name === name))

  // MySQL commits each change of the schema, so no rollback would take these back.
  const undoSteps: (() => Promise<void>)[] = []
  try {
    if (!(await queryRunner.hasTable(lockTable))) {
      await queryRunner.createTable(lockTable)
      undoSteps.unshift(() => queryRunner.dropTable(lockTable))
    }
    for (const name of ownColumns) {
      await changes.addColumn(wanted.findColumnByName(name)!)
      undoSteps.unshift(() => changes.dropColumn(name))
    }
    // Before the new indexes exist, numbering does not have to maintain them.
    const result = await numberRows(queryRunner, tableEntity.tree, options)
    for (const index of indexes) {
      await changes.addIndex(index)
      undoSteps.unshift(() => changes.dropIndex(index))
    }
    await changes.finish()
    return result
  } catch (error) {
    // Where a step fails, the transaction is aborted and rolls back. The first error says why.
    for (const undo of undoSteps) await undo().catch(() => undefined)
    throw error
  }
}

/**
 * Takes off what `addNestedSet` added, given the same description. The rows and their parents stay.
 *
 * @example
 * ```ts
 * import { removeNestedSet } from "typeorm-nested-set/migrations"
 *
 * const queryRunner = dataSource.createQueryRunner()
 * await removeNestedSet(queryRunner, { table: "category" })
 * await queryRunner.hasColumn("category", "lft") // => false
 * ```
 */
export async function removeNestedSet(
  queryRunner: QueryRunner,
  tree: NestedSetTable,
  options: RemoveNestedSetOptions = {},
): Promise<void> {
  checkOptionNames("removeNestedSet", options, ["dropLockTable"])
  checkChoice("dropLockTable", options.dropLockTable, [true, false])
  const description = await describeTable(queryRunner, tree)
  const { table, ownColumns } = description
  requireColumns(table, ownColumns)
  const tableEntity = entityForTable(queryRunner.connection, description)
  const changes = new SchemaChanges(queryRunner, table, tableEntity.tree.table)
  const indexes = table.indices.filter(
    ({ name, columnNames }) =>
      tableEntity.wanted.indices.some((index) => index.name === name) ||
      columnNames.some((column) => ownColumns.includes(column)),
  )
  for (const index of indexes) await changes.dropIndex(index)
  for (const name of ownColumns) await changes.dropColumn(name)
  await changes.finish()
  if (options.dropLockTable) await queryRunner.dropTable(tableEntity.lockTable, true)
}

/**
 * Numbers a table that has the tree's columns already, as after a generated migration or raw SQL.
 *
 * @example
 * ```ts
 * import { rebuildNestedSet } from "typeorm-nested-set/migrations"
 *
 * const queryRunner = dataSource.createQueryRunner()
 * await rebuildNestedSet(queryRunner, { table: "category" }, { orderBy: { name: "ASC" } })
 * names(await tree.findRoots()) // => ["Books", "Electronics"]
 * ```
 */
export async function rebuildNestedSet(
  queryRunner: QueryRunner,
  tree: NestedSetTable,
  options: TableRebuildOptions = {},
): Promise<RebuildResult> {
  checkOptionNames("rebuildNestedSet", options, rebuildOptionNames)
  const description = await describeTable(queryRunner, tree)
  requireColumns(description.table, description.ownColumns)
  return numberRows(queryRunner, entityForTable(queryRunner.connection, description).tree, options)
}
