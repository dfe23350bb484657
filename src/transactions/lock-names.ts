import { createHash } from "node:crypto"
import type { Column, TreeMapping } from "../mapping/tree-mapping"
import { idOf, looseIdOf, type Values } from "../mapping/values"
import { memoize } from "../shared/memoize"
import type { TreeTable } from "../sql/tree-table"

export interface Lock {
  /** Tells it from the other locks of a write, and orders it among them. */
  id: string
  /** Stored in users' databases: another release must derive the same name for the same line. */
  name: string
  /** Where a collation may hold other spellings equal, the database derives a second name from this. */
  looseLine?: Values
}

/** Ordinals change when roots move, so trees numbered by an ordinal share the lock of their scope. */
export function lockedColumns({ treeId, line, scope }: TreeMapping): Column[] {
  return treeId?.holds === "rootKey" ? line : scope
}

/** Whether one lock covers the table, so that it can be taken before any row is known. */
export function hasSingleLock({ dialect, mapping }: TreeTable): boolean {
  return dialect.isSingleWriter || lockedColumns(mapping).length === 0
}

const singleLock = memoize((table: TreeTable) => lockNamed(table, []))

export function lockOf(table: TreeTable, line: Values): Lock {
  if (hasSingleLock(table)) return singleLock(table)
  const values = line.slice(0, lockedColumns(table.mapping).length)
  const lock = lockNamed(table, values)
  if (table.facts.collations.size === 0) return lock
  return { id: lock.id + idOf(values), name: lock.name, looseLine: values }
}

function lockNamed({ mapping }: TreeTable, values: Values): Lock {
  const identity = `${mapping.metadata.tableName}\0${looseIdOf(values)}`
  const name = createHash("sha256").update(identity).digest("hex").slice(0, 40)
  return { id: mapping.lockTable + name, name }
}
