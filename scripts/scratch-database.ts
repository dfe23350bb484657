import { randomBytes } from "node:crypto"
import { existsSync, mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { promisify } from "node:util"
import { DataSource, type DataSourceOptions } from "typeorm"
import { connectionOptions, type Database } from "../ormconfig"

export interface ScratchDatabase {
  options: DataSourceOptions
  drop(): Promise<void>
}

const inMemory = "/dev/shm"

/**
 * A new, empty database with a random name, so that nothing else is ever dropped. Unless it
 * `isDurable`, its commits do not wait for the disk, where that can be had for one database.
 */
export async function createScratchDatabase(
  database: Database,
  { isDurable = true } = {},
): Promise<ScratchDatabase> {
  if (database === "sqlite") {
    const parent = isDurable || !existsSync(inMemory) ? tmpdir() : inMemory
    const folder = mkdtempSync(join(parent, "nested-set-"))
    return {
      options: connectionOptions(database, join(folder, "scratch.sqlite")),
      drop: async () => rmSync(folder, { recursive: true, force: true }),
    }
  }
  if (database === "postgres" && process.env.POSTGRES_DRIVER === "pglite") return createPglite()
  const name = `nested_set_scratch_${randomBytes(6).toString("hex")}`
  const force = database === "postgres" ? " WITH (FORCE)" : ""
  const statements = [`CREATE DATABASE ${name}`]
  if (database === "postgres" && !isDurable)
    statements.push(`ALTER DATABASE ${name} SET synchronous_commit = off`)
  await runOnServer(database, ...statements)
  return {
    options: connectionOptions(database, name),
    drop: () => runOnServer(database, `DROP DATABASE ${name}${force}`),
  }
}

/** It outlives its data sources, since it takes seconds to start. */
async function createPglite(): Promise<ScratchDatabase> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- few runs need it
  const { PGliteDriver }: typeof import("typeorm-pglite") = require("typeorm-pglite")
  const { Pool } = new PGliteDriver().driver
  class LastingPool extends Pool {
    override end(done: (error: null) => void) {
      done(null)
    }
  }
  return {
    options: { type: "postgres", driver: { Pool: LastingPool } },
    drop: () => promisify((done: (error: Error | null) => void) => new Pool().end(done))(),
  }
}

export function answers(database: Database): Promise<boolean> {
  return runOnServer(database, "SELECT 1").then(
    () => true,
    () => false,
  )
}

async function runOnServer(database: Database, ...statements: string[]): Promise<void> {
  const server = await new DataSource(connectionOptions(database)).initialize()
  try {
    for (const statement of statements) await server.query(statement)
  } finally {
    await server.destroy()
  }
}
