// Type-checks and runs the `ts` blocks of the docs and the doc comments, against the built
// package. Each runs in an empty folder, with what docs-fixture.ts gives and the exports of
// typeorm and typeorm-nested-set in scope. A line `expression // => value` is asserted.
// A block fenced as `ts no-run` is only type-checked. Arguments narrow it to some files.
// The pages that stand alone, without the fixture, are left to check-tutorials.ts.
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { basename, join, resolve } from "node:path"
import ts from "typescript"
import { readExamples, showsRegions, toModule, type Example } from "./docs-examples"
import { tutorials } from "./tutorial-steps"

const root = resolve(__dirname, "..")
const fixtureFile = "scripts/docs-fixture.ts"
const fixturePage = "docs/examples.md"
const compilerOptions: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.Node16,
  strict: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  skipLibCheck: true,
  types: ["node"],
}

function filesIn(folder: string, ending: string): string[] {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" })
  return names.filter((name) => name.endsWith(ending)).map((name) => join(folder, name))
}

function implicitImports(): Map<string, string[]> {
  const modules = {
    "typeorm-nested-set": "dist/index.d.ts",
    typeorm: "node_modules/typeorm/index.d.ts",
  }
  const program = ts.createProgram(Object.values(modules), compilerOptions)
  const checker = program.getTypeChecker()
  const exportsOf = (file: string): string[] =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!)
      .map(({ name }) => name)
  return new Map([
    ["./docs-fixture", ["Category", "Product", "MenuItem"]],
    ...Object.entries(modules).map(([name, file]): [string, string[]] => [name, exportsOf(file)]),
  ])
}

function compile(examples: Example[], folder: string): string[] {
  const implicit = implicitImports()
  copyFileSync(fixtureFile, join(folder, "docs-fixture.ts"))
  const files = examples.map((example, index) => {
    const file = join(folder, `${index}.ts`)
    writeFileSync(file, toModule(example, implicit))
    return file
  })
  const program = ts.createProgram([...files, join(folder, "docs-fixture.ts")], compilerOptions)
  program.emit()
  return ts.getPreEmitDiagnostics(program).map(({ file, messageText }) => {
    const source = examples[parseInt(basename(file?.fileName ?? ""))]?.source ?? file?.fileName
    return `${source}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`
  })
}

async function run(examples: Example[], folder: string): Promise<string[]> {
  const failures: string[] = []
  const { openFixture } = await import(join(folder, "docs-fixture.js"))
  const { log } = console
  for (const [index, { source, isRun }] of examples.entries()) {
    if (!isRun) continue
    const scratch = mkdtempSync(join(tmpdir(), "nested-set-docs-"))
    const fixture = await openFixture()
    process.chdir(scratch)
    console.log = () => {}
    try {
      await (await import(join(folder, `${index}.js`))).run(fixture)
    } catch (error) {
      failures.push(`${source}: ${error}`)
    } finally {
      console.log = log
      process.chdir(root)
      rmSync(scratch, { recursive: true })
      if (fixture.dataSource.isInitialized) await fixture.dataSource.destroy()
    }
  }
  return failures
}

async function main(): Promise<void> {
  process.chdir(root)
  const given = process.argv.slice(2)
  const files = given.length > 0 ? given : [...filesIn("docs", ".md"), ...filesIn("src", ".ts")]
  const examples = files.filter((file) => !tutorials.flat().includes(file)).flatMap(readExamples)
  // Inside the package, so that the examples can import it by its name.
  mkdirSync(".cache", { recursive: true })
  const folder = mkdtempSync(join(root, ".cache", "docs-"))
  try {
    const failures = [...compile(examples, folder), ...(await run(examples, folder))]
    if (!showsRegions(fixturePage, fixtureFile))
      failures.push(`${fixturePage} differs from ${fixtureFile}`)
    for (const failure of failures) console.error(failure)
    const ran = examples.filter(({ isRun }) => isRun).length
    console.log(
      `Docs: ${examples.length} examples compiled, ${ran} run, ${failures.length} failures`,
    )
    process.exitCode = failures.length > 0 ? 1 : 0
  } finally {
    rmSync(folder, { recursive: true })
  }
}

void main()
