// A call that resolves is stored, and no connection goes back to the pool in a transaction.
import { setTimeout as sleep } from "node:timers/promises"
import type { DataSource, EntityManager } from "typeorm"
import { isRetryable } from "typeorm-nested-set"
import { describeDatabases, isMysql } from "../support/databases"
import { expectCode, openTree } from "../support/fixtures"
import { StatementLog } from "../support/statement-log"
import { checkStoredTree } from "../support/stored-tree"
import { hasMysqlTimeout, hasQueryEvents, testIf } from "../support/typeorm-features"
import { Note, notes } from "../support/note"
import { holdTransaction, useTree } from "../support/shared-tree"

const initial = "R > [A, B]"

const failures: Record<string, (manager: EntityManager) => Promise<unknown>> = {
  insert: (manager) => manager.insert(Note, { text: null }),
  save: (manager) => manager.save(Note, [{ text: "half" }, { text: null }], { chunk: 1 }),
  query: (manager) => manager.query("SELECT * FROM absent"),
  queries: (manager) =>
    Promise.allSettled(
      ["absent", "note", "absent"].map((name) => manager.query(`SELECT * FROM ${name}`)),
    ),
}

describeDatabases("a hook that catches a failed statement", (db) => {
  const t = useTree(db, { softDelete: true, otherEntities: [Note] }, initial)
  const catchIn = (hooks: string[], fail: (manager: EntityManager) => Promise<unknown>) =>
    t.subscribe({
      listenTo: () => t.Node,
      ...Object.fromEntries(
        hooks.map((hook) => [hook, ({ manager }: any) => fail(manager).catch(() => {})]),
      ),
    })

  test.each(Object.keys(failures))(
    "loses no write that TypeORM makes without a transaction: %s",
    async (kind) => {
      const hooks = ["Insert", "Update", "SoftRemove", "Remove"].flatMap((name) => [
        `before${name}`,
        `after${name}`,
      ])
      catchIn(hooks, failures[kind])
      const { A, B } = t.nodes
      await t.tree.insert({ name: "N", parent: A })
      await t.tree.save({ name: "O", parent: A }, { transaction: false })
      await t.tree.update(A.id, { parent: B })
      await t.tree.softDelete({ name: "N" })
      await t.tree.delete({ name: "O" })
      await t.expectTree("R > [B > [A > [(N)]]]")
      expect(await notes(t.dataSource)).toEqual([])
    },
  )

  test.each(["beforeInsert", "afterInsert", "beforeTransactionCommit"])(
    "in %s of a save is reported or harmless",
    async (hook) => {
      catchIn([hook], failures.query)
      const saving = t.tree.save({ name: "N" })
      await (db.database === "postgres" ? expectCode(saving, "TRANSACTION_ABORTED") : saving)
      await t.expectTree(db.database === "postgres" ? initial : `${initial}, N`)
    },
  )

  test("in the caller's transaction fails the commit where that is a rollback", async () => {
    const committing = t.dataSource.transaction(async (manager) => {
      await manager.save(t.Node, { name: "N" })
      await failures.query(manager).catch(() => {})
    })
    await (db.database === "postgres" ? expectCode(committing, "TRANSACTION_ABORTED") : committing)
    await t.expectTree(db.database === "postgres" ? initial : `${initial}, N`)
  })

  test.each(["beforeInsert", "afterInsert"])(
    "and does not await it in %s loses nothing",
    async (hook) => {
      catchIn([hook], async (manager) => void failures.query(manager).catch(() => {}))
      await t.tree.insert({ name: "N" })
      await t.expectTree(`${initial}, N`)
    },
  )

  test("is undone with the write, however slow a query hook is", async () => {
    t.subscribe({
      listenTo: () => t.Node,
      beforeQuery: ({ query }) => (query.startsWith("START") ? sleep(20) : undefined),
      beforeInsert: ({ manager }) => manager.query("INSERT INTO note (text) VALUES ('heard')"),
      afterInsert: () => Promise.reject(new Error("refused")),
    })
    await expect(t.tree.insert([{ name: "N" }, { name: "O" }])).rejects.toThrow("refused")
    expect(await notes(t.dataSource)).toEqual([])
  })

  test("beside a write in a nested transaction spoils only that one", async () => {
    t.subscribe({ beforeInsert: ({ manager }) => manager.query("SELECT 1") })
    await t.dataSource.transaction(async (manager) => {
      const nested = manager.transaction(async (inner) => {
        await Promise.allSettled([failures.insert(inner), inner.insert(t.Node, { name: "N" })])
        throw new Error("undo")
      })
      await expect(nested).rejects.toThrow("undo")
      await manager.insert(t.Node, { name: "O" })
    })
    await t.expectTree(`${initial}, O`)
  })

  test("does no harm in a transaction of its own", async () => {
    catchIn(["afterInsert"], (manager) => manager.transaction(failures.query))
    await t.tree.save({ name: "N" })
    await t.expectTree(`${initial}, N`)
  })

  if (db.database === "postgres" || isMysql(db)) return

  test("that took the transaction with it commits nothing afterwards", async () => {
    const isSqlite = db.database === "sqlite"
    const deadlock =
      "BEGIN NOT ATOMIC ROLLBACK; SIGNAL SQLSTATE '40001' SET MYSQL_ERRNO = 1213; END"
    const statement = isSqlite ? "INSERT OR ROLLBACK INTO note (text) VALUES (NULL)" : deadlock
    let remaining = 1
    t.subscribe({
      listenTo: () => t.Node,
      async afterInsert({ manager }) {
        if (remaining-- > 0) await manager.query(statement).catch(() => {})
        await manager.insert(Note, { text: "heard" })
      },
    })
    await t.tree.insert({ name: "N" })
    await t.expectTree(`${initial}, N`)
    expect([remaining, await notes(t.dataSource)]).toEqual([-1, ["heard"]])
  })
})

