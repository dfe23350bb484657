import type { ObjectLiteral } from "typeorm"
import type { Values } from "../mapping/values"
import { chunks } from "../shared/collections"
import { NestedSetError } from "../shared/errors"
import { learnFacts } from "../sql/learn-facts"
import { keysPerStatement } from "../sql/row-reader"
import { list, sql, type Sql } from "../sql/sql"
import type { TreeTable } from "../sql/tree-table"
import type { Attempt } from "./attempt"
import { lockNamesOf } from "./lock-names"

/** A statement, and whether its rows are wanted. */
type Step = [statement: Sql, isRead?: boolean]

/** A write's locks on one table. It takes one by writing its row, and holds it to the end. */
export class Locks {
  constructor(
    private readonly attempt: Attempt,
    private readonly table: TreeTable,
  ) {}

  /** Begins the write, and learns what the names of its locks depend on. */
  async prepare(): Promise<void> {
    const { attempt, table } = this
    table.checkPath()
    await attempt.begin()
    // On SQLite a transaction that has read can no longer wait for the lock.
    if (!table.knowsFacts && !table.dialect.isSingleWriter) await learnFacts(table, attempt)
  }

  get holdsNone(): boolean {
    return this.attempt.locks.size === 0
  }

  /** The locks of these lines that are not held, in the one order that keeps writers from deadlock. */
  async missing(lines: Values[]): Promise<string[]> {
    const { attempt, table } = this
    const names = new Set(await lockNamesOf(table, attempt, lines))
    return [...names].filter((name) => !attempt.locks.has(table.mapping.lockTable + name)).sort()
  }

  /** Takes locks and then runs a SELECT, in the same round trip where the database can. */
  async take(names: string[], select?: Sql): Promise<ObjectLiteral[]> {
    const { attempt, table } = this
    if (select && names.length === 0) return (await attempt.query(select)).records
    const { dialect, mapping } = table
    const { transaction } = attempt.connection
    transaction.checkNotLost()
    if (transaction.start) await transaction.start()
    // MySQL takes its snapshot at the first read, which in a new transaction follows the lock.
    const mayLag = !!dialect.lockingRead && mapping.line.length > 0 && !transaction.hasOldSnapshot
    const checksSnapshot = mayLag && transaction.statements > 0
    const groups = names.length > keysPerStatement ? [...chunks(names, keysPerStatement)] : [names]
    const steps = groups.flatMap((some) => this.stepsFor(some, checksSnapshot))
    const read: Step[] = select ? [[select, true]] : []
    const lock = async (more: Step[] = []): Promise<ObjectLiteral[][]> => {
      const { statements } = transaction
      const { records, trips } = await this.send([...steps, ...more])
      // A wrapper of `query` has sent statements of its own, which may have read ahead of the lock.
      if (mayLag && !checksSnapshot && transaction.statements > statements + trips)
        transaction.noteOldSnapshot()
      return records
    }

    let results: ObjectLiteral[][]
    try {
      if (mapping.lockTimeout === undefined) results = await lock(read)
      else {
        results = await dialect.withLockTimeout(attempt.query, mapping.lockTimeout, lock)
        results.push(...(await this.send(read)).records)
      }
    } catch (error) {
      throw explainLockFailure(table, error)
    }
    for (const name of names) attempt.locks.add(mapping.lockTable + name)
    if (!table.knowsFacts && dialect.isSingleWriter) await learnFacts(table, attempt)

    // The versions rise by more than our own write exactly when the snapshot missed a writer.
    for (const some of checksSnapshot ? groups : []) {
      const [before, after] = results.splice(0, 2).map(([{ total }]) => Number(total))
      if (after !== before + some.length) transaction.noteOldSnapshot()
    }
    return results[0] ?? []
  }

  private stepsFor(names: string[], checksSnapshot: boolean): Step[] {
    const { dialect, lockTable } = this.table
    const lock: Step = [dialect.lockStatement(lockTable, names)]
    if (!checksSnapshot) return [lock]
    const versions = sql`SELECT SUM(version) AS total FROM ${lockTable} WHERE name IN (${list(names)})`
    return [[versions, true], lock, [versions, true]]
  }

  /** Gives the rows of each read. */
  private async send(steps: Step[]): Promise<{ records: ObjectLiteral[][]; trips: number }> {
    const { attempt, table } = this
    const compound = steps.length > 1 && table.dialect.compound?.(table.mapping.driver)
    if (compound) {
      const result = await attempt.query(compound.of(steps.map(([statement]) => statement)))
      return { records: compound.recordsIn(result), trips: 1 }
    }
    const records: ObjectLiteral[][] = []
    for (const [statement, isRead] of steps) {
      const result = await attempt.query(statement)
      if (isRead) records.push(result.records)
    }
    return { records, trips: steps.length }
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
