import { EntitySchema } from "typeorm"
import { describeTrees } from "../support/databases"
import { expectCode } from "../support/fixtures"
import { openPaths } from "./support"

const Link = new EntitySchema<any>({
  name: "link",
  columns: { nodeId: { type: "int", primary: true } },
})

describeTrees("paths inside a batch", (db, numbering) => {
  async function open() {
    const fixture = await openPaths(db, numbering, "a > [x], b > [x]", {
      softDelete: true,
      columns: { note: { type: "varchar", nullable: true } },
      otherEntities: [Link],
    })
    const [a, b, ax, bx] = await Promise.all(
      ["a", "b", "a/x", "b/x"].map(async (url) => (await fixture.at(url)).id),
    )
    return { ...fixture, a, b, ax, bx }
  }

  test("a write's condition and values go by the current ones", async () => {
    const { tree, a, b, ax, bx, expectPaths } = await open()
    await tree.manager.insert(Link, [{ nodeId: ax }, { nodeId: bx }])
    await tree.batch(async (batch) => {
      await batch.update(a, { name: "c" })
      expect((await batch.update({ url: "c/x" }, { note: "n" })).affected).toBe(1)
      await batch.update(a, { name: "d" })
      await batch.update(ax, { note: () => "url" })
      await batch.update(a, { name: "e" })
      await batch.manager
        .createQueryBuilder()
        .delete()
        .from(Link)
        .where("nodeId IN (SELECT id FROM node WHERE url = 'e/x')")
        .execute()
      await batch.update(a, { name: "old" })
      await batch.update(b, { name: "a" })
      await batch.delete({ url: "a/x" })
    })
    await expectPaths("old", "old/x", "a")
    expect((await tree.findOneByOrFail({ id: ax })).note).toBe("d/x")
    expect(await tree.manager.find(Link)).toEqual([{ nodeId: bx }])
  })

  test("finds see the current ones, also side by side and in hooks", async () => {
    const { dataSource, tree, Node, a, b } = await open()
    const seen: unknown[] = []
    dataSource.subscribers.push({
      beforeRemove: async ({ manager }) => seen.push(await manager.countBy(Node, { url: "f/n" })),
    })
    await tree.batch(async (batch) => {
      const { id } = await batch.save({ name: "n", parent: { id: a } })
      seen.push((await batch.findOneByOrFail({ id })).url)
      await batch.update(a, { name: "c" })
      seen.push(await batch.manager.countBy(Node, { url: "c/n" }))
      await batch.update(a, { name: "d" })
      seen.push(await batch.createQueryBuilder("n").where("n.url LIKE 'd/%'").getCount())
      await batch.update(a, { name: "e" })
      const find = () => batch.countBy({ url: "e/n" })
      seen.push((await Promise.all([batch.findRoots(), find(), find()])).slice(1))
      await batch.update(a, { name: "f" })
      await batch.delete(b)
    })
    expect(seen).toEqual(["a/n", 1, 2, [1, 1], 1])
  })

  test("statements that use none leave them for the end", async () => {
    const { tree, a } = await open()
    const sent = await db.statements(() =>
      tree.batch(async (batch) => {
        for (const name of ["c", "d", "e"]) {
          await batch.update(a, { name })
          await batch.save({ id: a, note: name })
          await batch.countBy({ name })
        }
      }),
    )
    expect(sent.filter((text) => /^UPDATE.*url/s.test(text))).toHaveLength(1)
  })

  test("in the middle of a swap a key finds its row, and afterwards a path does", async () => {
    const { tree, a, b, ax, bx, expectPaths } = await open()
    const found = await tree.batch(async (batch) => {
      await batch.update(a, { name: "b" })
      const { name } = await batch.findOneByOrFail({ id: a })
      await batch.update(b, { name: "a" })
      const [below] = await batch.findDescendants(a, { where: { url: "b/x" } })
      await batch.update(bx, { name: "y" })
      const { url } = await batch.findOneByOrFail({ id: bx })
      await batch.delete({ url: "b/x" })
      return [name, below.id, url]
    })
    expect(found).toEqual(["b", ax, "a/y"])
    await expectPaths("b", "a", "a/y")
  })

  test("in the middle of a swap a condition on the path is refused", async () => {
    const { tree, a, b, expectPaths } = await open()
    const calls: ((batch: typeof tree) => Promise<unknown>)[] = [
      (batch) => batch.delete({ url: "b/x" }),
      (batch) => batch.findOneBy({ url: "b/x" }),
      (batch) => batch.findRoots({ where: { url: "b" } }),
      (batch) => batch.upsert({ name: "b", note: "n" }, ["url"]),
    ]
    for (const call of calls) {
      const swap = tree.batch(async (batch) => {
        await batch.update(a, { name: "b" })
        await call(batch)
        await batch.update(b, { name: "a" })
      })
      await expectCode(swap, "UNSAFE_WRITE")
    }
    await expectPaths("a", "a/x", "b", "b/x")
  })

  test("a swap outlives an inner transaction that is rolled back", async () => {
    const { tree, Node, a, b, expectPaths } = await open()
    await tree.batch(async (batch) => {
      await batch.update(a, { name: "b" })
      await batch.findRoots()
      await batch.update(b, { name: "a" })
      const failing = batch.manager.transaction(async (manager) => {
        await manager.countBy(Node, { url: "a/x" })
        throw new Error("Refused")
      })
      await expect(failing).rejects.toThrow("Refused")
    })
    await expectPaths("b", "b/x", "a", "a/x")
  })
})