describeDatabases("a fault on the client's side", (db) => {
  /** Nothing holds the lock, and what the data source acknowledges, another one sees. */
  async function expectClean(source: DataSource, Node: any) {
    await source.manager.insert(Note, { text: "later" })
    const other = await db.connect([Node, Note])
    await other.manager.save(Node, { name: "S" })
    expect(await notes(other)).toEqual(["later"])
    expect(await checkStoredTree(other, { table: "node", numbering: "sparse" })).toBe(
      `${initial}, S`,
    )
  }

  describe.each(["its own transaction", "the caller's"])("in %s", (where) => {
    // Before its query events, TypeORM's runner for sqlite3 never answers if the logger throws.
    testIf(hasQueryEvents || db.database !== "sqlite").each([
      "COMMIT",
      "COMMIT|ROLLBACK",
      "INSERT INTO .node.|ROLLBACK",
    ])("%s fails", async (pattern) => {
      let failing: RegExp | undefined
      const logger = Object.assign(new StatementLog(), {
        logQuery(text: string) {
          if (failing?.test(text)) throw new Error("fault")
        },
      })
      const options = {
        lockTimeout: 5000,
        otherEntities: [Note],
        dataSourceOptions: { logger, poolSize: 1 },
      }
      const { dataSource, Node } = await openTree(db, options, initial)
      failing = new RegExp(`^(${pattern})`)
      const write = (manager: EntityManager) => manager.save(Node, { name: "N" })
      await expect(
        where === "the caller's" ? dataSource.transaction(write) : write(dataSource.manager),
      ).rejects.toThrow("fault")
      failing = undefined
      await expectClean(dataSource, Node)
    })

    if (db.database === "sqlite") return

    // pg's own clock can be faked.
    const canTimeOut =
      db.database === "postgres" ? process.env.SURROUNDINGS !== "fake-timers" : hasMysqlTimeout
    testIf(canTimeOut)("the driver stops waiting for the lock", async () => {
      const { dataSource, Node } = await openTree(db, { otherEntities: [Note] }, initial)
      const timeouts =
        db.database === "postgres"
          ? { extra: { query_timeout: 1500 } }
          : { enableQueryTimeout: true, maxQueryExecutionTime: 1500 }
      const hasty = await db.connect([Node, Note], { ...timeouts, poolSize: 1 })
      const commit = await holdTransaction(dataSource, (manager) => manager.delete(Node, 999))
      const write = (manager: EntityManager) => manager.insert(Node, { name: "N" })
      const failure = (
        where === "the caller's" ? hasty.transaction(write) : write(hasty.manager)
      ).catch((error) => error)
      // MySQL's driver starts a statement's clock only when the one before it has its answer.
      await Promise.race([failure, sleep(7000, undefined, { ref: false })])
      await commit()
      expect((await failure).message).toMatch(/timeout/i)
      await expectClean(hasty, Node)
    })
  })

  if (db.database === "sqlite") return

  test("a runner is released with a write uncommitted", async () => {
    const options = { lockTimeout: 5000, otherEntities: [Note], dataSourceOptions: { poolSize: 1 } }
    const { dataSource, Node } = await openTree(db, options, initial)
    const runner = dataSource.createQueryRunner()
    await runner.startTransaction()
    await runner.manager.save(Node, { name: "N" })
    await runner.release()
    await expectClean(dataSource, Node)
  })

  if (db.database === "postgres") {
    test("savepoints do not pile up between the caller's own", async () => {
      const { dataSource, Node } = await openTree(db, {}, initial)
      await dataSource.transaction(async (manager) => {
        for (let round = 0; round < 10; round++) {
          await manager.insert(Node, { name: "N" })
          await manager.transaction((inner) => inner.insert(Node, { name: "O" }))
        }
        const locks =
          "SELECT 1 FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'transactionid'"
        expect(await manager.query(locks)).toHaveLength(1)
      })
    })
    return
  }

  const withCompoundStatements = isMysql(db) ? test.skip : test
  withCompoundStatements("Group Replication's refusal of a COMMIT is retried", async () => {
    const { dataSource, tree, expectTree } = await openTree(db, {}, initial)
    const refusal = "BEGIN NOT ATOMIC ROLLBACK; SIGNAL SQLSTATE '40000' SET MYSQL_ERRNO = 3101; END"
    const statements = [refusal, "DO 1"]
    dataSource.subscribers.push({
      beforeTransactionCommit: ({ manager }) => manager.query(statements.shift()!),
    })
    await tree.save({ name: "N" })
    expect([
      statements,
      isRetryable(await dataSource.query(refusal).catch((error) => error)),
    ]).toEqual([[], true])
    await expectTree(`${initial}, N`)
  })

  test("a condition that does not parse leaves the caller's transaction as it was", async () => {
    const { dataSource, Node, expectTree } = await openTree(db, {}, initial)
    await dataSource.transaction(async (manager) => {
      await manager.save(Node, { name: "N" })
      await expect(
        manager.createQueryBuilder().delete().from(Node).where("= =").execute(),
      ).rejects.toThrow(/syntax/)
      await manager.save(Node, { name: "O" })
    })
    await expectTree(`${initial}, N, O`)
  })
})

