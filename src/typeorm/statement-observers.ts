// TypeORM's own query events are missing from some releases and drivers, and not awaited in others.
import type { DataSource, QueryRunner } from "typeorm"

export interface StatementObserver {
  /** The statement waits for a promise. */
  beforeStatement(runner: QueryRunner, text: string): Promise<void> | void
  afterStatement(runner: QueryRunner, text: string, hasSucceeded: boolean): void
}

type Send = (this: QueryRunner, text: string, ...rest: unknown[]) => Promise<unknown>

const observers = new WeakMap<DataSource, StatementObserver>()
const observed = new WeakSet<object>()

export function observeStatements(dataSource: DataSource, observer: StatementObserver): void {
  runnerPrototypeOf(dataSource)
  observers.set(dataSource, observer)
}

/** Ready for further wrappers. The observers are beneath those, and see only what is really sent. */
export function runnerPrototypeOf({ driver }: DataSource): object {
  const prototype: { query: Send } = Object.getPrototypeOf(driver.createQueryRunner("master"))
  if (observed.has(prototype)) return prototype
  observed.add(prototype)
  const { query } = prototype
  prototype.query = function (...args) {
    const observer = observers.get(this.connection)
    if (!observer) return query.apply(this, args)
    return sendObserved(observer, this, args[0], () => query.apply(this, args))
  }
  return prototype
}

async function sendObserved(
  observer: StatementObserver,
  runner: QueryRunner,
  text: string,
  send: () => Promise<unknown>,
): Promise<unknown> {
  const waiting = observer.beforeStatement(runner, text)
  if (waiting) await waiting
  let hasSucceeded = false
  try {
    const result = await send()
    hasSucceeded = true
    return result
  } finally {
    observer.afterStatement(runner, text, hasSucceeded)
  }
}
