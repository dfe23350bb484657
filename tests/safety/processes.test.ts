import { join } from "node:path"
import { Child } from "../support/child"
import { describeTrees } from "../support/databases"
import { numbered, useTree } from "../support/shared-tree"

const start = () => new Child(join(__dirname, "writer-process.cjs"))

// The suites share the processes, which are slow to start.
const writers: Child[] = []
afterAll(() => Promise.all(writers.map((writer) => writer.kill())))

describeTrees("processes", (db, numbering) => {
  const t = useTree(db, { numbering }, "R > [A > [X], B]")
  const connect = (writer: Child) => writer.ask("connect", { options: db.options(), numbering })

  test("four add 50 children each", async () => {
    while (writers.length < 4) writers.push(start())
    const lists = writers.map((_, index) => numbered(`w${index}-`, 50))
    await Promise.all(writers.map(connect))
    await Promise.all(
      writers.map(async (writer, index) => {
        const parent = { id: t.nodes[index % 2 ? "A" : "B"].id }
        await writer.ask("add", { names: lists[index], parent })
        await writer.ask("disconnect")
      }),
    )
    const stored = await t.stored()
    const inTreeOrder = lists.map((_, index) => stored.match(new RegExp(`w${index}-\\d+`, "g")))
    expect(inTreeOrder).toEqual(lists)
    expect(await t.tree.countChildren(t.nodes.B)).toBe(100)
  })

  test("one is killed in mid-transaction, and the next writer proceeds", async () => {
    const { A, B } = t.nodes
    const writer = writers.pop() ?? start()
    try {
      await connect(writer)
      await writer.ask("stallInMove", { id: A.id, parent: { id: B.id } })
    } finally {
      await writer.kill()
    }
    await t.tree.save({ name: "N", parent: B })
    await t.expectTree("R > [A > [X], B > [N]]")
  })
})
