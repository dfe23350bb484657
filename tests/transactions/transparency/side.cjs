// Runs programs and gives all that the application could see. It loads the package only if asked to.
const { serve } = require("../../support/use-typeorm.cjs")
const { DataSource, EntitySchema } = require("typeorm")

const id = { type: Number, primary: true, generated: true }
const Item = new EntitySchema({
  name: "item",
  columns: {
    id,
    label: { type: String, unique: true },
    hits: { type: Number, default: 0 },
    deletedAt: { type: Date, deleteDate: true },
  },
})
const Audit = new EntitySchema({ name: "audit", columns: { id, label: { type: String } } })
// No tree, though it could lead to one.
const Owner = new EntitySchema({
  name: "owner",
  columns: { id, label: { type: String } },
  relations: {
    nodes: { type: "one-to-many", target: "node", inverseSide: "owner", cascade: true },
  },
})
const Node = new EntitySchema({
  name: "node",
  columns: { id, name: { type: String } },
  relations: {
    parent: { type: "many-to-one", target: "node" },
    owner: { type: "many-to-one", target: "owner" },
  },
})
const entities = [Item, Audit, Owner, Node]

const calls = {
  save: (m, label) => m.save(Item, { label }),
  saveMany: (m, label) =>
    m.save(Item, [{ label: `${label}a` }, { label: `${label}b` }], { chunk: 1 }),
  saveOwner: (m, label) => m.save(Owner, { label }),
  change: (m) => m.save(Item, { id: 1, label: "first" }),
  insert: (m, label) => m.insert(Item, { label }),
  upsert: (m, label) => m.upsert(Item, { label }, ["label"]),
  update: (m) => m.increment(Item, { id: 1 }, "hits", 1),
  builder: (m, label) =>
    m.createQueryBuilder().insert().into(Item).values({ label }).useTransaction(true).execute(),
  remove: async (m, label) => m.remove(Item, await m.save(Item, { label })),
  softDelete: async (m, label) =>
    m.softDelete(Item, await m.save(Item, { label }).then((row) => row.id)),
  raw: (m, label) => m.query(`INSERT INTO audit (label) VALUES ('${label}')`),
  find: (m) => m.find(Item, { order: { id: "ASC" } }),
  count: (m) => m.count(Audit),
  duplicate: (m) => m.save(Item, { label: "first" }),
  badSql: (m) => m.query("SELECT * FROM absent"),
  throw: async () => Promise.reject(new Error("thrown")),
}

const root = { id: 1 }
const treeCalls = {
  treeSave: (tree, name) => tree.save({ name, parent: root }),
  treeInsert: (tree, name) => tree.insert([{ name, parent: root }, { name }]),
  treeMove: async (tree, name) => tree.move(await tree.save({ name }), { parent: root, index: 0 }),
  treeCycle: (tree) => tree.update(1, { parent: { id: 2 } }),
  treeRefused: (tree) => tree.save({ name: "refused", parent: root }),
  treeBatch: (tree, name) => tree.batch((all) => all.save([{ name }, { name }])),
  treeRead: (tree) => tree.findDescendants(root),
}

const wrappers = {
  // TypeORM's runner for sqlite3 goes by the first word.
  comment:
    (query) =>
    (text, ...rest) =>
      query(`${text} /* app */`, ...rest),
  before:
    (query) =>
    async (text, ...rest) => {
      if (!/^(ROLLBACK|SET|START)/.test(text)) await query("SELECT 0")
      return query(text, ...rest)
    },
  serial(query) {
    let last = Promise.resolve()
    return (...args) => (last = last.catch(() => {}).then(() => query(...args)))
  },
}

/** PostgreSQL answers the COMMIT of a spoiled transaction with a rollback. After a tree write that is an error. */
function unlessCommitWasRefused(error) {
  if (error.code !== "TRANSACTION_ABORTED" || !/will not commit/.test(error.message)) throw error
}

