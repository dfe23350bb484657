// npm run test:support: runs the slices of tests/support/slices.js, with a PostgreSQL 18 and a MySQL 8 of its own.
import { execFileSync, spawn, spawnSync } from "node:child_process"
import { once } from "node:events"
import { delimiter, join } from "node:path"
import { startMysql } from "./clusters/mysql-server"
import { startPrimary } from "./clusters/postgres-servers"
import { Sandbox } from "./clusters/sandbox"

/** Installs into the sandbox, since the server's account may have no access to the checkout. */
function install(sandbox: Sandbox, specification: string, program: string): string {
  const prefix = sandbox.path("programs")
  const channel = ["--override-channels", "--channel", "conda-forge"]
  const create = ["create", "--quiet", "--yes", "--prefix", prefix, ...channel, specification]
  execFileSync("micromamba", create, { stdio: "inherit" })
  const path = join(prefix, "bin", program)
  console.log(execFileSync(path, ["--version"], { encoding: "utf8" }).trim())
  return path
}

async function startPostgres(sandbox: Sandbox): Promise<object> {
  const postgres = install(sandbox, "postgresql=18", "postgres")
  process.env.PATH = join(postgres, "..") + delimiter + process.env.PATH
  await startPrimary(sandbox)
  const { PGHOST, PGPORT, PGUSER, PGDATABASE } = process.env
  return { PGHOST, PGPORT, PGUSER, PGDATABASE }
}

/** It goes into a folder of its own, since TypeORM would use it unasked in all other tests. */
function buildNativeDriver(): object {
  if (spawnSync("pg_config").error) {
    skip("pg_config is not on the PATH. pg-native needs it, from libpq-dev.")
    return {}
  }
  const prefix = join(__dirname, "../.cache/pg-native")
  const flags = ["--prefix", prefix, "--no-audit", "--no-fund", "--loglevel=error"]
  execFileSync("npm", ["install", "pg-native@3", ...flags], { stdio: "inherit" })
  return { "pg-native": { PG_NATIVE: join(prefix, "node_modules/pg-native") } }
}

function skip(problem: string): void {
  if (process.env.REQUIRE_ALL_DATABASES) throw new Error(problem)
  console.warn(`${problem} Those slices are SKIPPED.`)
}

/** Resolves to each server's environment variables, by the name of its slice. */
async function startServers(sandboxOf: (account: string) => Sandbox): Promise<object> {
  if (spawnSync("micromamba", ["--version"]).error) {
    skip("micromamba is not on the PATH. It installs PostgreSQL 18 and MySQL 8.")
    return {}
  }
  const mysql = sandboxOf("mysql")
  return {
    "postgres-18": await startPostgres(sandboxOf("postgres")),
    "mysql-8": await startMysql(mysql, install(mysql, "mysql-server=8.4", "mysqld")),
  }
}

async function main(): Promise<void> {
  const interruption = new AbortController()
  const { signal } = interruption
  for (const event of ["SIGINT", "SIGTERM"]) process.on(event, () => interruption.abort())
  const cleanUps: (() => unknown)[] = []
  const onExit = (step: () => unknown): void => void cleanUps.unshift(step)
  const env: NodeJS.ProcessEnv = { ...process.env, SUITE: "support" }
  try {
    const servers = await startServers((account) => new Sandbox({ signal, onExit }, account))
    env.FURTHER_SERVERS = JSON.stringify({ ...servers, ...buildNativeDriver() })
    // PGlite loads its parts with import().
    const jest = ["--experimental-vm-modules", require.resolve("jest/bin/jest")]
    const args = [...jest, ...process.argv.slice(2)]
    const [code] = await once(
      spawn(process.execPath, args, { env, signal, stdio: "inherit" }),
      "exit",
    )
    process.exitCode = code ?? 1
  } finally {
    for (const cleanUp of cleanUps) await cleanUp()
  }
}

void main()
