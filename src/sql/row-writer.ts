import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { unsafeWrite } from "../shared/checks"
import { chunks } from "../shared/collections"
import type { Query } from "./dialect"
import type { NodeRow } from "./node-row"
import { keysPerStatement, type RowReader } from "./row-reader"
import type { Session } from "./session"
import { list, nothing, sql, tuple, type Sql } from "./sql"
import { splitByLimits } from "./statement-limits"
import type { TreeTable } from "./tree-table"

export type Change = [column: Column, value: unknown]

/**
 * Bookkeeping statements. They fire no hook, and move no update date or version by themselves.
 * Each fails unless it reaches all the rows that it is meant for.
 */
export class RowWriter {
  private readonly table: TreeTable
  /** MySQL moves a column with ON UPDATE unless the statement sets it. */
  private readonly selfUpdating: Column[]

  constructor(
    private readonly reader: RowReader,
    private readonly session: Session,
  ) {
    const { mapping, dialect } = (this.table = reader.table)
    const { columns } = mapping.metadata
    this.selfUpdating = dialect.lockingRead
      ? columns.filter((column) => column.onUpdate && !column.relationMetadata)
      : []
  }

  /**
   * Resolves to the number of rows reached.
   * MySQL applies `changes` from left to right: each sees the results of those before it.
   */
  async update(condition: Sql, changes: Change[]): Promise<number> {
    if (this.goesByKeys) {
      const rows = await this.reader.where(condition)
      await this.updateRows(rows, changes)
      return rows.length
    }
    const expected = this.table.facts.mayAlterRows ? await this.reader.count(condition) : undefined
    return this.run(this.updateOf(condition, changes, nothing), expected)
  }

  async updateRows(rows: readonly Pick<NodeRow, "key">[], changes: Change[]): Promise<void> {
    const { byPrimaryKey } = this.table
    for (const some of chunks(rows, keysPerStatement))
      await this.run(this.updateOf(this.hasKeyOf(some), changes, byPrimaryKey), some.length)
  }

  /** Gives each row its own values. A row lists its key's values, then those of `columns`. */
  async assign(columns: Column[], rows: readonly Values[]): Promise<void> {
    const { table } = this
    const { primary } = table.mapping
    // A scope can be part of the key, and then never changes.
    if (columns.some(({ isPrimary }) => isPrimary)) {
      const isKept = (index: number): boolean => !columns[index - primary.length]?.isPrimary
      return this.assign(
        columns.filter(({ isPrimary }) => !isPrimary),
        rows.map((row) => row.filter((_, index) => isKept(index))),
      )
    }
    if (rows.length === 1) {
      const values = rows[0].slice(primary.length)
      const changes = columns.map((column, index): Change => [column, values[index]])
      return this.updateRows([{ key: rows[0].slice(0, primary.length) }], changes)
    }
    // Derived columns have the only values here that can be long.
    const parts = [...chunks(rows, keysPerStatement)].flatMap((some) =>
      table.mapping.derived.length > 0
        ? splitByLimits(table, some, some[0].length, (row) => row)
        : [some],
    )
    for (const some of parts) {
      await this.run(
        table.dialect.assignRows({
          table: table.name,
          key: table.columns(undefined, primary),
          columns: table.columns(undefined, columns),
          untouched: table.columns(undefined, this.selfUpdating),
          rows: some,
          byPrimaryKey: table.byPrimaryKey,
        }),
        some.length,
      )
    }
  }

  /** Deletes whole subtrees. `condition` holds for every row of them. */
  async deleteSubtrees(condition: Sql): Promise<void> {
    const { table } = this
    const { parentRelation, ownParent } = table.mapping
    const { subtreeDeletion } = table.dialect
    await this.deleteJunctionRows(condition)
    const hasAction = (parentRelation?.onDelete ?? "NO ACTION") !== "NO ACTION"
    const unlinks =
      subtreeDeletion === "unlink-first" && hasAction && parentRelation!.foreignKeys.length > 0
    // As roots for a moment, they could break a unique index on the roots.
    if (unlinks) this.session.allowMakingWay()
    const goesSingly = unlinks && this.session.way
    if (unlinks && !goesSingly) {
      await this.update(
        condition,
        ownParent.map((column) => [column, null]),
      )
    }
    const deepestFirst = sql` ORDER BY ${table.left()} DESC`
    const order = subtreeDeletion === "deepest-first" ? deepestFirst : nothing
    let conditions = [condition]
    if (this.goesByKeys || goesSingly) {
      const rows = await this.reader.where(condition, deepestFirst)
      conditions = [...chunks(rows, goesSingly ? 1 : keysPerStatement)].map((some) =>
        this.hasKeyOf(some),
      )
    }
    for (const some of conditions)
      await this.run(sql`DELETE FROM ${table.name} WHERE ${some}${order}`)
    if (table.facts.mayAlterRows) await this.checkGone(condition)
  }