describeDatabases("a hook at the start of a write's transaction", (db) => {
  const t = useTree(db, { otherEntities: [Note] }, initial)
  const writes: Record<string, (manager: EntityManager) => Promise<unknown>> = {
    query: (manager) => manager.query("INSERT INTO note (text) VALUES ('early')"),
    save: (manager) => manager.save(Note, { text: "early" }),
    "tree write": (manager) => manager.save(t.Node, { name: "E", parent: t.nodes.A }),
  }

  test.each(Object.keys(writes))("has its %s undone when the write fails", async (name) => {
    let hasFired = false
    t.subscribe({
      async afterTransactionStart({ manager }) {
        if (hasFired) return
        hasFired = true
        await writes[name](manager)
      },
      afterInsert({ entity }) {
        if (entity.name === "N") throw new Error("refused")
      },
    })
    await expect(t.tree.save({ name: "N", parent: t.nodes.B })).rejects.toThrow("refused")
    expect([hasFired, await notes(t.dataSource)]).toEqual([true, []])
    await t.expectTree(initial)
  })
})

describeDatabases("another wrapper of a runner's query", (db) => {
  const t = useTree(db, {}, initial)

  test("gets a result for each statement, held back or not", async () => {
    const runner = t.dataSource.createQueryRunner()
    const query = runner.query.bind(runner)
    const unanswered: string[] = []
    runner.query = async (text: string, parameters?: any, isStructured?: boolean) => {
      const result = await query(text, parameters, true)
      if (!Array.isArray(result?.records)) unanswered.push(text)
      return isStructured ? result : result?.raw
    }
    await runner.manager.save(t.Node, { name: "N", parent: t.nodes.A })
    await runner.release()
    expect(unanswered).toEqual([])
    await t.expectTree("R > [A > [N], B]")
  })
})