class Run {
  trace = []
  pending = []
  names = new Map()
  runners = new Set()

  constructor(hasPackage) {
    this.hasPackage = hasPackage
  }

  /** Numbers managers and runners in the order in which they are first seen. */
  nameOf(object) {
    if (!this.names.has(object)) this.names.set(object, this.names.size)
    return this.names.get(object)
  }

  note(...parts) {
    const withoutDates = (name, value) => (name === "deletedAt" ? !!value : value)
    this.trace.push(JSON.stringify(parts, withoutDates))
  }

  /** Notes how a call ends, and lets the program's next top-level step wait for that. */
  watch(label, promise) {
    this.pending.push(
      promise.then(
        (result) => this.note(label, result),
        (error) => this.note(label, error.name, error.message),
      ),
    )
    return promise
  }

  async block(steps, manager) {
    for (const step of steps) await this.watch(step.label, this.step(step, manager))
  }

  async step({ kind, label, steps, branches, ...more }, manager) {
    if (kind in calls) return calls[kind](manager, label)
    if (kind in treeCalls) {
      // Whether it fails or not, it must make no difference to the other entities.
      if (this.hasPackage)
        await treeCalls[kind](manager.getRepository(Node), label).catch((error) => {
          if (error.code === "LOCK_TIMEOUT" || error instanceof TypeError) this.trouble = error
        })
      return
    }
    switch (kind) {
      case "transaction":
        return manager
          .transaction(more.level, (inner) => {
            this.note(label, this.nameOf(inner))
            return this.block(steps, (this.stale = inner))
          })
          .catch(unlessCommitWasRefused)
      case "try":
        return this.block(steps, manager).catch(() => "caught")
      case "forget":
        return void this.watch(label, this.block(steps, manager))
      case "stale":
        return this.stale?.queryRunner.isReleased && this.block(steps, this.stale)
      case "runner":
        return this.onRunner(steps, more)
      default:
        return void (await Promise[kind](branches.map((each) => this.block(each, manager))))
    }
  }

  async onRunner(steps, { begin, end }) {
    const runner = this.source.createQueryRunner()
    const finish = (how) =>
      begin === "sql" ? runner.query(how.toUpperCase()) : begin && runner[`${how}Transaction`]()
    try {
      await (begin === "sql" ? runner.query("BEGIN") : begin && runner.startTransaction())
      await this.block(steps, (this.stale = runner.manager))
      await finish(end).catch((error) => (unlessCommitWasRefused(error), finish("rollback")))
    } catch (error) {
      await finish("rollback")
      throw error
    } finally {
      await runner.release()
    }
  }

  subscriber(hooks) {
    const insert = (manager, label) => manager.insert(Audit, { label })
    const actions = {
      look() {},
      tick: async () => await await null,
      read: ({ queryRunner }) => queryRunner.query("SELECT 1 AS hook").catch(() => {}),
      write: ({ manager }, name) => insert(manager, name),
      save: ({ manager }, name) => manager.save(Audit, { label: name }),
      nest: ({ manager }, name) => manager.transaction((inner) => insert(inner, name)),
      forget: ({ manager }, name) => void this.watch(name, insert(manager, name)),
      throw: () => (this.trace.length % 3 ? undefined : Promise.reject(new Error("hook"))),
    }
    const hook =
      (name) =>
      (...args) => {
        const event = args.at(-1)
        if (/^(audit|node)$/.test(event.metadata?.name) || /hook|SELECT 0/.test(event.query)) return
        const { manager, queryRunner } = event
        this.note(
          name,
          this.nameOf(manager),
          this.nameOf(queryRunner),
          queryRunner.isTransactionActive,
        )
        // It would wait for itself in the wrapper.
        if (event.query && this.wrapper === "serial") return
        return actions[hooks[name]](event, name)
      }
    return Object.fromEntries(Object.keys(hooks).map((name) => [name, hook(name)]))
  }

