import type { DataSource, EntitySubscriberInterface, QueryRunner } from "typeorm"
import { checkOneCopy } from "../repository/other-copy"
import { patchQuery } from "../setup/patches"
import { AsyncContext } from "../shared/async-context"
import { dialectOf } from "../sql/dialects"
import { hasSharedRunner } from "../transactions/connection"
import { transactionDepthOf } from "../typeorm/internals"
import { observeStatements, type StatementObserver } from "../typeorm/statement-observers"
import { claim, followCalls, OpenTransaction } from "./open-transaction"
import { effectOf, type Effect } from "./statement-effect"
import { anyTable, Tables, type TableSet } from "./tables"

interface Event {
  queryRunner: QueryRunner
}

const watchers = new WeakMap<DataSource, Watcher>()
const tablesBeingRead = new AsyncContext<Set<string>>()

export function watcherOf(dataSource: DataSource): Watcher {
  let watcher = watchers.get(dataSource)
  if (!watcher) watchers.set(dataSource, (watcher = new Watcher(dataSource)))
  watcher.subscribe()
  return watcher
}

/**
 * Knows when each table last changed. It goes by statements, since many writes fire no entity
 * hook, and it holds no reference to any lookup.
 */
export class Watcher implements EntitySubscriberInterface, StatementObserver {
  /** Advances with every change. */
  clock = 0
  private tables!: Tables
  private readonly changedAt = new Map<string, number>()
  // By broadcaster, which a runner shares with its proxies.
  private readonly transactions = new WeakMap<object, OpenTransaction>()
  private readonly reads = new Set<Promise<unknown>>()

  constructor(private readonly dataSource: DataSource) {
    dialectOf(dataSource.driver)
    followCalls(dataSource.manager, () => this.subscribe())
  }

  get isSingleConnection(): boolean {
    return hasSharedRunner(this.dataSource.driver)
  }

  /** Each `initialize()` makes a new list of subscribers. */
  subscribe(): void {
    const { subscribers, entityMetadatas } = this.dataSource
    if (entityMetadatas.length === 0 || subscribers.includes(this)) return
    checkOneCopy(this.dataSource)
    subscribers.push(this)
    patchQuery(this.dataSource)
    observeStatements(this.dataSource, this)
    this.tables = new Tables(this.dataSource)
    this.markChanged([anyTable])
  }

  markChanged(tables: Iterable<string>): void {
    for (const table of tables) this.changedAt.set(table, ++this.clock)
  }

  hasChanged(tables: TableSet, since: number): boolean {
    if (this.clock === since) return false
    const isNewer = (table: string): boolean => (this.changedAt.get(table) ?? 0) > since
    return tables.has(anyTable) || isNewer(anyTable) || [...tables].some(isNewer)
  }

  /** Adds the tables that `read` reads to a set. On a single connection, writes wait for it. */
  async observe<T>(tables: Set<string>, read: () => Promise<T>): Promise<T> {
    const reading = tablesBeingRead.run(tables, read)
    if (this.isSingleConnection) this.reads.add(reading)
    return reading.finally(() => this.reads.delete(reading))
  }

  transactionOn(runner: QueryRunner): OpenTransaction | undefined {
    const known = this.transactions.get(runner.broadcaster)
    if (known?.raw || (known && runner.isTransactionActive)) return known
    if (known) this.end(known)
    if (!runner.isTransactionActive) return undefined
    // It is older than this watcher, and may have written anything.
    const older = this.begin(runner)
    older.written.add(anyTable)
    return older
  }

  beforeTransactionStart({ queryRunner }: Event): void {
    const outer = this.transactions.get(queryRunner.broadcaster)
    const isNested = outer !== undefined || hasBegun(queryRunner)
    claim(isNested ? this.transactionOn(queryRunner)! : this.begin(queryRunner))
  }

  afterTransactionCommit({ queryRunner }: Event): void {
    this.transactionOn(queryRunner)
  }

  afterTransactionRollback({ queryRunner }: Event): void {
    this.transactionOn(queryRunner)
  }

  beforeStatement(queryRunner: QueryRunner, query: string): Promise<void> | void {
    const beingRead = tablesBeingRead.current
    if (beingRead) for (const table of this.tables.readBy(query)) beingRead.add(table)
    if (!this.isSingleConnection) return
    const effect = effectOf(query)
    if (effect.kind === "none") return
    const announce = (): Promise<void> | void => {
      if (!beingRead && this.reads.size > 0) return Promise.allSettled(this.reads).then(announce)
      this.noteWrites(queryRunner, effect)
    }
    return announce()
  }

  afterStatement(queryRunner: QueryRunner, query: string, success: boolean): void {
    const effect = effectOf(query)
    if (effect.kind === "none") return
    const transaction = this.noteWrites(queryRunner, effect)
    const isReleased = effect.kind === "release" && effect.name === transaction?.raw?.savepoint
    if (transaction?.raw && success && (effect.kind === "end" || isReleased)) this.end(transaction)
    if (effect.kind === "end") this.markChanged(transaction?.written ?? [anyTable])
    if (transaction || !success) return
    if (effect.kind === "begin") this.begin(queryRunner, {})
    if (effect.kind === "savepoint" && this.isSingleConnection)
      this.begin(queryRunner, { savepoint: effect.name })
  }

  private noteWrites(runner: QueryRunner, effect: Effect): OpenTransaction | undefined {
    const written = this.tables.writtenBy(effect)
    const transaction = this.transactionOn(runner)
    if (!transaction) this.markChanged(written)
    for (const table of written) transaction?.written.add(table)
    if (written.size > 0 || effect.kind === "rollback-to") transaction?.views.clear()
    return transaction
  }

  private begin(runner: QueryRunner, raw?: OpenTransaction["raw"]): OpenTransaction {
    const transaction = new OpenTransaction(runner, raw)
    this.transactions.set(runner.broadcaster, transaction)
    return transaction
  }

  /** After a rollback too: MySQL commits by itself before DDL, and MyISAM undoes nothing. */
  private end(transaction: OpenTransaction): void {
    this.transactions.delete(transaction.runner.broadcaster)
    this.markChanged(transaction.written)
    transaction.end()
  }
}

/** `isTransactionActive` is set before the event, and so cannot tell a savepoint from a BEGIN. */
function hasBegun(runner: QueryRunner): boolean {
  return transactionDepthOf(runner) > 0
}
