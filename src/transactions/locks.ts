import type { ObjectLiteral } from "typeorm"
import type { Values } from "../mapping/values"
import { chunks } from "../shared/collections"
import { NestedSetError } from "../shared/errors"
import { keysPerStatement } from "../sql/row-reader"
import { list, raw, sql, type Sql } from "../sql/sql"
import { learnFacts } from "../sql/table-facts"
import type { TreeTable } from "../sql/tree-table"
import { hasQueryHooks } from "./hooks"
import { lockNamesOf } from "./lock-names"
import { startTransaction, type Step } from "./outbox"
import type { Write } from "./write"

/** A write's locks on one table. It takes one by writing its row, and holds it to the end. */
export class Locks {
  constructor(
    private readonly write: Write,
    private readonly table: TreeTable,
  ) {}

  /** Begins the write, and learns what the names of its locks depend on. */
  async prepare(): Promise<void> {
    const { write, table } = this
    table.checkPath()
    await write.begin()
    // On SQLite a transaction that has read can no longer wait for the lock.
    if (!table.knowsFacts && !table.dialect.isSingleWriter) await learnFacts(table, write)
  }

  get holdsNone(): boolean {
    return this.write.locks.size === 0
  }

  /** The locks of these lines that are not held, in the one order that keeps writers from deadlock. */
  async missing(lines: Values[]): Promise<string[]> {
    const { write, table } = this
    const names = new Set(await lockNamesOf(table, write, lines))
    return [...names].filter((name) => !write.locks.has(table.mapping.lockTable + name)).sort()
  }

  /** Takes locks and then runs a SELECT, in the same round trip where the database can. */
  async take(names: string[], select?: Sql): Promise<ObjectLiteral[]> {
    const { write, table } = this
    if (select && names.length === 0) return (await write.query(select)).records
    const { dialect, mapping } = table
    const { transaction } = write.connection
    transaction.checkNotLost()
    const checksSnapshot = this.mayHaveOldSnapshot()
    const groups = names.length > keysPerStatement ? [...chunks(names, keysPerStatement)] : [names]
    const steps: Step[] = []
    for (const some of groups) steps.push(...this.stepsFor(some, checksSnapshot))

    let results: ObjectLiteral[][]
    try {
      results = await this.send(steps, select)
    } catch (error) {
      throw explainLockFailure(table, error)
    }
    for (const name of names) write.locks.add(mapping.lockTable + name)
    if (!table.knowsFacts && dialect.isSingleWriter) await learnFacts(table, write)

    // The versions rise by more than our own write exactly when the snapshot missed a writer.
    for (const some of checksSnapshot ? groups : []) {
      const [before, after] = results.splice(0, 2).map(([{ total }]) => Number(total))
      if (after !== before + some.length) transaction.hasOldSnapshot = true
    }
    return results[0] ?? []
  }

  /** MySQL takes its snapshot at the first read, which in a new transaction follows the lock. */
  private mayHaveOldSnapshot(): boolean {
    const { write, table } = this
    const { outbox, hasOldSnapshot } = write.connection.transaction
    if (!table.dialect.lockingRead || table.mapping.line.length === 0 || hasOldSnapshot)
      return false
    return !outbox.holds(startTransaction) || hasQueryHooks(write.runner.connection)
  }

  private stepsFor(names: string[], checksSnapshot: boolean): Step[] {
    const { dialect, mapping, lockTable } = this.table
    const { outbox } = this.write.connection.transaction
    // A name is hex digits, so it can stand in a text that takes no parameters.
    const isInline =
      dialect.joining?.takesParameters === false &&
      mapping.lockTimeout === undefined &&
      !outbox.isEmpty &&
      outbox.canJoin
    const lock: Step = [
      dialect.lockStatement(lockTable, isInline ? names.map((name) => raw(`'${name}'`)) : names),
    ]
    if (!checksSnapshot) return [lock]
    const versions = sql`SELECT SUM(version) AS total FROM ${lockTable} WHERE name IN (${list(names)})`
    return [[versions, true], lock, [versions, true]]
  }

  private send(steps: Step[], select?: Sql): Promise<ObjectLiteral[][]> {
    const { write, table } = this
    const { outbox } = write.connection.transaction
    const { lockTimeout } = table.mapping
    const read: Step[] = select ? [[select, true]] : []
    const mayRepeat = table.facts.mayRepeatText && outbox.holds(startTransaction)
    if (lockTimeout === undefined && !mayRepeat) return outbox.sendWith([...steps, ...read])
    const lock = (): Promise<ObjectLiteral[][]> => outbox.sendWith(steps)
    const locked =
      lockTimeout === undefined
        ? lock()
        : table.dialect.withLockTimeout(write.query, lockTimeout, lock)
    return locked.then(async (results) => [...results, ...(await outbox.sendWith(read))])
  }
}

function explainLockFailure({ mapping, dialect }: TreeTable, cause: unknown): unknown {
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
