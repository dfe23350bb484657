import { isDeepStrictEqual } from "node:util"
import { describeDatabases } from "../support/databases"
import { openTree, type NodeOptions } from "../support/fixtures"
import { readRows } from "../support/stored-tree"
import { dataSourceFile, runsSharedTests, useProject } from "./project"

const project = useProject()

describeDatabases("the command", (db) => {
  async function open(text: string, options: NodeOptions = {}) {
    const fixture = await openTree(db, options, text)
    const { scope, uniqueAmongSiblings } = options
    project().write({ "db.js": dataSourceFile(db.options(), { scope, uniqueAmongSiblings }) })
    const setParent = (name: string, id: number) => {
      const column = fixture.dataSource.driver.escape("parentId")
      return fixture.dataSource.query(`UPDATE node SET ${column} = ${id} WHERE name = '${name}'`)
    }
    return { ...fixture, setParent }
  }
  const withoutForeignKey = { parentRelation: { createForeignKeyConstraints: false } }

  it("prints and counts scopes and subtrees", async () => {
    const { tree, nodes, plant } = await open("", { scope: "menu" })
    const top = await tree.save({ name: "Top", menu: "main" })
    await plant("A > [B, C, D], E", { parent: top })
    await tree.save({ name: "Loose\x1b[2J", menu: "side" })

    expect(await project().output("print -d db.js --depth 1")).toBe(
      "# menu=main\nTop\n├── A\n└── E\n# menu=side\nLoose\\u001b[2J\n",
    )
    expect(await project().json(`print -d db.js --node ${nodes.E.id}`)).toEqual({
      exit: 0,
      entity: "Node",
      nodes: [{ key: nodes.E.id, label: "E", level: 0 }],
    })
    expect(await project().json("stats -d db.js --scope menu=main")).toEqual({
      ...{ exit: 0, entity: "Node", table: "node", numbering: "sparse", scopes: 1, nodes: 6 },
      ...{ roots: 1, leaves: 4, levels: 3, mostChildren: 3, nodesPerLevel: [1, 2, 3] },
    })
  })

  it("finds damage and mends it", async () => {
    const { dataSource, nodes, setParent, expectTree } = await open(
      "A > [B, C, D], E",
      withoutForeignKey,
    )
    await setParent("B", nodes.E.id)
    await setParent("C", 999)
    const damaged = await readRows(dataSource, "node")

    expect(await project().json("verify -d db.js")).toMatchObject({
      exit: 1,
      ok: false,
      problems: [
        { kind: "orphan", ids: [nodes.C.id] },
        { kind: "wrong-parent", ids: [nodes.B.id] },
      ],
    })
    const mend = `rebuild -d db.js --orphans-to ${nodes.E.id} --order-by name:desc`
    const report = await project().output(mend)
    const kept = (await readRows(dataSource, "node")).filter((row) =>
      damaged.some((old) => isDeepStrictEqual(old, row)),
    )
    expect(report).toBe(`Node: changed ${5 - kept.length} of 5 rows.\n`)
    await expectTree("E > [C, B], A > [D]")
  })

  if (!runsSharedTests(db.database)) return

  it("checks the entity's rules only with --rules", async () => {
    const { dataSource, nodes } = await open("A > [B, C]", { uniqueAmongSiblings: "name" })
    await dataSource.query("UPDATE node SET name = 'B' WHERE name = 'C'")
    expect(await project().json("verify -d db.js")).toMatchObject({ exit: 0, ok: true })
    expect(await project().json("verify -d db.js --rules")).toMatchObject({
      exit: 1,
      problems: [
        { kind: "duplicate-sibling", ids: expect.arrayContaining([nodes.B.id, nodes.C.id]) },
      ],
    })
  })

  it("takes the other options of rebuild", async () => {
    const { dataSource, nodes, setParent, expectTree } = await open(
      "A > [B > [Z, Y], C]",
      withoutForeignKey,
    )
    await setParent("C", 999)
    const damaged = await readRows(dataSource, "node")
    expect(await project().json("rebuild -d db.js")).toEqual({
      exit: 1,
      error: {
        code: "BROKEN_TREE",
        message: expect.stringContaining("pass --make-roots"),
        problems: [expect.objectContaining({ kind: "orphan", ids: [nodes.C.id] })],
      },
    })
    expect(await project().json("rebuild -d db.js --make-roots --dry-run")).toMatchObject({
      exit: 0,
      dryRun: true,
      changed: expect.arrayContaining([nodes.C.id]),
    })
    expect(await readRows(dataSource, "node")).toEqual(damaged)

    await project().output("rebuild -d db.js --from bounds")
    await project().output(`rebuild -d db.js --node ${nodes.B.id} --order-by name`)
    await expectTree("A > [B > [Y, Z], C]")
    expect(await project().output("verify -d db.js")).toBe("Node: no problems.\n")
  })

  it("draws other formats, and counts for people", async () => {
    await open("A > [B]")
    expect(await project().output("print -d db.js -f html --keys")).toBe(
      "<ul><li>A [1]<ul><li>B [2]</li></ul></li></ul>\n",
    )
    expect(await project().output("stats -d db.js")).toMatch(/^nodes +2\nroots +1\nleaves +1$/m)
  })

  it("keeps its exit code and stays quiet when the reader goes away", async () => {
    const { setParent } = await open("A > [B]", withoutForeignKey)
    const run = (args: string) => project().run(args, { stopsReading: true })
    expect(await run("print -d db.js")).toEqual({ code: 0, stdout: "", stderr: "" })
    await setParent("B", 999)
    expect(await run("verify -d db.js")).toEqual({ code: 1, stdout: "", stderr: "" })
  })

  it.each([
    ["print -d db.js --node 999", 2, "NODE_NOT_FOUND", "999"],
    ["print -d db.js --scope menu=main", 2, "INVALID_INPUT", "not a scope"],
    ["print -d db.js --depth two", 2, "USAGE", "whole number"],
    ["rebuild -d db.js --dryrun", 2, "USAGE", "--dry-run"],
    ["print -d db.js --label parent", 2, "USAGE", "another --label"],
    ["verify", 2, "USAGE", "-d <file>"],
  ])("refuses %s", async (args, exit, code, hint) => {
    await open("A")
    expect(await project().json(args)).toEqual({
      exit,
      error: { code, message: expect.stringContaining(hint) },
    })
  })

  it("has help with examples and exit codes", async () => {
    expect(await project().output("--help")).toMatch(/Examples:.*Exit codes:/s)
    expect(await project().output("help rebuild")).toMatch(/--dry-run.*--data-source.*Examples:/s)
  })
})
