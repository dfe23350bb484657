import type { DataSource } from "typeorm"
import { familyOf, type Table } from "../catalog/table"
import type { EntityClass } from "../entity/code"
import { rehearse } from "./rehearsal"
import { restatements } from "./restated-defaults"
import { logSchemaChanges } from "./schema-log"

/** What `synchronize` or a generated migration would do to the table, besides adding to it. */
export interface Verdict {
  warnings: string[]
  /** Statements that leave the table as it was. */
  notes: string[]
}

export async function checkEntity(
  dataSource: DataSource,
  table: Table,
  tables: Table[],
  classes: EntityClass[],
): Promise<Verdict> {
  const unchecked = (reason: string): Verdict => ({
    warnings: [`The entity could not be compared with the table: ${reason}`],
    notes: [],
  })
  if (hasNameWithQuotes(table)) return unchecked("TypeORM would misread a name in it.")
  const hasMetadataTable = tables.some(({ name }) => name === dataSource.metadataTableName)
  try {
    const statements = await logSchemaChanges(dataSource, classes, hasMetadataTable)
    const drop = `DROP TABLE ${table.path}`
    return familyOf(dataSource) === "sqlite" && statements.includes(drop)
      ? await judgeCopy(dataSource, table, statements, drop)
      : judgeChanges(table, statements)
  } catch (error) {
    return unchecked((error as Error).message)
  }
}

/** The schema builder writes these names into the statements that it reads the table with. */
function hasNameWithQuotes({ name, schema, columns, indexes }: Table): boolean {
  const names = [...columns, ...indexes].map((each) => each.name)
  const enumTypes = columns
    .filter(({ choices }) => choices)
    .map(({ type }) => type.replace(/^"|"(\[\])?$|"?\."?/g, ""))
  return name.includes(".") || /['"`\\]/.test([name, schema, ...names, ...enumTypes].join(""))
}

function onlyAdds(sql: string): boolean {
  return /^(CREATE (TABLE|(\w+ )?INDEX)|ALTER TABLE (["`][^"`]+["`]\.?)+ ADD) /.test(sql)
}

function judgeChanges(table: Table, statements: string[]): Verdict {
  const harmless = restatements(table, statements)
  const note = `TypeORM would run this, which leaves the table as it is: ${harmless.join("; ")}`
  return {
    warnings: statements.filter((sql) => !onlyAdds(sql) && !harmless.includes(sql)),
    notes: harmless.length > 0 ? [note] : [],
  }
}

async function judgeCopy(
  dataSource: DataSource,
  table: Table,
  statements: string[],
  drop: string,
): Promise<Verdict> {
  const faults = await rehearse(dataSource, table, statements).then(
    (lost) => lost.map((part) => `loses or changes ${part}`),
    (error: Error) => [`failed in a trial: ${error.message}`],
  )
  const note = `TypeORM would copy the table and run ${drop}. In a trial, the copy kept every part.`
  return {
    warnings: faults.map((fault) => `${drop}, after a copy that ${fault}`),
    notes: faults.length > 0 ? [] : [note],
  }
}
