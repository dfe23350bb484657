// A writer in a process of its own, on the built package. Each message is one job.
const { serve } = require("../support/use-typeorm.cjs")
const { DataSource, EntitySchema } = require("typeorm")
const { NestedSet } = require("../../dist")

let dataSource

const jobs = {
  async connect({ options, numbering }) {
    const schema = new EntitySchema({
      name: "node",
      columns: { id: { type: Number, primary: true, generated: true }, name: { type: String } },
      relations: { parent: { type: "many-to-one", target: "node" } },
    })
    NestedSet({ numbering })(schema)
    dataSource = await new DataSource({ ...options, entities: [schema] }).initialize()
  },
  async add({ names, parent }) {
    for (const name of names) await dataSource.manager.save("node", { name, parent })
  },
  /** Answers when a move has written everything but has not been committed, and stays there. */
  stallInMove: ({ id, parent }) =>
    new Promise((answer, fail) => {
      dataSource.subscribers.push({ beforeTransactionCommit: () => new Promise(() => answer()) })
      dataSource.manager.save("node", { id, parent }).catch(fail)
    }),
  disconnect: async () => void (await dataSource.destroy()),
}

serve(jobs)
