// Follows the README, the recipes and the getting-started page as a reader would: in an empty
// folder outside the checkout, with the packed build and nothing but the pages' own blocks.
// DATABASE_URL names a scratch database on PostgreSQL.
import { ok, strictEqual } from "node:assert"
import { execFileSync, spawnSync } from "node:child_process"
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs"
import { tmpdir } from "node:os"
import { join, resolve } from "node:path"
import type { DataSourceOptions } from "typeorm"
import { createScratchDatabase } from "./scratch-database"
import { readSteps, tutorials, type Step } from "./tutorial-steps"

const root = resolve(__dirname, "..")

function urlOf(options: DataSourceOptions): string {
  ok(options.type === "postgres")
  const { username, password = "", host, port, database } = options
  const login = [username, password].map((part) => encodeURIComponent(String(part))).join(":")
  return `postgres://${login}@${host}:${port}/${database}`
}

/** A reader's shell has none of the checkout's programs, which `npm run` puts on the path. */
function readerEnvironment(databaseUrl: string): NodeJS.ProcessEnv {
  const folders = process.env.PATH!.split(":")
  return {
    ...process.env,
    PATH: folders.filter((folder) => !folder.endsWith("node_modules/.bin")).join(":"),
    DATABASE_URL: databaseUrl,
    npm_config_ignore_scripts: "true",
    npm_config_prefer_offline: "true",
    npm_config_audit: "false",
  }
}

function run(command: string, cwd: string, env: NodeJS.ProcessEnv): string {
  // The checkout's driver is compiled already. It stands in for the one that a page installs,
  // and npm never sees the link, so it cannot write through it.
  const driver = join(cwd, "node_modules/better-sqlite3")
  const installs = command.startsWith("npm install")
  if (installs) rmSync(driver, { force: true })
  const { status, stdout, stderr } = spawnSync("bash", ["-c", command], {
    cwd,
    env,
    encoding: "utf8",
    timeout: 300_000,
  })
  if (status !== 0) throw new Error(`${command} failed:\n${stdout}${stderr}`)
  if (installs && existsSync(driver)) {
    rmSync(driver, { recursive: true })
    symlinkSync(join(root, "node_modules/better-sqlite3"), driver)
  }
  return stdout
}

/**
 * Output is that of the last command. If code has been added since, the command runs again,
 * and the page shows only what it prints in addition.
 */
function follow(steps: Step[], project: string, env: NodeJS.ProcessEnv): void {
  let command = ""
  let shown = ""
  let printed: string | undefined
  for (const step of steps) {
    try {
      if (step.kind === "append") {
        appendFileSync(join(project, step.file), step.code)
        printed = undefined
      } else if (step.kind === "run") {
        command = step.command
        shown = ""
        printed = run(command, project, env)
      } else {
        shown += step.output
        printed ??= run(command, project, env)
        strictEqual(printed, shown)
      }
    } catch (cause) {
      throw new Error(`${step.source} does not work as written`, { cause })
    }
  }
}

async function main(): Promise<void> {
  process.chdir(root)
  const database = await createScratchDatabase("postgres")
  const work = mkdtempSync(join(tmpdir(), "nested-set-tutorials-"))
  try {
    // The pages expect the tarball in a clone beside the project.
    const clone = join(work, "typeorm-nested-set")
    mkdirSync(clone)
    execFileSync("npm", ["pack", "--silent", "--ignore-scripts", "--pack-destination", clone])
    const env = readerEnvironment(urlOf(database.options))
    for (const pages of tutorials) {
      const steps = pages.flatMap(readSteps)
      follow(steps, mkdtempSync(join(work, "project-")), env)
      const outputs = steps.filter(({ kind }) => kind === "compare").length
      console.log(`${pages.join(", ")}: ${steps.length} steps followed, ${outputs} outputs equal`)
    }
  } finally {
    rmSync(work, { recursive: true })
    await database.drop()
  }
}

void main()
