import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { DataSource } from "typeorm"
import { getNestedSetRepository } from "typeorm-nested-set"
import { exportTree } from "typeorm-nested-set/io"
import { exercise } from "../support/exercise"
import { defineNode, expectCode } from "../support/fixtures"
import { parse } from "../support/notation"
import { checkStoredTree } from "../support/stored-tree"

describe.each(["sparse", "dense"] as const)("sql.js with autoSave, %s", (numbering) => {
  const layout = { table: "node", numbering }
  const Node = defineNode({ numbering })
  let location: string
  let source: DataSource
  const tree = () => getNestedSetRepository<any>(source, Node)

  async function savedTree(from: object = { location }) {
    const saved = await new DataSource({ type: "sqljs", ...from }).initialize()
    return checkStoredTree(saved, layout).finally(() => saved.destroy())
  }

  beforeEach(async () => {
    location = join(mkdtempSync(join(tmpdir(), "nested-set-")), "tree.sqlite")
    const options = { location, autoSave: true, synchronize: true, entities: [Node] }
    source = await new DataSource({ type: "sqljs", ...options }).initialize()
  })
  afterEach(async () => {
    await source.destroy()
    rmSync(join(location, ".."), { recursive: true })
  })

  test("takes each kind of write and read", async () => {
    await exercise(tree(), layout)
    expect(await savedTree()).toBe("A > [F > [G], B], C")
    expect(await exportTree(tree(), { format: "sql" })).toMatch(/INSERT INTO "node"/)
  })

  test("has saved each write when it resolves, with or without a transaction", async () => {
    const R = await tree().save({ name: "R" })
    const A = await tree().save({ name: "A", parent: R }, { transaction: false })
    expect(await savedTree()).toBe("R > [A]")
    await tree().update(A.id, { name: "B" })
    expect(await savedTree()).toBe("R > [B]")
    await tree().save({ id: A.id, name: "C" }, { transaction: false })
    expect(await savedTree()).toBe("R > [C]")
    await tree().delete(A.id)
    expect(await savedTree()).toBe("R")
  })

  test("saves only whole trees while writes and reads run side by side", async () => {
    const [R] = await tree().insertTree(parse("R > [A > [X]]"))
    const copies: Uint8Array[] = []
    source.setOptions({ autoSaveCallback: (copy: Uint8Array) => void copies.push(copy) } as any)
    Object.assign(source.driver, { options: source.options })
    await Promise.all(
      [1, 2, 3].flatMap(() => [
        tree().insertAt({ name: "N" }, { parent: R, index: 0 }),
        tree().find(),
        source.query("PRAGMA user_version = 1"),
      ]),
    )
    const saved = await Promise.all(copies.map((database) => savedTree({ database })))
    expect(saved.at(-1)).toBe("R > [N, N, N, A > [X]]")
  })

  test("refuses a missing parent, though saving has turned the foreign keys off", async () => {
    await tree().save({ name: "R" })
    await expectCode(tree().save({ name: "A", parent: { id: 99 } }), "NODE_NOT_FOUND")
    expect(await savedTree()).toBe("R")
  })

  test("gives each row of an INSERT its own key", async () => {
    const rows: any[] = [{ name: "A" }, { name: "B" }, { name: "C" }]
    await tree().insert(rows)
    await tree().save(rows.map(({ id, name }) => ({ name: `${name}1`, parent: { id } })))
    expect(await savedTree()).toBe("A > [A1], B > [B1], C > [C1]")
  })

  test("is not exported in the middle of a write", async () => {
    const { sqljsManager } = source
    const outcomes: unknown[] = []
    source.subscribers.push({
      async afterInsert() {
        outcomes.push(await sqljsManager.saveDatabase().catch(({ code }) => code))
        expect(() => sqljsManager.exportDatabase()).toThrow(/would roll back/)
      },
    })
    const copy = `${location}.copy`
    await Promise.all([tree().save([{ name: "A" }]), sqljsManager.saveDatabase(copy)])
    expect([outcomes, await savedTree({ location: copy })]).toEqual([["UNSAFE_WRITE"], "A"])
  })
})
