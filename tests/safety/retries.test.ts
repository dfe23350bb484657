import { isRetryable, NestedSetError } from "typeorm-nested-set"
import { describeTrees } from "../support/databases"
import { expectCode } from "../support/fixtures"
import { Note, notes } from "../support/note"
import { useTree } from "../support/shared-tree"

const initial = "R > [A > [X], B]"

describeTrees("retries", (db, numbering) => {
  const t = useTree(
    db,
    {
      numbering,
      retries: 3,
      columns: { hits: { type: "integer", default: 0 } },
      childrenRelation: { cascade: true },
      otherEntities: [Note],
    },
    initial,
  )

  /** Makes an event fail with a conflict so many times, and counts how often it fires. */
  function conflictAt(event: string, times: number) {
    const seen = { count: 0 }
    t.subscribe({
      [event]() {
        if (++seen.count <= times) throw new NestedSetError("WRITE_CONFLICT", "conflict")
      },
    })
    return seen
  }

  test("a save that is run again stores each entity once, under the key that it shows", async () => {
    const commits = conflictAt("beforeTransactionCommit", 3)
    const top = t.tree.create({ name: "N", parent: t.nodes.B, children: [{ name: "O" }] })
    await t.tree.save(top)
    expect(commits.count).toBe(4)
    await t.expectTree("R > [A > [X], B > [N > [O]]]")
    expect(await t.tree.findParent(top.children[0])).toMatchObject({ id: top.id, name: "N" })
  })

  test("a remove that is run again still knows its keys", async () => {
    conflictAt("beforeTransactionCommit", 1)
    await t.tree.remove(t.nodes.A)
    expect(t.nodes.A.id).toBeUndefined()
    await t.expectTree("R > [B]")
  })

  test("the retries are bounded, and leave the entities as they were given", async () => {
    const commits = conflictAt("beforeTransactionCommit", 12)
    const [saved, inserted, removed] = [{ name: "N" }, { name: "O" }, { id: t.nodes.A.id }]
    await expectCode(t.tree.save(saved), "WRITE_CONFLICT")
    await expectCode(t.tree.insert(inserted), "WRITE_CONFLICT")
    await expectCode(t.tree.remove(removed), "WRITE_CONFLICT")
    expect(commits.count).toBe(12)
    expect([saved, inserted, removed]).toEqual([{ name: "N" }, { name: "O" }, { id: t.nodes.A.id }])
    await t.expectTree(initial)
    await t.tree.save(saved)
    await t.expectTree(`${initial}, N`)
  })

  test("the caller's transaction is not retried", async () => {
    const inserts = conflictAt("afterInsert", 1)
    const attempt = t.dataSource.transaction((manager) => manager.save(t.Node, { name: "N" }))
    expect(isRetryable(await attempt.catch((error) => error))).toBe(true)
    expect(inserts.count).toBe(1)
    await t.expectTree(initial)
  })

  test("what a hook wrote in a failed attempt is not there twice", async () => {
    t.subscribe({
      listenTo: () => t.Node,
      beforeInsert: ({ manager }) => manager.insert(Note, { text: "added" }),
    })
    conflictAt("beforeTransactionCommit", 2)
    await t.tree.insert({ name: "N" })
    expect(await notes(t.dataSource)).toEqual(["added"])
    await t.expectTree(`${initial}, N`)
  })

  test("a write that has been committed is never run again", async () => {
    const { id } = t.nodes.A
    conflictAt("afterUpdate", 1)
    await expectCode(t.tree.increment({ id }, "hits", 1), "WRITE_CONFLICT")
    expect((await t.tree.findOneByOrFail({ id })).hits).toBe(1)
    conflictAt("afterTransactionCommit", 1)
    await expectCode(t.tree.save({ name: "N" }), "WRITE_CONFLICT")
    await t.expectTree(`${initial}, N`)
  })
})
