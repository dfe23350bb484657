// Installs the packed package in a copy of examples/nestjs outside the checkout, and compiles that
// with its types checked. On SQLite and PostgreSQL, it then runs the example's end-to-end test and
// starts the service.
import { equal } from "node:assert/strict"
import { execFileSync, spawn } from "node:child_process"
import { once } from "node:events"
import { cpSync, mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { basename, join, resolve } from "node:path"
import { createInterface } from "node:readline"
import type { DataSourceOptions } from "typeorm"
import { answers, createScratchDatabase } from "./scratch-database"

const root = resolve(__dirname, "..")
const app = mkdtempSync(join(tmpdir(), "nested-set-nestjs-"))

function run(command: string, args: string[], env: NodeJS.ProcessEnv = {}): void {
  execFileSync(command, args, { cwd: app, env: { ...process.env, ...env }, stdio: "inherit" })
}

/** The example takes an empty URL for SQLite. */
function urlOf(options: DataSourceOptions): string {
  if (options.type !== "postgres") return ""
  // The driver reads the password from PGPASSWORD, as it does here.
  const [user, host] = [options.username!, options.host!].map(encodeURIComponent)
  return `postgres://${user}@${host}:${options.port}/${options.database}`
}

async function checkStart(url: string): Promise<void> {
  const service = spawn(process.execPath, ["dist/src/main.js"], {
    cwd: app,
    env: { ...process.env, DATABASE_URL: url, SQLITE_FILE: "check.sqlite", PORT: "0" },
    stdio: ["ignore", "pipe", "inherit"],
    timeout: 120_000,
  })
  const exited = once(service, "exit")
  try {
    for await (const line of createInterface(service.stdout)) {
      const address = /Listening on (http:\/\/127\.0\.0\.1:\d+)/.exec(line)?.[1]
      if (address) return equal((await fetch(`${address}/shops/acme/categories`)).status, 200)
    }
    throw new Error("The service did not start on 127.0.0.1.")
  } finally {
    service.kill()
    await exited
  }
}

async function check(database: "sqlite" | "postgres"): Promise<void> {
  console.log(`The NestJS example on ${database}`)
  const { options, drop } = await createScratchDatabase(database)
  try {
    // --ignore-scripts leaves out `pretest`, which would compile again.
    run("npm", ["test", "--silent", "--ignore-scripts"], { TEST_DATABASE_URL: urlOf(options) })
    await checkStart(urlOf(options))
  } finally {
    await drop()
  }
}

async function main(): Promise<void> {
  cpSync(join(root, "examples/nestjs"), app, {
    recursive: true,
    filter: (path) => !/^(node_modules|dist)$|\.sqlite/.test(basename(path)),
  })
  run("bash", [join(root, "scripts/install-nestjs.sh"), app])
  run("npm", ["run", "--silent", "build"])
  await check("sqlite")
  if (process.env.REQUIRE_ALL_DATABASES || (await answers("postgres"))) await check("postgres")
  else console.log("PostgreSQL does not answer, so it is skipped.")
}

main()
  .catch((error: unknown) => {
    console.error(error)
    process.exitCode = 1
  })
  .finally(() => rmSync(app, { recursive: true, force: true }))
