import type { ObjectLiteral } from "typeorm"
import { greatestInteger } from "../mapping/column-types"
import { nodeName } from "../mapping/keys"
import { parentOrNull } from "../mapping/parent-values"
import type { Column, TreeMapping } from "../mapping/tree-mapping"
import { toEntityValue, toStored, type Values } from "../mapping/values"
import { NestedSetError } from "../shared/errors"
import { causedBy } from "./damage"
import { list, raw, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

/** The structure of one stored row. A bound that is NULL is NaN here. */
export interface NodeRow {
  key: Values
  /** What its children hold in their parent columns. */
  link: Values
  parent: Values | null
  line: Values
  left: number
  right: number
  /** NaN when no depth is stored. */
  depth: number
  /** When it was soft-deleted, in the database's own text, which keeps all its precision. */
  deletedAt: string | null

  /** False only when the row is known to have none. */
  mayHaveChildren: boolean
  /** The write's row version at the time of reading. */
  readAt: number
}

const safest = raw(String(Number.MAX_SAFE_INTEGER))

/** What an option reads of each row besides its structure. It adds its properties to `NodeRow`. */
export interface RowExtra {
  /** With bare column names, and no parameters. */
  selection: Sql
  /** `valueOf` gives a managed column. */
  read(row: NodeRow, record: ObjectLiteral, valueOf: (column: Column) => unknown): void
}

/** Finds out, along with a write's first look at rows, whether they can be trusted. */
export interface RowProbe {
  /** `current` ends each subquery. */
  selection(current: Sql): Sql
  /** Throws if not. `isUntouched` says that the write has yet to change anything. */
  check(
    records: ObjectLiteral[],
    rows: NodeRow[],
    how: { areNamed: boolean; isUntouched: boolean },
  ): void
}

/** Selects the structural columns under short names, and reads them back. */
export class RowShape {
  probe?: RowProbe
  private selected: Sql
  private readonly extras: RowExtra[] = []
  private readonly names: Map<Column, string>

  constructor(private readonly table: TreeTable) {
    const { primary, link, parent, line, managed, deletedAt } = table.mapping
    const identifying = new Set([...primary, ...link, ...parent, ...line])
    const columns = [...new Set([...identifying, ...managed, ...(deletedAt ? [deletedAt] : [])])]
    this.names = new Map(columns.map((column, index) => [column, `ns_${index}`]))
    const selected = columns.map((column) => {
      const value = table.column(undefined, column)
      const name = this.names.get(column)!
      if (identifying.has(column)) return selectExactly(table, column, name)
      return sql`${column === deletedAt ? table.dialect.text(value) : value} AS ${raw(name)}`
    })
    this.selected = raw(list(selected).toText(String))
  }

  /** With bare column names. */
  get selection(): Sql {
    return this.selected
  }

  get isExtended(): boolean {
    return this.extras.length > 0
  }

  extend(extra: RowExtra): void {
    this.extras.push(extra)
    this.selected = raw(list([this.selected, extra.selection]).toText(String))
  }

  /** The selection for a write's first look at rows. */
  checked(current: Sql): Sql {
    const { probe, selection } = this
    return probe ? sql`${selection}, ${probe.selection(current)}` : selection
  }

  read(record: ObjectLiteral, readAt = 0): NodeRow {
    const { mapping } = this.table
    const valueOf = (column: Column): unknown =>
      storedValue(mapping, column, readExactly(record, this.names.get(column)!))
    const key = mapping.primary.map(valueOf)
    const row: NodeRow = {
      key,
      link: mapping.link === mapping.primary ? key : mapping.link.map(valueOf),
      parent: parentOrNull(mapping, mapping.parent.map(valueOf)),
      line: mapping.line.map(valueOf),
      left: Number(valueOf(mapping.left) ?? NaN),
      right: Number(valueOf(mapping.right) ?? NaN),
      depth: Number((mapping.depth && valueOf(mapping.depth)) ?? NaN),
      deletedAt: mapping.deletedAt ? (valueOf(mapping.deletedAt) as string | null) : null,
      mayHaveChildren:
        record.ns_has_children === undefined || Boolean(Number(record.ns_has_children)),
      readAt,
    }
    for (const extra of this.extras) extra.read(row, record, valueOf)
    return row
  }
}

/** Selects a column under a name. An integer that JavaScript would round comes as text. */
export function selectExactly(table: TreeTable, column: Column, name: string): Sql {
  const { mapping, dialect } = table
  const value = table.column(undefined, column)
  const greatest = greatestInteger(mapping, column)
  const isUnsafe = sql`${value} NOT BETWEEN -${safest} AND ${safest}`
  // SQLite stores 64 bits in any integer column, and lets each row have its own type.
  if (greatest && dialect.isSingleWriter) {
    return sql`CASE WHEN ${isUnsafe} THEN CAST(${value} AS text) ELSE ${value} END AS ${raw(name)}`
  }
  const plain = sql`${value} AS ${raw(name)}`
  // The servers' drivers give a bigint as text, unless they are told otherwise.
  if (!greatest || greatest <= Number.MAX_SAFE_INTEGER) return plain
  return sql`${plain}, CASE WHEN ${isUnsafe} THEN ${dialect.text(value)} END AS ${raw(`${name}_text`)}`
}

export function readExactly(record: ObjectLiteral, name: string): unknown {
  const value: unknown = record[name]
  const mayBeRounded = typeof value === "number" && !Number.isSafeInteger(value)
  return (mayBeRounded ? record[`${name}_text`] : value) ?? value
}

/** A driver gives a date column as a Date, while TypeORM sends it as text. */
export function storedValue(mapping: TreeMapping, column: Column, value: unknown): unknown {
  if (column.type !== "date" || value === null) return value
  return toStored(mapping, column, toEntityValue(mapping, column, value))
}

/** Inserted by the running write, and waiting above the last bound for its place. */
export function isParked(mapping: TreeMapping, row: NodeRow): boolean {
  return row.left > mapping.lastBound
}

export function isNumbered(row: Pick<NodeRow, "left" | "right">): boolean {
  return row.left < row.right
}

/** Whether the row has bounds and a line, and a depth where the table keeps one. */
export function isFullyNumbered(mapping: TreeMapping, row: NodeRow): boolean {
  const lacksDepth = mapping.depth && Number.isNaN(row.depth)
  const lacksLine = row.line.includes(null, mapping.scope.length) && !isParked(mapping, row)
  return isNumbered(row) && !lacksDepth && !lacksLine
}

export function checkNumbered(mapping: TreeMapping, row: NodeRow): void {
  if (!isFullyNumbered(mapping, row)) throw notNumbered(mapping, row.key)
}

/** Whether `inner` is `outer` or lies inside it. Both must be of one line. */
export function encloses(outer: NodeRow, inner: NodeRow): boolean {
  return outer.left <= inner.left && inner.right <= outer.right
}

export function notNumbered(mapping: TreeMapping, key: Values): Error {
  const message = `${nodeName(mapping, key)} is not numbered yet. Run rebuild() once to number the table.`
  return causedBy({ mapping, key }, new NestedSetError("NOT_NUMBERED", message))
}

export function besideUnnumbered(mapping: TreeMapping, key: Values, named?: Values[]): Error {
  const message = `Rows beside ${nodeName(mapping, key)} are not numbered yet. Run rebuild() to number them.`
  return causedBy({ mapping, key, named }, new NestedSetError("NOT_NUMBERED", message))
}

export function isVisible({ deletedAt }: NodeRow): boolean {
  return deletedAt === null
}

/** A number that orders the row among its siblings. Roots with a line each go by that. */
export function positionOf(
  { treeColumns }: TreeMapping,
  row: NodeRow,
  isRoot = !row.parent,
): number {
  return isRoot && treeColumns.length > 0 ? Number(row.line.at(-1)) : row.left
}
