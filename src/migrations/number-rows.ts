import type { QueryRunner } from "typeorm"
import { runSql } from "../sql/dialect"
import { sql } from "../sql/sql"
import type { Tree } from "../sql/tree"
import { rebuild, type RebuildResult } from "../writes/rebuild/rebuild"
import { writeTree } from "../writes/run-write"
import type { TableRebuildOptions } from "./options"

export async function numberRows(
  queryRunner: QueryRunner,
  tree: Tree,
  options: TableRebuildOptions,
): Promise<RebuildResult> {
  await resumeTransaction(queryRunner, tree)
  const caller = { connection: queryRunner.connection, queryRunner }
  return writeTree(caller, tree, (writer) => rebuild(writer, options))
}

/** On MySQL a change of the schema commits the migration's transaction, unknown to TypeORM. */
async function resumeTransaction(runner: QueryRunner, { table: { dialect } }: Tree): Promise<void> {
  if (!runner.isTransactionActive) return
  const probe = await runSql(runner, dialect, sql`SAVEPOINT nested_set_probe`)
  await runner.query(
    dialect.isInTransaction(probe) ? "RELEASE SAVEPOINT nested_set_probe" : "START TRANSACTION",
  )
}
