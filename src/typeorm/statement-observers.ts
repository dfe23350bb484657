// TypeORM's own query events are missing from some releases and drivers, and not awaited in others.
import type { DataSource, QueryRunner } from "typeorm"
import { connectionKey, type Runner } from "../transactions/connection"
import { replace } from "./wrap"

export interface StatementObserver {
  /** The statement waits for a promise. */
  beforeStatement(runner: QueryRunner, text: string): Promise<void> | void
  afterStatement(runner: QueryRunner, text: string, hasSucceeded: boolean): void
}

const schemaChange = /(^|;)(\s|\/\*[^]*?\*\/|--.*)*(CREATE|ALTER|DROP|RENAME|DO)\b/i

const observers = new WeakMap<DataSource, StatementObserver>()
const schemaListeners = new WeakMap<object, () => void>()

export function observeStatements(dataSource: DataSource, observer: StatementObserver): void {
  wrapQuery(dataSource)
  observers.set(dataSource, observer)
}

/** Calls `listener` after each statement that may have changed the schema. */
export function observeSchema(dataSource: DataSource, listener: () => void): void {
  wrapQuery(dataSource)
  schemaListeners.set(dataSource.entityMetadatasMap, listener)
}

export function runnerPrototypeOf({ driver }: DataSource): object {
  return Object.getPrototypeOf(driver.createQueryRunner("master"))
}

function wrapQuery(dataSource: DataSource): void {
  replace<Runner>(runnerPrototypeOf(dataSource), "query", (query) => {
    return function (...args) {
      const { connection, [connectionKey]: known } = this
      const observer = observers.get(connection)
      const text = String(args[0])
      let sent = (
        observer
          ? sendObserved(observer, this, text, () => query.apply(this, args))
          : query.apply(this, args)
      ) as Promise<unknown>
      if (known?.transaction.isWatched) sent = known.transaction.watch(sent)
      const listener = schemaListeners.get(connection.entityMetadatasMap)
      return listener && schemaChange.test(text) ? sent.finally(listener) : sent
    }
  })
}

async function sendObserved(
  observer: StatementObserver,
  runner: QueryRunner,
  text: string,
  send: () => unknown,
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
