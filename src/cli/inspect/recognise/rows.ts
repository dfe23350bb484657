import type { DataSource } from "typeorm"
import { columnOf, familyOf, isText, quoteName } from "../catalog/table"
import type { Link, Table } from "../catalog/table"
import type { Roles } from "./roles"

/** Questions that a sample cannot answer, where `c` is a row and `p` its parent. */
export class Rows {
  readonly table: Table

  constructor(
    readonly dataSource: DataSource,
    readonly roles: Roles,
  ) {
    this.table = roles.sample.table
  }

  of(alias: "c" | "p", column: string): string {
    return `${alias}.${quoteName(this.dataSource, column)}`
  }

  /** A column as text, which PostgreSQL compares with no other type. */
  textOf(alias: "c" | "p", column: string): string {
    const value = this.of(alias, column)
    return familyOf(this.dataSource) === "mysql" ? `CONCAT(${value})` : `CAST(${value} AS text)`
  }

  async some(condition: string, rest = ""): Promise<boolean> {
    const select = `SELECT 1 FROM ${this.table.path} c WHERE ${condition} ${rest} LIMIT 1`
    return (await this.dataSource.query(select)).length > 0
  }

  async someChild(condition: string): Promise<boolean> {
    const { parent } = this.roles
    if (!parent) return false
    const of = canCompare(this.dataSource, this.table, parent) ? "of" : "textOf"
    const link = parent.columns.map(
      (column, index) => `${this[of]("c", column)} = ${this[of]("p", parent.targetColumns[index])}`,
    )
    const parents = `SELECT 1 FROM ${this.table.path} p WHERE ${link.join(" AND ")}`
    return this.some(`EXISTS (${parents} AND (${condition}))`)
  }

  /** Rows that the other tool never numbered say nothing of its conventions. */
  get isNumbered(): string {
    const { bounds } = this.roles
    return bounds ? `${this.of("c", bounds.left)} < ${this.of("c", bounds.right)}` : "1 = 1"
  }

  async lowest(column: string): Promise<number | undefined> {
    const [{ lowest }] = await this.dataSource.query(
      `SELECT MIN(${this.of("c", column)}) AS lowest FROM ${this.table.path} c
      WHERE ${this.isNumbered}`,
    )
    return lowest === null ? undefined : Number(lowest)
  }
}

/** PostgreSQL does not compare text with a number or a uuid. */
export function canCompare(dataSource: DataSource, table: Table, link: Link): boolean {
  const isTextual = (name: string): boolean => isText(columnOf(table, name))
  return (
    familyOf(dataSource) !== "postgres" ||
    link.columns.every((name, place) => isTextual(name) === isTextual(link.targetColumns[place]))
  )
}
