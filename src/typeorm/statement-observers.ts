// TypeORM's own query events are missing from some releases and drivers, and not awaited in others.
import type { DataSource, QueryRunner } from "typeorm"
import { schemaChange } from "../sql/statement-text"
import { treesAmong } from "../sql/tree"
import { connectionKey, type Runner } from "../transactions/connection"
import { beforeOwnQuery } from "./statement-gate"
import { isReplacement, type Method } from "./wrap"

export interface StatementObserver {
  /** The statement waits for a promise. */
  beforeStatement(runner: QueryRunner, text: string): Promise<void> | void
  afterStatement(runner: QueryRunner, text: string, hasSucceeded: boolean): void
}

const observers = new WeakMap<DataSource, StatementObserver>()

/** Needs `patchQuery` too. */
export function observeStatements(dataSource: DataSource, observer: StatementObserver): void {
  observers.set(dataSource, observer)
}

/** Whether the application has put a wrapper around a runner's `query`, as far as that shows. */
export function hasForeignQuery(runner: QueryRunner): boolean {
  return !isReplacement(runner.query)
}

/** It lies beneath most wrappers of the application's, and sees what those add. */
export function observeQuery(query: Method<Runner>): Method<Runner> {
  return function (...args) {
    const { connection, [connectionKey]: known } = this
    const observer = observers.get(connection)
    const text = String(args[0])
    const waiting = known?.isBusy && beforeOwnQuery(this, text)
    let sent = (
      observer || waiting
        ? sendObserved(observer, this, text, waiting, () => query.apply(this, args))
        : query.apply(this, args)
    ) as Promise<unknown>
    if (known?.transaction.isWatched) sent = known.transaction.watch(sent)
    if (!schemaChange.test(text)) return sent
    const trees = treesAmong(connection.entityMetadatas)
    const forgetFacts = (): void => trees.forEach(({ table }) => (table.knowsFacts = false))
    return trees.length > 0 ? sent.finally(forgetFacts) : sent
  }
}

async function sendObserved(
  observer: StatementObserver | undefined,
  runner: QueryRunner,
  text: string,
  turn: unknown,
  send: () => unknown,
): Promise<unknown> {
  if (turn) await turn
  const waiting = observer?.beforeStatement(runner, text)
  if (waiting) await waiting
  let hasSucceeded = false
  try {
    const result = await send()
    hasSucceeded = true
    return result
  } finally {
    observer?.afterStatement(runner, text, hasSucceeded)
  }
}
