// npm run fixtures -- [checkout]: has a built release write its folder in
// tests/compatibility/releases. Another checkout must share this one's node_modules.
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { createRequire } from "node:module"
import { dirname, join, resolve } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { DataSource } from "typeorm"
import type { NestedSetRepository } from "typeorm-nested-set"
import { databases, type Database } from "../ormconfig"
import { spellingsOf } from "../tests/compatibility/command-line"
import { dataFor, defineTable, exportFiles, lockingWrites } from "../tests/compatibility/tables"
import { locksTakenBy, nodesOf, note, tables } from "../tests/compatibility/tables"
import { createScratchDatabase } from "./scratch-database"

const checkout = resolve(process.argv[2] ?? ".")
const load = createRequire(join(checkout, "package.json"))
const manifest = load("./package.json")
const core: typeof import("typeorm-nested-set") = load("./dist")
const io: typeof import("typeorm-nested-set/io") = load("./dist/io")
const lookup: typeof import("typeorm-nested-set/lookup") = load("./dist/lookup")
const folder = join(__dirname, "../tests/compatibility/releases", manifest.version)

type Tree = NestedSetRepository<Record<string, unknown>>

function write(name: string, content: string | object): void {
  mkdirSync(dirname(join(folder, name)), { recursive: true })
  const text = typeof content === "string" ? content : `${JSON.stringify(content, null, 2)}\n`
  writeFileSync(join(folder, name), text)
}

function writeSurface(): void {
  cpSync(join(checkout, "api"), join(folder, "api"), { recursive: true })
  const entryPoints = { core, io, lookup, migrations: load("./dist/migrations") }
  const values = Object.entries(entryPoints).map(([entry, exported]) => {
    const report = readReport(entry)
    // What the report leaves out is internal.
    const isPublic = (name: string) => name !== "constructor" && report.match(`\\b${name}[(<:]`)
    const paths = Object.entries<{ prototype?: object }>(exported).flatMap(([name, value]) => [
      name,
      ...membersOf(value.prototype)
        .filter(isPublic)
        .map((member) => `${name}.${member}`),
    ])
    return [entry, [...new Set(paths)].sort()]
  })
  write("surface.json", {
    paths: Object.keys(manifest.exports),
    bin: Object.keys(manifest.bin),
    values: Object.fromEntries(values),
    spellings: spellingsOf(load("./dist/cli/program").createProgram()),
    exitCodes: load("./dist/cli/failures").exitCodes,
  })
}

function readReport(entry: string): string {
  return readFileSync(join(checkout, `api/${entry}.api.md`), "utf8")
}

function membersOf(prototype: object | undefined): string[] {
  if (!prototype || prototype === Object.prototype) return []
  return [...Object.getOwnPropertyNames(prototype), ...membersOf(Object.getPrototypeOf(prototype))]
}

/** By single writes, a move and a removal, so that the bounds are those of a table in use. */
async function plant(tree: Tree, table: string): Promise<void> {
  const { scopes, isSoft } = tables[table]
  const add = (name: string, more?: object) => tree.save({ ...dataFor(table, name), ...more })
  const A = await add("A", scopes?.[0])
  const F = await add("F", scopes?.[1])
  const E = await add("E", { parent: A })
  const B = await add("B", { parent: F })
  const X = await add("X", { parent: B })
  const D = await add("D", { parent: B })
  await tree.insertAt({ ...dataFor(table, "C"), note }, { before: D })
  await tree.move(B, { before: E })
  await tree.removeNode(X)
  const G = await add("G", { parent: F })
  if (!isSoft) return
  const H = await add("H", { parent: G })
  await add("I", { parent: H })
  await tree.softRemove(await add("J", { parent: H }))
  await sleep(1000)
  await tree.softRemove(H)
}

async function count(tree: Tree, table: string): Promise<void> {
  const { B, C } = await nodesOf(tree)
  const hits = lookup.createCounters(tree, `${table}.hits`)
  await hits.create(B, 2 ** 40)
  await hits.increment(B, 5)
  await hits.increment(C, -5)
}

