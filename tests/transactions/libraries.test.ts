// The libraries through which applications begin their transactions.
import { ClsPluginTransactional, Propagation, TransactionHost } from "@nestjs-cls/transactional"
import { TransactionalAdapterTypeOrm } from "@nestjs-cls/transactional-adapter-typeorm"
import { NestFactory } from "@nestjs/core"
import { ClsModule } from "nestjs-cls"
import { DataSource, type EntityManager } from "typeorm"
import { getNestedSetRepository } from "typeorm-nested-set"
import * as transactional from "typeorm-transactional"
import { TransactionalTestContext } from "typeorm-transactional-tests"
import { describeTrees } from "../support/databases"
import { expectCode } from "../support/fixtures"
import { Note, notes } from "../support/note"
import { numbered, useTree } from "../support/shared-tree"
import { checkStoredTree } from "../support/stored-tree"
import { testIf } from "../support/typeorm-features"

transactional.initializeTransactionalContext({
  storageDriver: transactional.StorageDriver.ASYNC_LOCAL_STORAGE,
})

interface Library {
  inTransaction<T>(work: () => Promise<T>): Promise<T>
  /** What the application's code writes through, wherever it runs. */
  manager(): EntityManager
  stop(): unknown
}

const libraries: Record<string, (source: DataSource) => Promise<Library>> = {
  "typeorm-transactional": async (source) => {
    transactional.addTransactionalDataSource(source)
    return {
      inTransaction: (work) => transactional.runInTransaction(work),
      manager: () => source.manager,
      stop: () => transactional.deleteDataSourceByName("default"),
    }
  },
  "nestjs-cls": async (source) => {
    const providers = [{ provide: DataSource, useValue: source }]
    const imports = [{ module: class {}, providers, exports: [DataSource] }]
    const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource })
    const root = ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ imports, adapter })] })
    const app = await NestFactory.createApplicationContext(root, { logger: false })
    const host = app.get<TransactionHost<TransactionalAdapterTypeOrm>>(TransactionHost)
    return {
      inTransaction: (work) =>
        host.withTransaction(Propagation[host.isTransactionActive() ? "Nested" : "Required"], work),
      manager: () => host.tx,
      stop: () => app.close(),
    }
  },
  "typeorm-transactional-tests": async (source) => {
    const context = new TransactionalTestContext(source)
    await context.start()
    return {
      inTransaction: (work) => source.transaction(work),
      manager: () => source.manager,
      stop: () => context.finish(),
    }
  },
}

const initial = "R > [A > [X], B]"

describeTrees("a library for transactions", (db, numbering) => {
  describe.each(Object.keys(libraries))("%s", (name) => {
    // A write that strayed from its transaction would wait for that transaction's lock.
    const t = useTree(db, { numbering, lockTimeout: 10_000, otherEntities: [Note] }, initial)
    let library: Library
    beforeEach(async () => void (library = await libraries[name](t.dataSource)))
    afterEach(() => library.stop())
    const runInTransaction: Library["inTransaction"] = (work) => library.inTransaction(work)
    const tree = () =>
      name === "nestjs-cls" ? getNestedSetRepository<any>(library.manager(), t.Node) : t.tree

    async function writeInEveryWay() {
      const { A, B, X } = t.nodes
      await tree().save({ name: "N", parent: B })
      await tree().insertAt({ name: "O" }, { before: A })
      await tree().insertTree([{ name: "P" }])
      await tree().extend({}).move(A, { parent: B })
      await library.manager().insert(t.Node, { name: "Q", parent: X })
      await library
        .manager()
        .createQueryBuilder()
        .delete()
        .from(t.Node)
        .where({ name: "P" })
        .execute()
      await tree().batch((batch) => batch.save({ name: "S" }))
      await tree().removeNode(X, { onRemove: "promote" })
      expect(await checkStoredTree(library.manager(), t.layout)).toBe(
        "R > [O, B > [N, A > [Q]]], S",
      )
    }

    test("writes work outside a transaction", writeInEveryWay)

    test("writes join the transaction of the context", async () => {
      const attempt = runInTransaction(async () => {
        await writeInEveryWay()
        throw new Error("undo")
      })
      await expect(attempt).rejects.toThrow("undo")
      await t.expectTree(initial)
    })

    test("a failure that is caught leaves no half-done shift", async () => {
      const { R, A, X } = t.nodes
      await runInTransaction(async () => {
        await expect(tree().insertAt({ name: null }, { before: A })).rejects.toThrow(/null/i)
        await expectCode(tree().update(R.id, { parent: X }), "INVALID_MOVE")
        await runInTransaction(() => tree().save({ name: "N", parent: A }))
      })
      await t.expectTree("R > [A > [X, N], B]")
    })

    test("a hook's calls through the usual manager are a part of the write", async () => {
      t.subscribe({
        listenTo: () => t.Node,
        async afterInsert({ entity }) {
          await library.manager().save(Note, { text: entity.name })
          await tree().update(t.nodes.X.id, { parent: t.nodes[entity.name === "N" ? "B" : "R"] })
          if (entity.name !== "N") throw new Error("refused")
        },
      })
      await runInTransaction(() =>
        Promise.allSettled(["N", "O"].map((each) => tree().save({ name: each }))),
      )
      await t.expectTree("R > [A, B > [X]], N")
      expect(await notes(t.dataSource)).toEqual(["N"])
    })

    // There they are nested in one transaction, which TypeORM cannot do side by side.
    testIf(name !== "typeorm-transactional-tests")(
      "of transactions that overlap, each stands or falls alone",
      async () => {
        await Promise.allSettled(
          numbered("n", 6).map((name, index) =>
            runInTransaction(async () => {
              await Promise.all(
                [t.nodes.A, t.nodes.B].map((parent) => tree().save({ name, parent })),
              )
              if (index % 2) throw new Error("undo")
            }),
          ),
        )
        expect((await t.stored()).match(/n\d/g)!.sort().join()).toBe("n0,n0,n2,n2,n4,n4")
      },
    )
  })
})
