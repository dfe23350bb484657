import type { DataSource, EntityManager, QueryRunner } from "typeorm"
import { AsyncContext } from "../shared/async-context"

export class OpenTransaction {
  readonly written = new Set<string>()
  /** What it has read through its own connection since its last write, by cache. */
  readonly views = new Map<object, Promise<unknown>>()
  readonly ended: Promise<void>
  isOpen = true
  private announceEnd!: () => void

  constructor(
    readonly runner: QueryRunner,
    /** Present if raw SQL began it, unknown to TypeORM. On SQLite a savepoint can do that. */
    readonly raw?: { savepoint?: string },
  ) {
    this.ended = new Promise((resolve) => (this.announceEnd = resolve))
  }

  end(): void {
    this.isOpen = false
    this.views.clear()
    this.announceEnd()
  }
}

interface Call {
  outer?: Call
  transaction?: OpenTransaction
}

const currentCall = new AsyncContext<Call>()

/**
 * Follows the calls that run callbacks or hooks inside a transaction. TypeORM has no way to ask
 * which transaction the running code is in, and a lookup must not wait for that one.
 */
export function followCalls(manager: EntityManager, beforeCall: () => void): void {
  for (const name of ["transaction", "save", "remove", "softRemove", "recover"]) {
    const own: unknown = Object.getOwnPropertyDescriptor(manager, name)?.value
    const value = function (this: EntityManager, ...args: unknown[]): unknown {
      beforeCall()
      const method = own ?? Object.getPrototypeOf(manager)[name]
      return currentCall.run({ outer: currentCall.current }, () => method.apply(this, args))
    }
    Object.defineProperty(manager, name, { value, writable: true, configurable: true })
  }
}

/** Notes that the running call has begun this transaction. */
export function claim(transaction: OpenTransaction): void {
  const call = currentCall.current
  if (call && !call.transaction?.isOpen) call.transaction = transaction
}

export function callersTransaction(dataSource: DataSource): OpenTransaction | undefined {
  for (let call = currentCall.current; call; call = call.outer) {
    const { transaction } = call
    if (transaction?.isOpen && transaction.runner.connection === dataSource) return transaction
  }
  return undefined
}
