import { randomBytes } from "node:crypto"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { promisify } from "node:util"
import { DataSource, type DataSourceOptions } from "typeorm"
import { connectionOptions, type Database } from "../ormconfig"

export interface ScratchDatabase {
  options: DataSourceOptions
  drop(): Promise<void>
}

/** A new, empty database with a random name, so that nothing else is ever dropped. */
export async function createScratchDatabase(database: Database): Promise<ScratchDatabase> {
  if (database === "sqlite") {
    const folder = mkdtempSync(join(tmpdir(), "nested-set-"))
    return {
      options: connectionOptions(database, join(folder, "scratch.sqlite")),
      drop: async () => rmSync(folder, { recursive: true, force: true }),
    }
  }
  if (database === "postgres" && process.env.POSTGRES_DRIVER === "pglite") return createPglite()
  const name = `nested_set_scratch_${randomBytes(6).toString("hex")}`
  const force = database === "postgres" ? " WITH (FORCE)" : ""
  await runOnServer(database, `CREATE DATABASE ${name}`)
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

async function runOnServer(database: Database, statement: string): Promise<void> {
  const server = await new DataSource(connectionOptions(database)).initialize()
  try {
    await server.query(statement)
  } finally {
    await server.destroy()
  }
}
