import { AsyncLocalStorage } from "node:async_hooks"
import type { ObjectLiteral, QueryResult } from "typeorm"
import { raw, type Sql } from "../sql/sql"
import type { Connection } from "./connection"
import { hasQueryHooks } from "./hooks"

/** A statement, and whether its rows are wanted. */
export type Step = [statement: Sql, isRead?: boolean]

export const startTransaction = "START TRANSACTION"

/** Tells a statement of a query hook from the others that wait for the one which fired it. */
const beingSent = new AsyncLocalStorage<string[]>()

/**
 * Holds BEGIN and SAVEPOINT back until a statement needs them. They can then share a round trip
 * with the lock, and a write holds no connection of the pool while its `before` hooks run.
 */
export class Outbox {
  /** A savepoint that is done with. It is released when the next one is set, or by the commit. */
  unreleased?: string
  /** What the last attempt to send may or may not have run. */
  doubtful: string[] = []
  isOvertaking = false
  private held: string[] = []
  private sending?: { texts: string[]; done: Promise<void> }

  constructor(private readonly connection: Connection) {}

  /** Whether several statements can be one text. Query hooks are shown each by itself. */
  get canJoin(): boolean {
    const { runner, dialect } = this.connection
    const source = runner.connection
    return (
      dialect.joining?.isSupported(source.driver) === true &&
      // A stand-in for the usual driver may take only one statement at a time.
      (source.options as { driver?: object }).driver === undefined &&
      !hasQueryHooks(source) &&
      !this.held.some((text) => text.startsWith("SET "))
    )
  }

  get isEmpty(): boolean {
    return this.held.length === 0
  }

  holds(text: string): boolean {
    return this.held.includes(text)
  }

  hold(text: string): void {
    this.held.push(text)
  }

  /** Drops a statement and those after it. False if it was sent already. */
  withdraw(text: string): boolean {
    const index = this.held.indexOf(text)
    if (index >= 0) this.held.length = index
    return index >= 0
  }

  clear(): void {
    this.held = []
    this.unreleased = undefined
  }

  /** Starts a statement without sending what is held. */
  overtake<T>(send: () => T): T {
    const { held } = this
    this.held = []
    this.isOvertaking = true
    try {
      return send()
    } finally {
      this.held = held
      this.isOvertaking = false
    }
  }

  /** What someone else's statement has to wait for. */
  clearFor(text?: string): Promise<void> | undefined {
    if (!this.isEmpty) return this.flush()
    const { sending } = this
    if (!sending || text === undefined || sending.texts.includes(text)) return undefined
    return beingSent.getStore() === sending.texts ? undefined : sending.done
  }

  /** Present while held statements are on their way. */
  get sent(): Promise<void> | undefined {
    return this.sending?.done
  }

  /** Makes the next statement wait for the release of `unreleased`. */
  releaseNext(): void {
    this.hold(`RELEASE SAVEPOINT ${this.unreleased}`)
    this.unreleased = undefined
  }

  /** Sends what is held and then the steps, in the fewest round trips. Gives the rows of each read. */
  async sendWith(steps: Step[]): Promise<ObjectLiteral[][]> {
    const { dialect, query } = this.connection
    const joining = this.canJoin ? dialect.joining : undefined
    const held = this.take()
    const all = [...held.map((text): Step => [raw(text)]), ...steps]
    const firstApart = all.findIndex(
      ([statement, isRead]) =>
        !joining?.takesParameters && (!joining || isRead || statement.hasParameters),
    )
    const count = firstApart < 0 ? all.length : firstApart
    const records: ObjectLiteral[][] = []
    this.doubtful = held
    if (count > 1) {
      const joined = all.splice(0, count)
      const result = await query(joining!.join(joined.map(([statement]) => statement)))
      this.checkSent(result)
      records.push(...joining!.recordsIn(result))
    }
    for (const [statement, isRead] of all) {
      const result = await query(statement)
      if (isRead) records.push(result.records)
    }
    this.doubtful = []
    return records
  }

  private flush(): Promise<void> {
    const { dialect, runner, transaction } = this.connection
    const { canJoin } = this
    const held = this.take()
    let texts = held
    if (canJoin && texts.length > 1) texts = [dialect.joining!.join(texts.map(raw)).toText(String)]
    const send = async (): Promise<void> => {
      try {
        for (const text of texts) {
          const result = await runner.query(text, undefined, true)
          if (text.includes("SAVEPOINT")) this.checkSent(result)
        }
      } catch (error) {
        // Whoever catches this would go on without the savepoint, unless the server refuses them too.
        if (dialect.classify(Object(error)) === "aborted") this.doubtful = held
        else transaction.markLost(error)
        throw error
      } finally {
        this.sending = undefined
      }
    }
    const done = hasQueryHooks(runner.connection) ? beingSent.run(texts, send) : send()
    this.sending = { texts, done }
    return done
  }

  private take(): string[] {
    const texts = this.held.splice(0)
    // A hook of the start may send them, and they must not be held back again.
    if (texts.length > 0) this.connection.transaction.isOpening = false
    if (texts.length > 0 && this.unreleased) {
      texts.unshift(`RELEASE SAVEPOINT ${this.unreleased}`)
      this.unreleased = undefined
    }
    return texts
  }

  private checkSent(result: QueryResult): void {
    const { dialect, transaction } = this.connection
    this.doubtful = []
    if (!dialect.isInTransaction(result)) transaction.markLost()
    transaction.checkNotLost()
  }
}
