import type { DataSource } from "typeorm"
import { getNestedSetRepository } from "typeorm-nested-set"
import { inspectTable, type Inspection } from "../../src/cli/inspect/inspect-table"
import type { TestDatabase } from "../support/databases"
import { readRows } from "../support/stored-tree"
import { inDialect } from "./foreign-tables"
import { loadEntity, typeErrors } from "./printed-entities"
import { storedSchema } from "./stored-schema"

/** `inspectTable`, with a check at the end of the file that all it printed compiles. */
export function useInspect() {
  const printed = new Set<string>()
  afterAll(() => expect(typeErrors([...printed])).toEqual([]), 120_000)
  return async (source: DataSource, table = "things", options = {}) => {
    const inspection = await inspectTable(source, table, options)
    printed.add(inspection.source)
    return inspection
  }
}

/** An emptied database after these statements. */
export async function openWith(db: TestDatabase, ...statements: string[]) {
  const source = await db.open([])
  for (const sql of statements) await source.query(inDialect(db.database, sql))
  return source
}

/** Synchronizes the printed entity and does what its notes say. */
export async function adopt(db: TestDatabase, { source, notes }: Inspection) {
  const Printed = loadEntity(source)
  const tree = getNestedSetRepository<any>(
    await db.connect([Printed], { synchronize: true }),
    Printed,
  )
  const [, command, from] = /"typeorm-nested-set (\w+)(?: --from (\w+))?"/.exec(String(notes)) ?? []
  if (command === "rebuild") await tree.rebuild({ from: from as "bounds" })
  expect(await tree.verify()).toMatchObject({ ok: true, problems: [] })
  return tree
}

/** Adopts `things`, and checks that it keeps its rows and all of its parts, as was promised. */
export async function adoptUnharmed(db: TestDatabase, source: DataSource, inspection: Inspection) {
  expect(inspection.warnings).toEqual([])
  expect(inspection.source).not.toContain("WARNING")
  const [rows, schema] = [await readRows(source, "things"), await storedSchema(source, db.database)]
  const tree = await adopt(db, inspection)
  const { connection } = tree.manager
  const kept = await storedSchema(connection, db.database)
  // MariaDB withdraws the index that it made for a foreign key once another can serve it.
  const isServed = (part: string) => {
    const [, column] = /^ {2}KEY \S+ \((`\w+`)\)$/.exec(part) ?? []
    const has = (pattern: string) => kept.some((line) => new RegExp(pattern).test(line))
    return has(`FOREIGN KEY \\(${column}\\)`) && has(`^  KEY \\S+ \\(${column}`)
  }
  expect(schema.filter((part) => !kept.includes(part) && !isServed(part))).toEqual([])
  const sorted = (list: any[]) => list.toSorted((a, b) => a.name.localeCompare(b.name))
  expect(sorted(await readRows(connection, "things"))).toMatchObject(sorted(rows))
  return tree
}
