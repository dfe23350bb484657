import type { DataSource, EntityManager } from "typeorm"
import { isRetryable } from "typeorm-nested-set"
import { describeTrees } from "../support/databases"
import { expectCode } from "../support/fixtures"
import { gate, holdTransaction, untilWaiting, useTree } from "../support/shared-tree"

const levels = ["READ UNCOMMITTED", "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"] as const

describeTrees("writers at the same time", (db, numbering) => {
  const isServer = db.database !== "sqlite"
  const onServers = isServer ? test : test.skip
  // A second connection to SQLite in this process would block the thread that the first needs.
  const withoutWaiting = isServer ? {} : { timeout: 0, busyTimeout: 1, enableWAL: true }

  describe.each([undefined, "menu"])("with scope %s", (scope) => {
    const dataSourceOptions = withoutWaiting
    const t = useTree(db, { numbering, scope, dataSourceOptions }, "R > [A > [X], B]")
    const connectOther = async () => (await db.connect([t.Node], withoutWaiting)).manager

    test("of two opposite moves, one wins", async () => {
      const { A, B } = t.nodes
      const other = await connectOther()
      const results = await Promise.allSettled([
        t.tree.move(A, { parent: B }),
        other.save(t.Node, { id: B.id, parent: A }),
      ])
      const failures = results.flatMap((result) => ("reason" in result ? result.reason.code : []))
      expect(failures).toEqual(["INVALID_MOVE"])
      const firstWon = results[0].status === "fulfilled"
      await t.expectTree(firstWon ? "R > [B > [A > [X]]]" : "R > [A > [X, B]]")
    })

    test.each(isServer ? levels : (["SERIALIZABLE"] as const))(
      "a %s transaction that read before another committed",
      async (level) => {
        const { A, B } = t.nodes
        const other = await connectOther()
        const insertOther = () => other.save(t.Node, { name: "O", parent: A })
        // There a read holds locks, so the other writer can only come after the transaction.
        const readsLock = db.database === "mariadb" && level === "SERIALIZABLE"
        let waiting: Promise<unknown> | undefined
        const write = async (manager: EntityManager) => {
          await manager.save(t.Node, { name: "N", parent: A })
          await manager.insert(t.Node, [{ name: "P", parent: B }, { name: "S" }])
        }
        const failure = await t.dataSource
          .transaction(level, async (manager) => {
            await manager.find(t.Node)
            waiting = insertOther()
            await (readsLock ? untilWaiting(t.dataSource) : waiting)
            await write(manager)
          })
          .catch((error) => error)
        await waiting
        if (failure) {
          expect(isRetryable(failure)).toBe(true)
          await t.dataSource.transaction(level, write)
        }
        expect(await t.stored()).toMatch(/^R > \[A > \[X, (O, N|N, O)\], B > \[P\]\], S$/)
      },
    )

    onServers("a write that waited for the lock sees what its holder did", async () => {
      const { A, B, X } = t.nodes
      const commit = await holdTransaction(t.dataSource, async (manager) => {
        await manager.update(t.Node, X.id, { parent: B })
        await manager.insert(t.Node, { name: "N", parent: A })
      })
      const removal = t.tree.delete(A.id)
      await untilWaiting(t.dataSource)
      await commit()
      await removal
      await t.expectTree("R > [B > [X]]")
    })

    onServers("a condition holds when the statement runs", async () => {
      const commit = await holdTransaction(t.dataSource, (manager) =>
        manager.update(t.Node, t.nodes.A.id, { name: "kept" }),
      )
      const removal = t.tree.delete({ name: "A" })
      await untilWaiting(t.dataSource)
      await commit()
      expect((await removal).affected).toBe(0)
      await t.expectTree("R > [kept > [X], B]")
    })
  })

  describe("with lockTimeout", () => {
    const t = useTree(db, { numbering, lockTimeout: 50, scope: "menu" })
    beforeEach(async () => {
      await t.plant("R > [A]", { parent: null, scope: { menu: "a" } })
      await t.plant("S > [B > [Y], C]", { parent: null, scope: { menu: "b" } })
    })
    const holdFirstScope = (dataSource: DataSource) =>
      holdTransaction(dataSource, (manager) =>
        manager.save(t.Node, { name: "N", parent: t.nodes.A }),
      )

    test.each(isServer ? ["pool"] : ["pool", "file"])(
      "a long wait in one %s ends in LOCK_TIMEOUT",
      async (shared) => {
        const commit = await holdFirstScope(
          shared === "pool" ? t.dataSource : await db.connect([t.Node]),
        )
        const late = { name: "L", parent: t.nodes.A }
        await expectCode(t.tree.save(late), "LOCK_TIMEOUT").finally(commit)
        await t.tree.save(late)
        await t.expectTree("R > [A > [N, L]] | S > [B > [Y], C]")
      },
    )

    onServers("writers in other scopes do not wait", async () => {
      const { S, B, C, Y } = t.nodes
      const commit = await holdFirstScope(t.dataSource)
      try {
        await t.tree.insertAt({ name: "O" }, { parent: S, index: 0 })
        await t.tree.insert([
          { name: "P", parent: C },
          { name: "T", menu: "c" },
        ])
        await t.tree.update(Y.id, { parent: C })
        await t.tree.move(C, { before: B })
        await t.tree.delete(B.id)
      } finally {
        await commit()
      }
      await t.expectTree("R > [A > [N]] | S > [O, C > [P, Y]] | T")
    })

    onServers("the caller's transaction keeps its own setting", async () => {
      const setting =
        db.database === "postgres" ? "SHOW lock_timeout" : "SELECT @@innodb_lock_wait_timeout"
      await t.dataSource.transaction(async (manager) => {
        const before = await manager.query(setting)
        await manager.save(t.Node, { name: "N", parent: t.nodes.A })
        expect(await manager.query(setting)).toEqual(before)
      })
    })
  })

  if (!isServer) return

  describe("in a deadlock", () => {
    const t = useTree(db, { numbering, scope: "menu" })
    beforeEach(async () => {
      await t.plant("R", { parent: null, scope: { menu: "a" } })
      await t.plant("S", { parent: null, scope: { menu: "b" } })
    })

    /** Two writers that each add a child in one scope and then, crosswise, in the other. */
    function cross(run: (work: (manager: EntityManager) => Promise<void>) => Promise<unknown>) {
      const { R, S } = t.nodes
      const gates = [gate(), gate()]
      const errors: any[] = []
      const writers = [R, S].map((first, index) =>
        run(async (manager) => {
          await manager.save(t.Node, { name: `w${index}`, parent: first })
          gates[index].open()
          await gates[1 - index].opened
          await manager
            .save(t.Node, { name: `w${index}`, parent: first === R ? S : R })
            .catch((error) => errors.push(error))
        }),
      )
      return Promise.allSettled(writers).then((results) => ({ results, errors }))
    }

    test("the loser's error is retryable, and only true commits are reported", async () => {
      const { results, errors } = await cross((work) => t.dataSource.transaction(work))
      expect(errors.map(isRetryable)).toEqual([true])
      const stored = await t.stored()
      if (db.database === "mariadb") {
        // The server took the loser's first write back too.
        expect(results.filter(({ status }) => status === "rejected")).toMatchObject([
          { reason: { code: "WRITE_CONFLICT" } },
        ])
        expect(stored).toMatch(/^R > \[(w\d)\] \| S > \[\1\]$/)
      } else {
        expect(results.map(({ status }) => status)).toEqual(["fulfilled", "fulfilled"])
        expect(stored.match(/w\d/g)).toHaveLength(3)
      }
    })

    // MariaDB words real deadlocks in the server's language, whatever the session's is.
    test("the code decides, in whatever language the message is", async () => {
      const [deadlock, lookalike] =
        db.database === "mariadb"
          ? [
              "SIGNAL SQLSTATE '40001' SET MYSQL_ERRNO = 1213",
              "SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'Deadlock found when trying to get lock'",
            ]
          : [
              "DO $$ BEGIN RAISE 'Verklemmung entdeckt' USING ERRCODE = '40P01'; END $$",
              "DO $$ BEGIN RAISE 'deadlock detected'; END $$",
            ]
      const raised = [deadlock, lookalike]
      const messages: string[] = []
      t.subscribe({
        async afterInsert({ manager }) {
          if (db.database === "mariadb") await manager.query("SET lc_messages = 'de_DE'")
          await manager.query(raised.shift()!).catch((error) => {
            messages.push(error.message)
            throw error
          })
        },
      })
      await expect(t.tree.save({ name: "N", parent: t.nodes.R })).rejects.toThrow(/deadlock/i)
      expect(messages).toEqual([
        expect.stringMatching(/Ausnahme|Verklemmung/),
        expect.stringMatching(/deadlock/i),
      ])
      await t.expectTree("R | S")
    })

    test("a write that owns its transaction is run again", async () => {
      const { results, errors } = await cross((work) =>
        t.tree.batch(({ manager }) => work(manager)),
      )
      expect(errors.length).toBeGreaterThan(0)
      expect(results.map(({ status }) => status)).toEqual(["fulfilled", "fulfilled"])
      expect(await t.stored()).toMatch(/^R > \[(w0, w1|w1, w0)\] \| S > \[\1\]$/)
    })
  })
})
