import { readFileSync } from "node:fs"
import { describeDatabases } from "../support/databases"
import { openTree } from "../support/fixtures"
import { dataSourceFile, runsSharedTests, useProject } from "./project"

const project = useProject()
const csv = "ID;Parent ID;Title;Note\r\n2;1;Kites;new\r\n1;;Toys;\r\n"

describeDatabases("import and export", (db) => {
  async function open(text: string, scope?: string) {
    const fixture = await openTree(db, { scope }, text)
    project().write({ "db.js": dataSourceFile(db.options(), { scope }), "toys.csv": csv })
    return fixture
  }

  it("loads a file at a position, and writes the tree out", async () => {
    const { nodes, expectTree } = await open("A > [B]")
    const load = `import -d db.js toys.csv --columns Title=name --before ${nodes.B.id}`
    expect(await project().output(load)).toBe(
      "Node: imported 2 nodes (1 root, 2 levels) from csv.\nColumns: Title as name\nIgnored: Note\n",
    )
    await expectTree("A > [Toys > [Kites], B]")
    expect(await project().output("export -d db.js -f paths --depth 1")).toBe(
      "A\nA > Toys\nA > B\n",
    )
  })

  if (!runsSharedTests(db.database)) return

  it("copies a scope through a file, and reads standard input", async () => {
    const { expectTree } = await open("", "menu")
    const piped = await project().run("import -d db.js - --scope menu=a", { input: "A\n  B\n" })
    expect(piped.code).toBe(0)
    expect(await project().json("export -d db.js a.json --scope menu=a")).toEqual({
      ...{ exit: 0, entity: "Node", file: "a.json", format: "json", count: 2 },
    })
    expect(await project().json("import -d db.js a.json --scope menu=b")).toMatchObject({
      ...{ exit: 0, count: 2, roots: [3], dryRun: false },
    })
    await expectTree("A > [B] | A > [B]")
  })

  it("writes nothing in a dry run or for a bad file", async () => {
    const { expectTree } = await open("A")
    project().write({ "loop.csv": "id,parent,name\n1,,X\n2,2,Y\n" })
    expect(await project().json("import -d db.js loop.csv")).toEqual({
      exit: 2,
      error: {
        code: "INVALID_INPUT",
        line: 3,
        message: expect.stringContaining("pass --self-parents root"),
      },
    })
    const dryRun = "import -d db.js loop.csv --self-parents root --dry-run"
    expect(await project().output(dryRun)).toMatch(/would import 2 nodes \(2 roots/)
    await expectTree("A")
  })
})

describe("convert", () => {
  it("needs no data source", async () => {
    project().write({ "toys.csv": csv })
    await project().output("convert toys.csv toys.txt --to-separator /")
    expect(readFileSync(project().path("toys.txt"), "utf8")).toBe("Toys\nToys / Kites\n")
    expect(
      await project().run("convert - --to outline --indent \\t", { input: "A > B" }),
    ).toMatchObject({
      code: 0,
      stdout: "A\n\tB\n",
    })
  })

  it.each([
    ["--code-column nr", "nr,name\n11,A\n111,B", "A\n  B\n"],
    ["--parent-path-column in", "name,in\nA,A", "A\n  A\n"],
    ["--children-keys tags", '{"name":"A","tags":["B"]}', "A\n  B\n"],
    ["--no-comments", "# A\n- B", "A\n  B\n"],
  ])("takes %s", async (flag, input, stdout) => {
    const result = await project().run(`convert - --to outline ${flag}`, { input })
    expect(result).toMatchObject({ code: 0, stdout, stderr: "" })
  })

  it("warns of what it skips, and names the flag that reads it", async () => {
    const { stderr } = await project().run("convert -", { input: "A\n# of legs" })
    expect(stderr).toMatch(/^warning: Line 2: Skipped as a comment.* pass --no-comments/)
  })

  it("reports a missing file, and input beyond a limit", async () => {
    expect(await project().json("convert absent.csv")).toMatchObject({
      exit: 3,
      error: { code: "FAILED", message: expect.stringContaining("absent.csv") },
    })
    const tooLong = await project().run("convert - --limits bytes=3", { input: "A > B" })
    expect(tooLong).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("bytes") })
  })
})