  /** A count of deleted rows would miss those that a foreign key took along. */
  async checkGone(condition: Sql): Promise<void> {
    if ((await this.reader.count(condition)) > 0) throw rowsSkipped(this.table)
  }

  /** Every statement that changes structure runs through here, the caller's own included. */
  async change<T>(statement: () => Promise<T>): Promise<T> {
    try {
      return await statement()
    } finally {
      this.session.invalidateRows()
    }
  }

  /** `remove` clears many-to-many links itself, so their foreign keys often do not cascade. */
  private async deleteJunctionRows(condition: Sql): Promise<void> {
    const { table } = this
    const { metadata } = table.mapping
    for (const { junctionEntityMetadata: junction } of metadata.manyToManyRelations) {
      for (const key of junction?.foreignKeys ?? []) {
        if (key.referencedTablePath !== metadata.tablePath || key.onDelete !== "NO ACTION") continue
        await this.run(sql`DELETE FROM ${table.quotePath(junction!.tablePath)}
          WHERE ${tuple(table.columns(undefined, key.columns))} IN
          (SELECT ${list(table.columns(undefined, key.referencedColumns))} FROM ${table.name} WHERE ${condition})`)
      }
    }
  }

  /** What TypeORM adds to an update that is more than bookkeeping. */
  get stamps(): Change[] {
    const { updateDateColumn, versionColumn } = this.table.mapping.metadata
    const changes: Change[] = []
    if (updateDateColumn) changes.push([updateDateColumn, sql`CURRENT_TIMESTAMP`])
    if (versionColumn) {
      changes.push([versionColumn, sql`${this.table.column(undefined, versionColumn)} + 1`])
    }
    return changes
  }

  /** InnoDB locks the rows at the edges of a range too, which would block a neighbouring scope. */
  private get goesByKeys(): boolean {
    return this.table.dialect.lockingRead !== undefined && this.table.mapping.line.length > 0
  }

  hasKeyOf(rows: readonly Pick<NodeRow, "key">[]): Sql {
    const keys = rows.map(({ key }) => key)
    return this.table.isIn(undefined, this.table.mapping.primary, keys)
  }

  private updateOf(condition: Sql, changes: Change[], indexHint: Sql): Sql {
    const { table } = this
    const kept = this.selfUpdating
      .filter((column) => !changes.some(([changed]) => changed === column))
      .map((column): Change => [column, table.column(undefined, column)])
    const assignments = [...changes, ...kept].map(
      ([column, value]) => sql`${table.column(undefined, column)} = ${value}`,
    )
    return sql`UPDATE ${table.name}${indexHint} SET ${list(assignments)} WHERE ${condition}`
  }

  /** `sql_safe_updates` is meant for statements typed by hand. Its refusal leaves the transaction whole. */
  private async send(statement: Sql): ReturnType<Query> {
    const { table, session } = this
    const { dialect, mapping } = table
    if (table.meetsKeyCheck)
      return session.query(dialect.withoutKeyCheck!(mapping.driver, statement))
    try {
      return await session.query(statement)
    } catch (error) {
      if (dialect.classify(Object(error)) !== "lacks-key") throw error
      table.meetsKeyCheck = true
      return this.send(statement)
    }
  }

  private async run(statement: Sql, expected?: number): Promise<number> {
    const { table } = this
    const result = await this.change(() => this.send(statement))
    const reached = table.dialect.matchedRows(result)
    if (expected !== undefined && reached !== expected) throw rowsSkipped(table)
    return reached
  }
}

export function rowsSkipped({ mapping }: TreeTable): Error {
  return unsafeWrite(
    `The database did not store the rows of ${mapping.name} as the tree needs them. ` +
      "A row policy, a trigger or a column's type must not skip or alter their structure.",
  )
}
