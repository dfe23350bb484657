import type { DataSource, EntityManager, EntityTarget, ObjectLiteral, QueryRunner } from "typeorm"
import { NestedSetError } from "../shared/errors"
import { runRead } from "../transactions/run"
import { arrivalOf } from "../transactions/arrival"
import { callersTransaction, type OpenTransaction } from "./open-transaction"
import { overlap, type TableSet } from "./tables"
import { watcherOf, type Watcher } from "./watcher"

export interface CacheSource<Value> {
  dataSource: DataSource
  target: EntityTarget<ObjectLiteral>
  /** The runner of the repository that it was made from, which may be in a transaction. */
  origin?: QueryRunner
  ttl: number
  /** The tables that it depends on, beyond those that `load` is seen to read. */
  tables(): string[]
  load(manager: EntityManager): Promise<Value>
}

interface Loaded<Value> {
  value: Value
  tables: TableSet
  /** The watcher's clock before the first statement. */
  startedAt: number
  expiresAt: number
}

/** Milliseconds that a transaction waits for a second connection before it uses its own. */
const patienceInside = 1000
/** Milliseconds to wait for a transaction on SQLite that the caller may be part of. */
const patienceOutside = 5000

/** A value made from committed rows, and made again when they have changed. */
export class Cache<Value> {
  private kept?: Loaded<Value>
  private loading?: { result: Promise<Loaded<Value>>; isQuick: Promise<boolean> }
  private readonly madeIn?: OpenTransaction

  constructor(private readonly source: CacheSource<Value>) {
    const watcher = watcherOf(source.dataSource)
    this.madeIn = source.origin && watcher.transactionOn(source.origin)
  }

  /** `runner` may be that of a transaction, which then sees its own writes. */
  async get(runner?: QueryRunner): Promise<Value> {
    const { dataSource } = this.source
    const watcher = watcherOf(dataSource)
    const stated = runner && watcher.transactionOn(runner)
    const current = this.current(watcher)
    const hasWritten =
      stated && stated.written.size > 0 && (!current || overlap(stated.written, current.tables))
    if (current && !hasWritten) return current.value

    const own = stated ?? callersTransaction(dataSource) ?? this.madeIn
    const load = (): Promise<Value> => {
      if (hasWritten) return this.viewOf(stated, watcher)
      return watcher.isSingleConnection
        ? this.loadInTurn(watcher, own)
        : this.loadApart(watcher, own)
    }
    return stated ? runRead({ connection: dataSource, queryRunner: runner }, load) : load()
  }

  private current(watcher: Watcher): Loaded<Value> | undefined {
    const { kept } = this
    if (!kept || watcher.hasChanged(kept.tables, kept.startedAt)) return undefined
    return performance.now() < kept.expiresAt ? kept : undefined
  }

  /** On a connection of its own to the primary, which sees all that is committed and no more. */
  private async loadApart(watcher: Watcher, own?: OpenTransaction): Promise<Value> {
    const askedAt = watcher.clock
    for (;;) {
      const { result, isQuick } = (this.loading ??= this.startLoading(watcher))
      // The caller may hold the last connection of the pool, or a lock on the table.
      if (own && !(await isQuick) && own.isOpen) return this.viewOf(own, watcher)
      const { value, tables, startedAt } = await result
      if (startedAt >= askedAt || !watcher.hasChanged(tables, startedAt)) return value
    }
  }

  private startLoading(watcher: Watcher): NonNullable<typeof this.loading> {
    const runner = this.source.dataSource.createQueryRunner("master")
    const result = this.load(runner.manager, watcher)
      .then((loaded) => (this.kept = loaded))
      .finally(() => {
        this.loading = undefined
        return runner.release()
      })
    return { result, isQuick: endsInTime(Promise.allSettled([result]), patienceInside) }
  }

  /** The only connection shows committed rows while no transaction has written to the tables. */
  private async loadInTurn(watcher: Watcher, own?: OpenTransaction): Promise<Value> {
    const { manager, driver } = this.source.dataSource
    const runner = driver.createQueryRunner("master")
    const isInTurn = arrivalOf(manager)?.host !== undefined
    for (;;) {
      let writer: OpenTransaction | undefined
      const isCommitted = (tables: TableSet): boolean => {
        writer = watcher.transactionOn(runner)
        return !writer || !overlap(writer.written, tables)
      }
      const loaded = await runRead(manager, async () => {
        const current = this.current(watcher)
        if (current || !isCommitted(this.kept?.tables ?? new Set(this.source.tables())))
          return current
        const fresh = await this.load(manager, watcher)
        return isCommitted(fresh.tables) ? (this.kept = fresh) : undefined
      })
      if (loaded) return loaded.value
      if (writer === own || isInTurn) return this.viewOf(writer!, watcher)
      if (!(await endsInTime(writer!.ended, patienceOutside))) throw this.stillOpen()
    }
  }

  /** Read inside the transaction, and shown to it alone. */
  private viewOf({ views, runner }: OpenTransaction, watcher: Watcher): Promise<Value> {
    const { manager } = runner
    const read = async (): Promise<Value> => (await this.load(manager, watcher)).value
    if (!views.has(this)) views.set(this, runRead(manager, read))
    return views.get(this) as Promise<Value>
  }

  private async load(manager: EntityManager, watcher: Watcher): Promise<Loaded<Value>> {
    const tables = new Set(this.source.tables())
    const startedAt = watcher.clock
    const expiresAt = performance.now() + this.source.ttl
    const value = await watcher.observe(tables, () => this.source.load(manager))
    return { value, tables, startedAt, expiresAt }
  }

  private stillOpen(): Error {
    const { name } = this.source.dataSource.getMetadata(this.source.target)
    return new NestedSetError(
      "LOCK_TIMEOUT",
      `The lookup of ${name} cannot load while a transaction that wrote to it is open. ` +
        "Inside that transaction, use lookup.within(queryRunner.manager).",
    )
  }
}

function endsInTime(wait: Promise<unknown>, timeout: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, timeout, false)
    void wait.then(() => {
      clearTimeout(timer)
      resolve(true)
    })
  })
}
