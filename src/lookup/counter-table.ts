import { createHash } from "node:crypto"
import { EntitySchema, type EntityManager, type ObjectLiteral } from "typeorm"
import { afterMetadata } from "../setup/patches"
import { sleep } from "../shared/clock"
import { NestedSetError } from "../shared/errors"
import { runSql } from "../sql/dialect"
import { dialectOf, isRetryable } from "../sql/dialects"
import { raw, sql, type Sql } from "../sql/sql"
import { runBystander, runsApart } from "../transactions/run"
import { keepOwnNames } from "../typeorm/own-tables"

/**
 * The table of all counters. List it in the data source's `entities`, and it comes out of
 * `synchronize` and `migration:generate` like any other.
 */
export const CounterTable: EntitySchema = new EntitySchema({
  name: "nested_set_counter",
  tableName: "nested_set_counter",
  columns: {
    name: { name: "name", type: "varchar", length: 64, primary: true },
    item: { name: "item", type: "varchar", length: 65, primary: true },
    stripe: { name: "stripe", type: "integer", primary: true },
    amount: { name: "amount", type: "bigint" },
  },
})

afterMetadata((dataSource) => {
  if (dataSource.hasMetadata(CounterTable))
    keepOwnNames(dataSource, dataSource.getMetadata(CounterTable))
})

/** Holds the start value. Increments go to the stripes from 1 up. */
export const startStripe = 0

/** Text that every collation tells apart. */
export const plainText = /^[a-z0-9_.:-]{1,64}$/

/** Stored in users' databases: another release must derive the same item for the same key. */
export function itemFor(id: string): string {
  return plainText.test(id) ? id : `#${createHash("sha256").update(id).digest("hex")}`
}

const retries = 10

/** The counters' table, as one entity manager reaches it. */
export class CounterRows {
  constructor(private readonly manager: EntityManager) {}

  get table(): Sql {
    const { connection } = this.manager
    if (!connection.hasMetadata(CounterTable)) {
      const message = "Counters need CounterTable among the entities of an initialized data source."
      throw new NestedSetError("INVALID_MAPPING", message)
    }
    const parts = connection.getMetadata(CounterTable).tablePath.split(".")
    return raw(parts.map((part) => connection.driver.escape(part)).join("."))
  }

  /** Inserts a stripe with `amount`, or adds `increase` to the one that is there. */
  async upsert(key: [string, string, number], amount: number, increase: number): Promise<void> {
    const { driver } = this.manager.connection
    const [name, item, stripe] = key
    const values = sql`(name, item, stripe, amount) VALUES (${name}, ${item}, ${stripe}, ${amount})`
    await this.run(
      driver.supportedUpsertTypes.includes("on-duplicate-key-update")
        ? sql`INSERT INTO ${this.table} ${values} ON DUPLICATE KEY UPDATE amount = amount + ${increase}`
        : sql`INSERT INTO ${this.table} AS ns_row ${values}
          ON CONFLICT (name, item, stripe) DO UPDATE SET amount = ns_row.amount + ${increase}`,
    )
  }

  /** Runs on the primary, and again after a conflict unless it is part of a transaction. */
  run(statement: Sql): Promise<ObjectLiteral[]> {
    const { connection, queryRunner } = this.manager
    const send = async (): Promise<ObjectLiteral[]> => {
      const runner = queryRunner ?? connection.createQueryRunner("master")
      try {
        for (let attempt = 0; ; attempt++) {
          try {
            return (await runSql(runner, dialectOf(connection.driver), statement)).records
          } catch (error) {
            if (attempt === retries || runner.isTransactionActive || !isRetryable(error))
              throw error
            await sleep(Math.random() * 2 ** attempt)
          }
        }
      } finally {
        if (!queryRunner) await runner.release()
      }
    }
    if (runsApart(this.manager, false)) return send()
    return runBystander(this.manager, false, send, (attempt) =>
      send().finally(() => attempt.noteStatement()),
    )
  }
}
