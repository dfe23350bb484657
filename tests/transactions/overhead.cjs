// What the built package costs a process, measured where nothing else hooks promises or counts calls.
const { executionAsyncId } = require("node:async_hooks")
const { Session } = require("node:inspector/promises")
const { serve } = require("../support/use-typeorm.cjs")

const inspector = new Session()
inspector.connect()
// Functions are counted only if they are compiled after this.
void inspector.post("Profiler.enable")
void inspector.post("Profiler.startPreciseCoverage", { callCount: true })

const { DataSource, EntitySchema } = require("typeorm")
const { NestedSet } = require("../../dist")
const { createLookup } = require("../../dist/lookup")

const columns = { id: { type: Number, primary: true, generated: true }, name: { type: String } }
const Plain = new EntitySchema({ name: "plain", columns })
const Node = new EntitySchema({
  name: "node",
  columns,
  relations: { parent: { type: "many-to-one", target: "node" } },
})
NestedSet()(Node)

async function withSource(options, work) {
  const all = { ...options, entities: [Node, Plain], dropSchema: true, synchronize: true }
  const source = await new DataSource(all).initialize()
  return work(source).finally(() => source.destroy())
}

async function callsSinceLastAsked() {
  const { result } = await inspector.post("Profiler.takePreciseCoverage")
  return result
    .filter(({ url }) => url.includes("/dist/") && !url.includes("node_modules"))
    .flatMap(({ functions }) => functions)
    .reduce((sum, { ranges }) => sum + ranges[0].count, 0)
}

serve({
  tracksPromisesAfterUse: ({ options }) =>
    withSource(options, async (source) => {
      source.subscribers.push({
        beforeQuery() {},
        afterLoad() {},
        beforeInsert: ({ manager }) => manager.query("SELECT 1"),
      })
      await createLookup(source.getRepository(Plain)).all()
      await source.manager.save(Node, { name: "A" })
      await source.transaction((manager) => manager.getRepository(Node).findRoots())
      await source.transaction((manager) => manager.save(Node, { name: null })).catch(() => {})
      await new Promise(setImmediate)
      await 0
      const id = executionAsyncId()
      await 0
      return id !== executionAsyncId()
    }),

  functionsPerStatement({ options }) {
    let statements = 0
    const logger = { logQuery: () => statements++, logSchemaBuild() {}, logQueryError() {} }
    const counts = {}
    const measure = async (where, manager) => {
      const calls = {
        insert: () => manager.insert(Plain, { name: "a" }),
        update: () => manager.update(Plain, 1, { name: "b" }),
        save: () => manager.save(Plain, { name: "c" }),
        change: () => manager.save(Plain, { id: 1, name: `${statements}` }),
        find: () => manager.find(Plain),
        query: () => manager.query("SELECT 1"),
      }
      for (const [name, call] of Object.entries(calls)) {
        await call()
        await callsSinceLastAsked()
        const before = statements
        await call()
        counts[`${name} ${where}`] = (await callsSinceLastAsked()) / (statements - before)
      }
    }
    return withSource({ ...options, logger }, async (source) => {
      await measure("alone", source.manager)
      await source.transaction(async (manager) => {
        await measure("in a transaction", manager)
        await manager.save(Node, { name: "A" })
        await measure("after a tree write", manager)
      })
      return counts
    })
  },
})
