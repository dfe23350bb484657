import type { QueryRunner } from "typeorm"
import type { Tree } from "../sql/tree"
import { connectionOf } from "../transactions/connection"
import { rebuild, type RebuildResult } from "../writes/rebuild/rebuild"
import { writeTree } from "../writes/run-write"
import type { TableRebuildOptions } from "./options"

export async function numberRows(
  queryRunner: QueryRunner,
  tree: Tree,
  options: TableRebuildOptions,
): Promise<RebuildResult> {
  await resumeTransaction(queryRunner)
  const caller = { connection: queryRunner.connection, queryRunner }
  return writeTree(caller, tree, (writer) => rebuild(writer, options))
}

/** On MySQL a change of the schema commits the migration's transaction, unknown to TypeORM. */
async function resumeTransaction(runner: QueryRunner): Promise<void> {
  if (runner.isTransactionActive && (await connectionOf(runner).transactionState()) === "none")
    await runner.query("START TRANSACTION")
}
