// The lock of a table that has only one. It is known before any row is, so it can travel with BEGIN.
import type { ObjectLiteral, QueryResult } from "typeorm"
import type { Sql } from "../sql/sql"
import type { TreeTable } from "../sql/tree-table"
import { explainLockFailure, lockLines, singleLockName } from "./locks"
import { hasUsersSubscribers } from "./hooks"
import type { Session } from "./write"

/** Whether the session can start its transaction and lock the table in one round trip. */
export function canOpenWithLock({ runner }: Session, { dialect, mapping }: TreeTable): boolean {
  const { connection } = runner
  const options = connection.options as { isolationLevel?: string; driver?: object }
  return (
    !runner.isTransactionActive &&
    mapping.line.length === 0 &&
    dialect.opening?.isSupported(mapping.driver) === true &&
    // These must be set between the two, where a subscriber may also set a schema or a role.
    mapping.lockTimeout === undefined &&
    options.isolationLevel === undefined &&
    !hasUsersSubscribers(connection) &&
    // A stand-in for the usual driver may take only one statement at a time.
    options.driver === undefined
  )
}

/** Opens the transaction and takes the lock. Undefined when both are done already. */
export function lockTable(session: Session, table: TreeTable): Promise<unknown> | undefined {
  if (session.locks.has(lockId(table)) && (session.hasBegun || !session.joinsTransaction))
    return undefined
  return canOpenWithLock(session, table) ? open(session, table) : lockLines(session, table, [[]])
}

/** Does the same and runs a SELECT under the lock, in the same round trip where the server can. */
export async function lockAndSelect(
  session: Session,
  table: TreeTable,
  select: Sql,
): Promise<ObjectLiteral[]> {
  const recordsIn = table.dialect.opening?.recordsIn
  if (recordsIn && canOpenWithLock(session, table)) {
    const result = await open(session, table, select)
    if (result) return recordsIn(result)
  }
  await lockTable(session, table)
  return (await session.query(select)).records
}

/** Resolves to undefined if the runner began in a way of its own. The lock is held all the same. */
async function open(
  session: Session,
  table: TreeTable,
  select?: Sql,
): Promise<QueryResult | undefined> {
  const statement = table.dialect.opening!.statement(table.lockTable, singleLockName(table), select)
  let result
  try {
    result = await session.beginWith(statement)
  } catch (error) {
    throw explainLockFailure(table, error)
  }
  if (result) session.locks.add(lockId(table))
  else await lockLines(session, table, [[]])
  return result
}

function lockId(table: TreeTable): string {
  return table.mapping.lockTable + singleLockName(table)
}
