import type { ObjectLiteral } from "typeorm"
import { nodeName } from "../mapping/keys"
import { parentOrNull } from "../mapping/parent-values"
import type { Column, TreeMapping } from "../mapping/tree-mapping"
import { toEntityValue, toStored, type Values } from "../mapping/values"
import { NestedSetError } from "../shared/errors"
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
  /** The writer's clock at the time of reading. */
  readAt: number
}

/** Selects the structural columns under short names, and reads them back. */
export class RowShape {
  /** With bare column names. */
  readonly selection: Sql
  private readonly columns: Column[]
  private readonly names: Map<Column, string>

  constructor(private readonly table: TreeTable) {
    const { primary, link, parent, line, managed, deletedAt } = table.mapping
    const wanted = [...primary, ...link, ...parent, ...line, ...managed]
    this.columns = [...new Set(deletedAt ? [...wanted, deletedAt] : wanted)]
    this.names = new Map(this.columns.map((column, index) => [column, `ns_${index}`]))
    const selected = this.columns.map((column) => {
      const value = table.column(undefined, column)
      return sql`${column === deletedAt ? table.dialect.text(value) : value} AS ${raw(this.names.get(column)!)}`
    })
    this.selection = raw(list(selected).toText(String))
  }

  read(record: ObjectLiteral, readAt = 0): NodeRow {
    const { mapping } = this.table
    const valueOf = (column: Column): unknown =>
      storedValue(mapping, column, record[this.names.get(column)!])
    const key = mapping.primary.map(valueOf)
    return {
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
  }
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

/** Whether the row has bounds, and a depth and tree id where the table keeps them. */
export function isFullyNumbered(mapping: TreeMapping, row: NodeRow): boolean {
  const lacksDepth = mapping.depth && Number.isNaN(row.depth)
  const lacksTreeId = mapping.treeId && row.line.at(-1) === null && !isParked(mapping, row)
  return isNumbered(row) && !lacksDepth && !lacksTreeId
}

export function checkNumbered(mapping: TreeMapping, row: NodeRow): void {
  if (!isFullyNumbered(mapping, row)) throw notNumbered(mapping, row.key)
}

/** Whether `inner` is `outer` or lies inside it. Both must be of one line. */
export function encloses(outer: NodeRow, inner: NodeRow): boolean {
  return outer.left <= inner.left && inner.right <= outer.right
}

export function notNumbered(mapping: TreeMapping, key: Values): Error {
  return new NestedSetError(
    "NOT_NUMBERED",
    `${nodeName(mapping, key)} is not numbered yet. Run rebuild() once to number the table.`,
  )
}
