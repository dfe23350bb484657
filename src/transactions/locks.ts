import { createHash } from "node:crypto"
import { looseIdOf, type Values } from "../mapping/values"
import { chunks } from "../shared/collections"
import { NestedSetError } from "../shared/errors"
import { memoize } from "../shared/memoize"
import { keysPerStatement } from "../sql/row-reader"
import { list, sql } from "../sql/sql"
import type { TreeTable } from "../sql/tree-table"
import type { Session } from "./write"

/** Whether one lock covers the table, so that it can be taken before any row is known. */
export function hasSingleLock(table: TreeTable): boolean {
  return table.dialect.isSingleWriter || lockedColumns(table) === 0
}

// Ordinals change when roots move, so trees numbered by an ordinal share the lock of their scope.
function lockedColumns({ mapping }: TreeTable): number {
  return mapping.treeId?.holds === "rootKey" ? mapping.line.length : mapping.scope.length
}

export const singleLockName = memoize((table: TreeTable) => hashOf(table, []))

/** Stored in users' databases: another release must derive the same name for the same line. */
function lockName(table: TreeTable, line: Values): string {
  if (hasSingleLock(table)) return singleLockName(table)
  return hashOf(table, line.slice(0, lockedColumns(table)))
}

function hashOf(table: TreeTable, values: Values): string {
  const identity = `${table.mapping.metadata.tableName}\0${looseIdOf(values)}`
  return createHash("sha256").update(identity).digest("hex").slice(0, 40)
}

/**
 * Locks lines until the transaction ends, by writing their rows in the lock table.
 * Resolves to false if all were held already.
 */
export async function lockLines(
  session: Session,
  table: TreeTable,
  lines: Iterable<Values>,
): Promise<boolean> {
  const { lockTable, lockTimeout } = table.mapping
  const wanted = new Set([...lines].map((line) => lockName(table, line)))
  // One order for all writers keeps them from deadlocking.
  const names = [...wanted].filter((name) => !session.locks.has(lockTable + name)).sort()
  // A call from a hook has its caller's locks, but needs a savepoint of its own.
  if (wanted.size > 0) await session.begin()
  if (names.length === 0) return false

  const lockAll = async (): Promise<void> => {
    for (const some of chunks(names, keysPerStatement)) await writeLockRows(session, table, some)
  }
  try {
    if (lockTimeout === undefined) await lockAll()
    else await table.dialect.withLockTimeout(session.query, lockTimeout, lockAll)
  } catch (error) {
    throw explainLockFailure(table, error)
  }
  for (const name of names) session.locks.add(lockTable + name)
  return true
}

async function writeLockRows(session: Session, table: TreeTable, names: string[]): Promise<void> {
  const { dialect, mapping, lockTable } = table
  const lock = dialect.lockStatement(lockTable, names)
  if (!dialect.lockingRead || mapping.line.length === 0 || session.hasOldSnapshot) {
    await session.query(lock)
    return
  }
  // The versions rise by more than our own write exactly when the snapshot missed a writer.
  const visibleVersions = async (): Promise<number> => {
    const { records } = await session.query(
      sql`SELECT SUM(version) AS total FROM ${lockTable} WHERE name IN (${list(names)})`,
    )
    return Number(records[0].total)
  }
  const before = await visibleVersions()
  await session.query(lock)
  if ((await visibleVersions()) !== before + names.length) session.markSnapshotOld()
}

export function explainLockFailure({ mapping, dialect }: TreeTable, cause: unknown): unknown {
  const kind = dialect.classify(Object(cause))
  // The statement may have gone on to read the tree's table. Each translation names the missing one.
  if (kind === "missing-table" && String(cause).includes(mapping.lockTable.split(".").at(-1)!)) {
    const message = `${mapping.name} needs the table ${mapping.lockTable}. Generate and run a migration, or synchronize.`
    return new NestedSetError("INVALID_MAPPING", message, { cause })
  }
  const isBoundedWait = dialect.isSingleWriter && mapping.lockTimeout !== undefined
  if (kind === "lock-timeout" || (kind === "conflict" && isBoundedWait)) {
    const message = `Another transaction held the lock on ${mapping.name} for too long.`
    return new NestedSetError("LOCK_TIMEOUT", message, { cause })
  }
  return cause
}
