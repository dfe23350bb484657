import type { DataSource } from "typeorm"

export interface TableColumn {
  name: string
  /** As the database spells it, such as `varchar(50)`. */
  type: string
  nullable: boolean
  /** The default, as SQL. */
  fallback?: string
  /** MySQL's `ON UPDATE`, as SQL. */
  onUpdate?: string
  generated?: "increment" | "BY DEFAULT" | "ALWAYS"
  computed?: { expression: string; isStored: boolean }
  /** The values of an enum that the type does not spell out. */
  choices?: string[]
  /** Only when it is not the database's. */
  collation?: string
  comment?: string
}

/** Columns that point at rows. It has an `onDelete` only if a foreign key guards it. */
export interface Link {
  name?: string
  columns: string[]
  target: string
  /** Only when it is not the schema of the table itself. On MySQL it is a database. */
  targetSchema?: string
  targetColumns: string[]
  onDelete?: string
  onUpdate?: string
  deferrable?: string
}

export interface TableIndex {
  /** A unique constraint of SQLite may have none. */
  name?: string
  columns: string[]
  kind: "index" | "unique index" | "unique constraint" | "fulltext" | "spatial"
  where?: string
  /** What a list of columns cannot say, such as an expression or a descending order. */
  definition?: string
}

export interface Check {
  name?: string
  kind: "check" | "exclusion"
  expression: string
}

export interface Table {
  name: string
  /** Only when it is not that of the data source. */
  schema?: string
  /** Quoted for SQL. */
  path: string
  comment?: string
  columns: TableColumn[]
  primary: string[]
  foreignKeys: Link[]
  indexes: TableIndex[]
  checks: Check[]
  /** What else SQLite keeps with a table, in words, such as `STRICT` or a trigger. */
  extras: string[]
}

export type Family = "postgres" | "mysql" | "sqlite"

export function familyOf({ options: { type } }: DataSource): Family {
  if (type === "postgres") return type
  return type === "mysql" || type === "mariadb" ? "mysql" : "sqlite"
}

/** TypeORM 0.3's `escape` does not double quotes. */
export function quoteName(dataSource: DataSource, name: string): string {
  const mark = familyOf(dataSource) === "mysql" ? "`" : '"'
  return mark + name.replaceAll(mark, mark + mark) + mark
}

export function columnOf(table: Table, name: string): TableColumn {
  return table.columns.find((column) => column.name === name)!
}

export function isInteger({ type }: TableColumn): boolean {
  return /^(unsigned big |tiny|small|medium|big)?int(eger|[248])?\b(?!\[)/i.test(type)
}

export function integersAmong(table: Table, names: string[]): string[] {
  return names.filter((name) => isInteger(columnOf(table, name)))
}

export function isText({ type, choices }: TableColumn): boolean {
  return !choices && /^(\w*char|(tiny|medium|long|ci)?text)(?!.*\[\]$)/i.test(type)
}

export function pointsAt(table: Table, { target, targetSchema }: Link): boolean {
  return target === table.name && !targetSchema
}

/** Whether a foreign key makes the column point into another table. */
export function pointsElsewhere(table: Table, column: string): boolean {
  return table.foreignKeys.some((key) => !pointsAt(table, key) && key.columns.includes(column))
}
