import { invalidMapping } from "../mapping/check-options"
import type { Column, TreeMapping } from "../mapping/tree-mapping"
import { raw, sql, type Sql } from "./sql"

/** The quoted name of a table in a statement, or none for bare column names. */
export type Alias = Sql | undefined

/** The quoted names of a tree's table and columns. */
export class TableNames {
  readonly name: Sql
  private readonly path: string
  private readonly columnNames = new Map<Column, Sql>()

  constructor(readonly mapping: TreeMapping) {
    this.path = mapping.metadata.tablePath
    this.name = this.quotePath(this.path)
  }

  get lockTable(): Sql {
    return this.quotePath(this.mapping.lockTable)
  }

  /** Metadata is shared by all calls, so a switch could come between any two statements of a write. */
  checkPath(metadata = this.mapping.metadata): void {
    const { name } = this.mapping
    if (metadata.tablePath === this.path) return
    throw invalidMapping(
      name,
      `its tablePath was changed from ${this.path} to ${metadata.tablePath} after start-up. ` +
        "Give each tenant a data source of its own, or keep them in one table with the scope option.",
    )
  }

  quote(identifier: string): Sql {
    return raw(this.mapping.driver.escape(identifier))
  }

  quotePath(tablePath: string): Sql {
    return raw(
      tablePath
        .split(".")
        .map((part) => this.mapping.driver.escape(part))
        .join("."),
    )
  }

  column(alias: Alias, column: Column): Sql {
    let name = this.columnNames.get(column)
    if (!name) this.columnNames.set(column, (name = this.quote(column.databaseName)))
    return alias ? sql`${alias}.${name}` : name
  }

  columns(alias: Alias, columns: readonly Column[]): Sql[] {
    return columns.map((column) => this.column(alias, column))
  }

  left(alias?: Alias): Sql {
    return this.column(alias, this.mapping.left)
  }

  right(alias?: Alias): Sql {
    return this.column(alias, this.mapping.right)
  }
}