/** Values are read as text, which spares them the driver's conversions. */
async function dumpRows(source: DataSource, database: Database, table: string): Promise<string[]> {
  const escape = (name: string) => source.driver.escape(name)
  const names = Object.keys((await source.query(`SELECT * FROM ${escape(table)}`))[0] ?? {})
  if (names.length === 0) return []
  const type = database === "mariadb" ? "CHAR" : "TEXT"
  const texts = names.map((name, index) => `CAST(${escape(name)} AS ${type}) AS c${index}`)
  const rows: object[] = await source.query(
    `SELECT ${texts} FROM ${escape(table)} ORDER BY ${names.includes("depth") ? "depth, id" : "1, 2"}`,
  )
  const literal = (text: string | null) =>
    text === null ? "NULL" : `'${text.replace(/'/g, "''")}'`
  const tuples = rows.map((row) => `\n  (${Object.values(row).map(literal).join(", ")})`)
  const statements = [`INSERT INTO ${escape(table)} (${names.map(escape)}) VALUES${tuples}`]
  if (database === "postgres" && tables[table] && !tables[table].hasTextKey) {
    const [{ last_value }] = await source.query(`SELECT last_value FROM ${table}_id_seq`)
    statements.push(`SELECT setval('${table}_id_seq', ${last_value})`)
  }
  return statements
}

async function writeTables(source: DataSource, database: Database): Promise<void> {
  const { upQueries } = await source.driver.createSchemaBuilder().log()
  await source.synchronize()
  // On SQLite, TypeORM adds a foreign key by copying the table.
  const schema: { query: string }[] =
    database === "sqlite"
      ? await source.query("SELECT sql AS query FROM sqlite_master WHERE sql IS NOT NULL")
      : upQueries
  const treeOf = (table: string): Tree => core.getNestedSetRepository(source, table)

  const locks: Record<string, Record<string, string[]>> = {}
  for (const table of Object.keys(tables)) {
    const tree = treeOf(table)
    await plant(tree, table)
    locks[table] = {}
    for (const [name, run] of Object.entries(lockingWrites)) {
      const nodes = await nodesOf(tree)
      locks[table][name] = await locksTakenBy(source, () => run(tree, nodes))
    }
  }
  write(`${database}/locks.json`, locks)
  for (const table of ["sparse", "text_key"]) await count(treeOf(table), table)

  for (const { tableName } of source.entityMetadatas) {
    const ofTable = schema
      .map(({ query }) => query.trim())
      .filter((query) => query.includes(source.driver.escape(tableName)))
    const statements = [...ofTable, ...(await dumpRows(source, database, tableName))]
    write(`${database}/${tableName}.sql`, statements.map((each) => `${each};\n`).join(""))
  }

  write(`exports/${database}.sql`, await io.exportTree(treeOf("sparse"), { format: "sql" }))
  if (database !== "sqlite") return
  for (const [file, options] of Object.entries(exportFiles)) {
    write(`exports/${file}`, await io.exportTree(treeOf("sparse"), options))
  }
  const withDeleted = await io.exportTree(treeOf("soft_sparse"), { withDeleted: true })
  write("exports/with-deleted.json", withDeleted)
}

async function writeAll(): Promise<void> {
  writeSurface()
  const entities = Object.keys(tables).map((table) => defineTable(table, core.NestedSet))
  for (const database of databases) {
    const scratch = await createScratchDatabase(database)
    const source = new DataSource({
      ...scratch.options,
      entities: [...entities, lookup.CounterTable],
    })
    try {
      await writeTables(await source.initialize(), database)
    } finally {
      if (source.isInitialized) await source.destroy()
      await scratch.drop()
    }
  }
}

if (existsSync(folder)) throw new Error(`${folder} exists. A release's fixtures never change.`)
writeAll().catch((error) => {
  rmSync(folder, { recursive: true, force: true })
  console.error(error)
  process.exitCode = 1
})