  async run(options, { steps, hooks, wrapper }) {
    const logQuery = (text, values, runner) => this.note(this.nameOf(runner), text, values)
    const logger = { logQuery, logQueryError() {}, log() {} }
    // With one connection, all that happens has one order.
    const source = new DataSource({ ...options, entities, logger, poolSize: 1 })
    this.source = await source.initialize()
    Object.assign(this, { wrapper, trace: [], names: new Map() })
    source.subscribers.push(this.subscriber(hooks), {
      afterInsert: ({ entity }) =>
        entity.name === "refused" ? Promise.reject(new Error("no")) : undefined,
    })
    const create = source.createQueryRunner.bind(source)
    const wrapped = this.runners
    source.createQueryRunner = (mode) => {
      const runner = create(mode)
      if (wrapper && !wrapped.has(runner))
        runner.query = wrappers[wrapper](runner.query.bind(runner))
      wrapped.add(runner)
      return runner
    }
    try {
      for (const step of steps) {
        this.watch(step.label, this.step(step, source.manager))
        await this.inTime(this.settle())
      }
    } catch (error) {
      // TypeORM loses the connection of a runner that is released while it connects.
      if (this.lostRunners().length === 0) throw error
      this.note("The pool has lost its connection")
      this.note = () => {}
    } finally {
      // `destroy` would try to release them for ever.
      for (const runner of this.lostRunners()) runner.isReleased = false
      await this.inTime(source.destroy())
    }
    if (this.trouble) throw this.trouble
  }

  lostRunners() {
    const { connectedQueryRunners, pool } = this.source.driver
    if (!pool) return connectedQueryRunners?.filter(({ isReleased }) => isReleased) ?? []
    const connected = [...this.runners].filter(({ databaseConnection }) => databaseConnection)
    const isLost =
      pool._freeConnections.length === 0 && connected.every(({ isReleased }) => isReleased)
    return isLost ? connected : []
  }

  async settle() {
    while (this.pending.length > 0) await this.pending.shift()
  }

  inTime(promise) {
    let timer
    const limit = new Promise((_, reject) => {
      const fail = () => reject(new Error(`It hangs after:\n${this.trace.slice(-8).join("\n")}`))
      const deadline = Date.now() + 10_000
      timer = setInterval(
        () => (Date.now() > deadline || this.lostRunners().length > 0) && fail(),
        500,
      )
    })
    return Promise.race([promise, limit]).finally(() => clearInterval(timer))
  }
}

let hasPackage = false
let observer

serve({
  async start({ options, withPackage }) {
    hasPackage = withPackage
    if (withPackage) require("../../../dist").NestedSet()(Node)
    observer = await new DataSource({ ...options, entities, synchronize: withPackage }).initialize()
  },

  async run({ options, program }) {
    await reset()
    const run = new Run(hasPackage)
    await run.run(options, program)
    const rows = {}
    for (const table of ["item", "audit", "owner", "node"])
      rows[table] = await observer.query(`SELECT * FROM ${table} ORDER BY id`)
    const loaded = Object.keys(require.cache).some((path) =>
      path.endsWith("dist/setup/decorator.js"),
    )
    return { trace: run.trace, rows, loaded }
  },
})

async function reset() {
  const { type } = observer.options
  const parent = observer.driver.escape("parentId")
  await observer.query(`UPDATE node SET ${parent} = NULL`)
  for (const table of ["node", "owner", "audit", "item"]) {
    await observer.query(`DELETE FROM ${table}`)
    if (type === "postgres") await observer.query(`SELECT setval('${table}_id_seq', 1, false)`)
    else if (/sqlite/.test(type))
      await observer.query("DELETE FROM sqlite_sequence WHERE name = ?", [table])
    else await observer.query(`ALTER TABLE ${table} AUTO_INCREMENT = 1`)
  }
  await observer.manager.insert(Item, { label: "first" })
  if (!hasPackage) return
  await observer.manager.insert(Node, { name: "R" })
  await observer.manager.insert(Node, { name: "A", parent: root })
}
