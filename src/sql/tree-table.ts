import type { Column, SortColumn, TreeMapping } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import type { Dialect } from "./dialect"
import { always, and, list, never, nothing, raw, sql, tuple, type Sql } from "./sql"
import { unknownFacts } from "./table-facts"
import { TableNames, type Alias } from "./table-names"

/** A tree's table, with the small conditions that statements share. */
export class TreeTable extends TableNames {
  facts = unknownFacts
  /** False until the first write, and after a change of the schema. */
  knowsFacts = false
  /** Set once a session has refused a statement for want of a key in its WHERE. */
  meetsKeyCheck = false
  /** Whether the line of a row has rows that a read would miss. Present if statements are to ask that. */
  lineIsDamaged?: (alias: Sql) => Sql

  constructor(
    mapping: TreeMapping,
    readonly dialect: Dialect,
  ) {
    super(mapping)
  }

  /** Follows the table's name in a statement on a list of keys. */
  get byPrimaryKey(): Sql {
    return (this.facts.hasPrimaryIndex && this.dialect.byPrimaryKey) || nothing
  }

  overlookingDamage(): TreeTable {
    return Object.create(this, { lineIsDamaged: { value: undefined } })
  }

  /** A column as it is to be compared with `<` and `>`. */
  sortValue(alias: Alias, column: Column): Sql {
    const value = this.column(alias, column)
    return this.dialect.sortValue?.(this.mapping.driver, column, value) ?? value
  }

  /** A null value asks for NULL; an undefined one for anything. */
  equals(alias: Alias, columns: readonly Column[], values: Values): Sql {
    return and(
      ...this.columns(alias, columns).map((column, index) => {
        const value = values[index]
        if (value === undefined) return undefined
        return value === null ? sql`${column} IS NULL` : sql`${column} = ${value}`
      }),
    )
  }

  /**
   * Like `equals`, for a read of the first rows of a range in an index that starts with these columns.
   * Given only equalities, MariaDB would start at the end of all that match them. Order with `seekOrder`.
   */
  seek(columns: readonly Column[], values: Values): Sql {
    if (!this.dialect.overlooksRanges) return this.equals(undefined, columns, values)
    return and(
      ...this.columns(undefined, columns).map((name, index) =>
        values[index] === null
          ? sql`(${name} IS NULL OR ${name} > NULL)`
          : sql`${name} IN (${values[index]}, NULL)`,
      ),
    )
  }

  /** The columns of an index from its first on, since a planner may not see that some are constant. */
  seekOrder(columns: readonly Column[], direction: "ASC" | "DESC"): Sql {
    return list(
      this.columns(undefined, [...new Set(columns)]).map((name) => sql`${name} ${raw(direction)}`),
    )
  }

  isIn(alias: Alias, columns: readonly Column[], rows: readonly Values[]): Sql {
    if (rows.length === 0) return never
    if (rows.length === 1) return this.equals(alias, columns, rows[0])
    const tuples = list(rows.map(tuple))
    const values = columns.length === 1 ? sql`(${tuples})` : this.dialect.tupleList(tuples)
    return sql`${tuple(this.columns(alias, columns))} IN ${values}`
  }

  /** Pairwise equality of two lists of expressions. */
  match(a: readonly Sql[], b: readonly Sql[]): Sql {
    return and(...a.map((expression, index) => sql`${expression} = ${b[index]}`))
  }

  /** Pairwise equality with other expressions, where NULL equals NULL. */
  same(alias: Alias, columns: readonly Column[], other: (column: Column) => Sql): Sql {
    return and(
      ...columns.map((column) =>
        column.isNullable && !this.mapping.treeColumns.includes(column)
          ? this.dialect.sameValue(this.column(alias, column), other(column))
          : sql`${this.column(alias, column)} = ${other(column)}`,
      ),
    )
  }

  inLine(alias: Alias, line: Values): Sql {
    return this.equals(alias, this.mapping.line, line)
  }

  inScope(alias: Alias, scope: Values): Sql {
    return this.equals(alias, this.mapping.scope, scope)
  }

  /** The rows of a line whose left bound lies between two numbers. */
  inRange(alias: Alias, line: Values, low: number, high: number): Sql {
    return and(this.inLine(alias, line), sql`${this.left(alias)} BETWEEN ${low} AND ${high}`)
  }

  isRoot(alias: Alias): Sql {
    const { ownParent, rootParent } = this.mapping
    const column = this.column(alias, ownParent[0])
    if (rootParent === null) return sql`${column} IS NULL`
    const isMarked = sql`${column} = ${rootParent}`
    return ownParent[0].isNullable ? sql`(${isMarked} OR ${column} IS NULL)` : isMarked
  }

  /** The children of `link`, or for null the roots, within a scope. */
  isChildOf(alias: Alias, link: Values | null, scope: Values): Sql {
    const parent = link ? this.equals(alias, this.mapping.parent, link) : this.isRoot(alias)
    return and(parent, this.inScope(alias, scope))
  }

  joinsParent(child: Sql, parent: Sql): Sql {
    const { mapping } = this
    return this.match(this.columns(child, mapping.parent), this.columns(parent, mapping.link))
  }

  /** Has bounds and a line, and a depth where the table keeps one. */
  isNumbered(alias: Alias): Sql {
    const { depth, treeColumns } = this.mapping
    const others = this.columns(alias, depth ? [depth, ...treeColumns] : treeColumns)
    return and(
      sql`${this.left(alias)} < ${this.right(alias)}`,
      ...others.map((column) => sql`${column} IS NOT NULL`),
    )
  }

  /** Inserted by the running write, and waiting above the last bound for its place. */
  isParked(): Sql {
    return sql`${this.left()} > ${this.mapping.lastBound}`
  }

  /** Not soft-deleted. */
  isLive(alias: Alias, withDeleted = false): Sql {
    const { deletedAt } = this.mapping
    return deletedAt && !withDeleted ? sql`${this.column(alias, deletedAt)} IS NULL` : always
  }

  /** The columns that order the rows of one scope. */
  get position(): Column[] {
    return [...this.mapping.treeColumns, this.mapping.left]
  }

  /** An ORDER BY list: the given columns first, then tree order. */
  siblingOrder(alias: Alias, sortColumns: readonly SortColumn[], direction = "ASC"): Sql {
    return list([
      ...sortColumns.map((sort) => sql`${this.column(alias, sort.column)} ${raw(sort.direction)}`),
      ...this.columns(alias, this.position).map((column) => sql`${column} ${raw(direction)}`),
    ])
  }
}
