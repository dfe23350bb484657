import { setTimeout as sleep } from "node:timers/promises"
import { DataSource, type EntitySubscriberInterface } from "typeorm"
import type { TestDatabase } from "./databases"
import { openTree, type Fixture, type NodeOptions } from "./fixtures"
import { StatementLog } from "./statement-log"

export interface SharedTree extends Fixture {
  /** Empties the table, forgets the test's subscribers, and plants a tree. */
  reset(text?: string): Promise<void>
  subscribe(subscriber: EntitySubscriberInterface): void
  statements(work: () => Promise<unknown>): Promise<string[]>
}

/** One table for the tests of a `describe`, each of which starts with the tree of `text`. */
export function useTree(db: TestDatabase, options: NodeOptions, text = ""): SharedTree {
  const log = new StatementLog()
  const shared = { statements: (work) => log.record(work) } as SharedTree
  const open = (entities: any[], more?: object) =>
    new DataSource({
      ...db.options(),
      entities,
      logger: log,
      dropSchema: true,
      synchronize: true,
      ...more,
    } as any).initialize()

  beforeAll(async () => {
    const fixture = await openTree({ ...db, open }, options)
    const { dataSource, nodes, plant } = fixture
    const { subscribers } = dataSource
    const ownCount = subscribers.length
    Object.assign(shared, fixture)
    shared.subscribe = (subscriber) => void subscribers.push(subscriber)
    shared.reset = async (planted = text) => {
      subscribers.length = ownCount
      for (const name of Object.keys(nodes)) delete nodes[name]
      for (const { tableName } of dataSource.entityMetadatas)
        if (tableName === "note") await dataSource.query("DELETE FROM note")
      await dataSource.query(`UPDATE node SET ${dataSource.driver.escape("parentId")} = NULL`)
      await dataSource.query("DELETE FROM node")
      if (planted) await plant(planted)
    }
  })
  beforeEach(() => shared.reset())
  afterAll(() => shared.dataSource.destroy())
  return shared
}

/** A promise that the test resolves, to hold one caller until another has got somewhere. */
export function gate(): { opened: Promise<void>; open(): void } {
  let open!: () => void
  return { opened: new Promise<void>((resolve) => (open = resolve)), open }
}

/** Keeps a transaction open after `work`, until the function it resolves to commits it. */
export async function holdTransaction(
  dataSource: DataSource,
  work: (manager: DataSource["manager"]) => Promise<unknown>,
): Promise<() => Promise<void>> {
  const [worked, released] = [gate(), gate()]
  const ended = dataSource.transaction(async (manager) => {
    await work(manager)
    worked.open()
    await released.opened
  })
  await Promise.race([worked.opened, ended])
  return () => (released.open(), ended)
}

/** Resolves when this many transactions on a server's scratch database wait for a lock. */
export async function untilWaiting(dataSource: DataSource, count = 1) {
  const isPostgres = dataSource.options.type === "postgres"
  const waiting = isPostgres
    ? "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    : `SELECT 1 FROM information_schema.innodb_trx JOIN information_schema.processlist
       ON id = trx_mysql_thread_id WHERE db = DATABASE() AND trx_state = 'LOCK WAIT'`
  // InnoDB refreshes that table only after 100 ms without a reader.
  do await sleep(isPostgres ? 10 : 120 + Math.random() * 100)
  while ((await dataSource.query(waiting)).length < count)
}

export function numbered(prefix: string, count: number): string[] {
  return Array.from({ length: count }, (_, index) => `${prefix}${index}`)
}
