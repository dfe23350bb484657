import type { ObjectLiteral } from "typeorm"
import { nodeNotFound } from "../mapping/keys"
import type { Column } from "../mapping/tree-mapping"
import { idOf, looseIdOf, type Values } from "../mapping/values"
import { chunks, groupBy, indexBy, uniqueBy } from "../shared/collections"
import { withCurrentSubqueries } from "./current-subqueries"
import { hashLines } from "./line-hashes"
import type { NodeRow, RowShape } from "./node-row"
import type { Session } from "./session"
import { and, list, nothing, raw, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

export type Select = (statement: Sql) => Promise<ObjectLiteral[]>

export const keysPerStatement = 1000

const child = raw("ns_child")

/** For a row of a statement on the bare table. `current` ends the subquery. */
export function hasChildren(table: TreeTable, current: Sql): Sql {
  const { parent, link } = table.mapping
  const children = sql`SELECT 1 FROM ${table.name} ${child} WHERE`
  const probe =
    parent.length === 1 &&
    table.dialect.probeIndex?.(table.column(child, parent[0]), table.column(table.name, link[0]))
  return probe
    ? sql`(${children} ${probe}) IS NOT NULL`
    : sql`EXISTS (${children} ${table.joinsParent(child, table.name)}${current})`
}

/** Reads the structure of rows for a writer, soft-deleted rows and all subclasses included. */
export class RowReader {
  constructor(
    readonly table: TreeTable,
    private readonly shape: RowShape,
    private readonly session: Session,
    readonly select: Select = async (statement) => (await session.query(statement)).records,
    /** True for a look ahead of the lock, which must not lock rows out of order. */
    readonly isUnlocked = false,
  ) {}

  unlocked(): RowReader {
    const { table, shape, session } = this
    return new RowReader(
      table,
      shape,
      session,
      (statement) => session.readUnlocked(statement),
      true,
    )
  }

  /** A reader whose statements go through `select`. */
  through(select: Select): RowReader {
    return new RowReader(this.table, this.shape, this.session, select)
  }

  /**
   * What ends each SELECT, nested ones too. A locking read of a range also locks its edges, which
   * may belong to another scope, so with several locks it is kept for when it is needed.
   */
  get current(): Sql {
    const isNeeded = this.table.mapping.line.length === 0 || this.session.hasOldSnapshot
    return isNeeded ? this.alwaysCurrent : nothing
  }

  private get alwaysCurrent(): Sql {
    return this.isUnlocked ? nothing : (this.table.dialect.lockingRead ?? nothing)
  }

  records(select: Sql): Promise<ObjectLiteral[]> {
    return this.select(sql`${select}${this.current}`)
  }

  /** `condition` uses bare column names. `tail` is for ORDER BY and LIMIT. */
  where(condition: Sql, tail = nothing): Promise<NodeRow[]> {
    return this.rows(sql`SELECT ${this.shape.selection} FROM ${this.table.name}
      WHERE ${condition} ${tail}${this.current}`)
  }

  async count(condition: Sql): Promise<number> {
    const [{ ns_count }] = await this.records(
      sql`SELECT COUNT(*) AS ns_count FROM ${this.table.name} WHERE ${condition}`,
    )
    return Number(ns_count)
  }

  /** Any one row for each condition that has some, in one statement. */
  async oneOfEach(conditions: Sql[]): Promise<NodeRow[]> {
    const selects = conditions.map(
      (condition) => sql`SELECT * FROM (SELECT ${this.shape.checked(this.current)}
      FROM ${this.table.name} WHERE ${condition} LIMIT 1${this.current}) ns_sample`,
    )
    return this.toRows(await this.select(list(selects, " UNION ALL ")), false)
  }

  /** The rows that a caller's UPDATE or DELETE would reach. `clauses` starts at WHERE. */
  reachedBy(clauses: Sql, prefix: Sql): Promise<NodeRow[]> {
    const { alwaysCurrent } = this
    if (alwaysCurrent === nothing) return this.matching(clauses, prefix)
    const [filter, head] = [clauses, prefix].map((part) =>
      withCurrentSubqueries(part, alwaysCurrent),
    )
    return this.matching(filter, head)
  }

  /** Rows with whether they have children. `clauses` starts at WHERE. */
  matching(clauses: Sql, prefix = nothing, indexHint = nothing): Promise<NodeRow[]> {
    const { table } = this
    return this.rows(sql`${prefix}SELECT
      ${this.shape.checked(this.current)}, ${hasChildren(table, this.current)} AS ns_has_children
      FROM ${table.name}${indexHint} ${clauses}${this.alwaysCurrent}`)
  }

  /** Runs a whole statement that selects the structural columns. */
  async rows(select: Sql): Promise<NodeRow[]> {
    return this.toRows(await this.select(select))
  }

  /** The rows that exist, in no particular order. */
  async byKeys(keys: readonly Values[], columns = this.table.mapping.primary): Promise<NodeRow[]> {
    const { table } = this
    const hint = this.isPrimary(columns) ? table.byPrimaryKey : nothing
    const found: NodeRow[][] = []
    for (const some of chunks(keys, keysPerStatement)) {
      found.push(
        await this.matching(sql`WHERE ${table.isIn(undefined, columns, some)}`, nothing, hint),
      )
    }
    return found.flat()
  }

  /** A row or undefined for each key, in order. `by` picks the primary key or the link. */
  async lookUp(
    keys: readonly Values[],
    by: "key" | "link" = "key",
  ): Promise<(NodeRow | undefined)[]> {
    const { mapping } = this.table
    const columns = by === "key" ? mapping.primary : mapping.link
    const rows = await this.byKeys([...indexBy(keys, idOf).values()], columns)
    const exact = indexBy(rows, (row) => idOf(row[by]))
    const found = keys.map((key) => exact.get(idOf(key)))
    if (!found.includes(undefined) || rows.length === 0) return found
    for (const [index, key] of keys.entries()) {
      // Only the database knows whether it holds "ABC" and "abc" equal.
      if (found[index] || !key.some((value) => typeof value === "string")) continue
      const mayBeRespelt =
        rows.some((row) => looseIdOf(row[by]) === looseIdOf(key)) ||
        new Set(found).size <= rows.length
      if (mayBeRespelt) found[index] = (await this.byKeys([key], columns))[0]
    }
    return found
  }

  /** The row as it is now. Costs nothing while no structure has changed. */
  async refresh(row: NodeRow): Promise<NodeRow> {
    if (row.readAt === this.session.rowVersion) return row
    const [current] = await this.byKeys([row.key])
    if (!current) throw nodeNotFound(this.table.mapping, row.key)
    return current
  }

  /** The node and all below it by their bounds, in tree order. */
  subtree(node: NodeRow, condition?: Sql): Promise<NodeRow[]> {
    const { table } = this
    const range = table.inRange(undefined, node.line, node.left, node.right)
    return this.where(and(range, condition), sql`ORDER BY ${table.left()}`)
  }

  /** Whether the row has these values in the first columns of its line. */
  async isIn(row: NodeRow, values: Values): Promise<boolean> {
    const { table } = this
    const own = row.line.slice(0, values.length)
    if (idOf(own) === idOf(values)) return true
    if (table.facts.collations.size > 0) {
      const lineId = await this.lineIds([own, values])
      if (lineId(own) === lineId(values)) return true
    }
    if (looseIdOf(own) !== looseIdOf(values)) return false
    const isRow = table.equals(undefined, table.mapping.primary, row.key)
    return (await this.where(and(isRow, table.inLine(undefined, values)))).length > 0
  }

  /** Gives the same id to those of the lines that the database holds equal. */
  async lineIds(lines: readonly Values[]): Promise<(line: Values) => string> {
    const { table } = this
    const areLoose = table.facts.collations.size > 0 && uniqueBy(lines, idOf).length > 1
    return areLoose ? await hashLines(table, this.session, lines) : idOf
  }

  async groupByLine<T>(items: readonly T[], lineOf: (item: T) => Values): Promise<T[][]> {
    const lineId = await this.lineIds(items.map(lineOf))
    return [...groupBy(items, (item) => lineId(lineOf(item))).values()]
  }

  private toRows(records: ObjectLiteral[], areNamed = true): NodeRow[] {
    const readAt = this.isUnlocked ? -1 : this.session.rowVersion
    const rows = records.map((record) => this.shape.read(record, readAt))
    if (!this.isUnlocked && this.session.looksForDamage)
      this.shape.probe?.check(records, rows, { areNamed, isUntouched: readAt === 0 })
    const lifted = this.session.liftedRows(this.table)
    for (const row of lifted.size > 0 ? rows : []) {
      row.parent = (lifted.get(idOf(row.key)) ?? row).parent
      row.mayHaveChildren = true
    }
    return rows
  }

  private isPrimary(columns: Column[]): boolean {
    const { primary } = this.table.mapping
    return columns.length === primary.length && columns.every(({ isPrimary }) => isPrimary)
  }
}
