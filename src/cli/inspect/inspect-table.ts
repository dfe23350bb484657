import type { DataSource } from "typeorm"
import type { NestedSetOptions } from "../../mapping/options"
import { show } from "../../shared/checks"
import { usageError } from "../failures"
import { warn } from "../output"
import { readCatalog, useNotedExpressions } from "./catalog/read-catalog"
import type { Table } from "./catalog/table"
import { checkEntity } from "./check/check-entity"
import { entityClasses } from "./entity/classes"
import { literal } from "./entity/code"
import { notesFor } from "./entity/notes"
import { planEntity } from "./entity/plan"
import { entitySource } from "./entity/source"
import { readConventions } from "./recognise/conventions"
import { layoutOf } from "./recognise/layouts"
import { findRoles } from "./recognise/roles"

export interface InspectOptions {
  schema?: string
  parent?: string
}

export interface RecognisedTable {
  table: string
  layout: string
}

export interface Inspection extends RecognisedTable {
  entity: string
  options: NestedSetOptions
  missing: string[]
  /** What `synchronize` or a generated migration would change or drop. */
  warnings: string[]
  notes: string[]
  source: string
}

const rowsToInspect = 10_000
const rowsToList = 1000

export async function inspectTable(
  dataSource: DataSource,
  name: string,
  { schema, parent }: InspectOptions,
): Promise<Inspection> {
  const tables = await readCatalog(dataSource, schema)
  const table = findTable(tables, name)
  await useNotedExpressions(dataSource, table, tables)
  const roles = await findRoles(dataSource, table, rowsToInspect, parent)
  if (typeof roles === "string") throw usageError(roles)
  const layout = layoutOf(roles, tables)
  const plan = planEntity(dataSource, await readConventions(dataSource, roles, layout))
  const classes = entityClasses(plan)
  const { warnings, notes: harmless } = await checkEntity(dataSource, table, tables, classes)
  const notes = [...notesFor(plan), ...harmless]
  const title = `Table ${literal(table.name)}. Layout: ${layout.name}.`
  const header = [...warningLines(warnings), title, ...notes]
  const source = `${entitySource(header, classes).join("\n")}\n`
  const { className: entity, options, missing } = plan
  return {
    table: table.name,
    layout: layout.name,
    entity,
    options,
    missing,
    warnings,
    notes,
    source,
  }
}

export async function findTreeTables(
  dataSource: DataSource,
  { schema }: InspectOptions,
): Promise<RecognisedTable[]> {
  const tables = await readCatalog(dataSource, schema)
  const trees: RecognisedTable[] = []
  for (const table of tables) {
    // One table that this user may not read should not hide the others.
    const roles = await findRoles(dataSource, table, rowsToList).catch((error: Error) => {
      warn(`Skipped ${show(table.name)}: ${error.message}`)
    })
    if (typeof roles === "object")
      trees.push({ table: table.name, layout: layoutOf(roles, tables).name })
  }
  return trees
}

function findTable(tables: Table[], name: string): Table {
  const table =
    tables.find((each) => each.name === name) ??
    tables.find((each) => each.name.toLowerCase() === name.toLowerCase())
  if (table) return table
  throw usageError(`There is no table ${show(name)}. Run inspect without a name to list the trees.`)
}

function warningLines(warnings: string[]): string[] {
  if (warnings.length === 0) return []
  return [
    "WARNING: synchronize or a generated migration could harm the table with this entity.",
    ...warnings.map((warning) => `- ${warning}`),
    "Mend the entity, or give @Entity() synchronize: false and add the tree with addNestedSet.",
  ]
}
