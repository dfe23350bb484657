import { spawn } from "node:child_process"
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import manifest from "../../package.json"

export const checkout = join(__dirname, "../..")
export const typeormPackage: string = (globalThis as any).TYPEORM_PACKAGE

/** Whether to run what does not depend on the database. */
export function runsSharedTests(database: string) {
  return database === "sqlite"
}

export interface Outcome {
  code: number | null
  stdout: string
  stderr: string
}

/** A user's project in a temporary folder, with the built package installed. */
export class Project {
  readonly folder = mkdtempSync(join(tmpdir(), "nested-set-cli-"))
  readonly bin = this.path("node_modules/typeorm-nested-set", manifest.bin["typeorm-nested-set"])

  constructor(packages: string[] = []) {
    // A copy, so that it finds this project's TypeORM.
    for (const name of ["dist", "package.json"]) {
      const target = this.path("node_modules/typeorm-nested-set", name)
      cpSync(join(checkout, name), target, { recursive: true })
    }
    this.link("typeorm", typeormPackage)
    for (const name of [...Object.keys(manifest.dependencies), ...packages]) this.link(name)
    this.write({ "package.json": "{}" })
  }

  path(...parts: string[]) {
    return join(this.folder, ...parts)
  }

  link(name: string, source = name) {
    mkdirSync(dirname(this.path("node_modules", name)), { recursive: true })
    symlinkSync(join(checkout, "node_modules", source), this.path("node_modules", name))
  }

  write(files: Record<string, string | Uint8Array>) {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true })
      writeFileSync(this.path(name), content)
    }
  }

  /** Runs the command. Arguments in a string are split at spaces. */
  run(args: string | string[], { input = "", stopsReading = false } = {}): Promise<Outcome> {
    const words = typeof args === "string" ? args.split(" ").filter(Boolean) : args
    const child = spawn(process.execPath, [this.bin, ...words], { cwd: this.folder })
    const outcome = { stdout: "", stderr: "" }
    for (const name of ["stdout", "stderr"] as const) {
      child[name].setEncoding("utf8").on("data", (text) => (outcome[name] += text))
    }
    if (stopsReading) child.stdout.destroy()
    child.stdin.end(input)
    return new Promise((resolve) => child.on("close", (code) => resolve({ code, ...outcome })))
  }

  /** The standard output of a run that must succeed. */
  async output(args: string | string[]) {
    const { stdout, ...rest } = await this.run(args)
    expect(rest).toEqual({ code: 0, stderr: "" })
    return stdout
  }

  /** The exit code and the parsed output of a run with `--json`. */
  async json(args: string) {
    const { code, stdout } = await this.run(`${args} --json`)
    return { exit: code, ...JSON.parse(stdout) }
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true })
  }
}

export function useProject(packages?: string[]): () => Project {
  let project: Project | undefined
  afterAll(() => project?.remove())
  return () => (project ??= new Project(packages))
}

/** JavaScript for the entity of `defineNode`. It expects `EntitySchema` and `NestedSet` in scope. */
export function nodeSchema(options: { scope?: string } = {}, name = "Node") {
  const scope = options.scope ? `${options.scope}: { type: "varchar", nullable: true },` : ""
  return `const ${name} = new EntitySchema({
    name: "${name}",
    columns: { id: { type: Number, primary: true, generated: true }, name: { type: "varchar" }, ${scope} },
    relations: {
      parent: { type: "many-to-one", target: "${name}", inverseSide: "children" },
      children: { type: "one-to-many", target: "${name}", inverseSide: "parent" },
    },
  })
  NestedSet(${JSON.stringify(options)})(${name})
  `
}

export const requires = `const { DataSource, EntitySchema } = require("typeorm")
const { NestedSet } = require("typeorm-nested-set")
`

export const imports = `import { DataSource, EntitySchema } from "typeorm"
import { NestedSet } from "typeorm-nested-set"
`

export function newDataSource(options: object, more = "") {
  return `new DataSource({ ...${JSON.stringify(options)}, entities: [Node], ${more} })`
}

/** A CommonJS data source file with the entity of `defineNode`. */
export function dataSourceFile(options: object, treeOptions = {}) {
  return `${requires}${nodeSchema(treeOptions)}module.exports = ${newDataSource(options)}`
}
