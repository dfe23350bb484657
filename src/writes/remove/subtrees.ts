import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf, type Values } from "../../mapping/values"
import { problemOf, type ProblemKind } from "../../reads/problems"
import { causedBy } from "../../sql/damage"
import {
  checkNumbered,
  encloses,
  readExactly,
  selectExactly,
  storedValue,
  type NodeRow,
} from "../../sql/node-row"
import type { RowReader } from "../../sql/row-reader"
import { and, list, or, raw, sql, type Sql } from "../../sql/sql"
import type { TreeTable } from "../../sql/tree-table"
import { BrokenTreeError } from "../rebuild/parents"
import type { Writer } from "../writer"

const child = raw("ns_child")
const parent = raw("ns_parent")

/** The condition for all below a row. */
export function interiorOf(table: TreeTable, { line, left, right }: NodeRow): Sql {
  return table.inRange(undefined, line, left + 1, right - 1)
}

/** How some rows lie in each other. */
export interface Nesting {
  /** Those that lie inside no other, then those inside one, and so on, each in tree order. */
  layers: NodeRow[][]
  /** For each row of the first layer, the others inside it. */
  inside: Map<NodeRow, NodeRow[]>
}

export async function nestingOf({ mapping, read }: Writer, rows: NodeRow[]): Promise<Nesting> {
  for (const row of rows) if (row.mayHaveChildren) checkNumbered(mapping, row)
  const { layers, inside }: Nesting = { layers: [[]], inside: new Map() }
  for (const line of await read.groupByLine(rows, (row) => row.line)) {
    const around: NodeRow[] = []
    for (const row of line.sort((a, b) => (a.left || 0) - (b.left || 0))) {
      while (around.length > 0 && !encloses(around.at(-1)!, row)) around.pop()
      ;(layers[around.length] ??= []).push(row)
      if (around.length > 0) inside.get(around[0])!.push(row)
      else inside.set(row, [])
      if (row.mayHaveChildren) around.push(row)
    }
  }
  return { layers, inside }
}

export interface SubtreeCheck {
  /** What the error says was not done. */
  verb?: "removed" | "moved" | "restored" | "copied"
  /** By id, the rows whose bounds have yet to follow their parent column. */
  awaited?: ReadonlyMap<string, unknown>
  /** For a caller that goes by the parents within the range, and so minds no row that has left. */
  onlyMovedIn?: boolean
}

/**
 * The parent column is the truth, and SQL may have changed it. So before a range is taken for a
 * subtree, each row in it must have its parent further up in it, and no row outside may.
 */
export async function checkSubtree(
  writer: Writer,
  top: NodeRow,
  check: SubtreeCheck = {},
): Promise<void> {
  const stray = top.mayHaveChildren && (await findStray(writer, top, check))
  if (stray) throw staleBounds(writer.mapping, top, stray, check.verb)
}

export function staleBounds(
  mapping: TreeMapping,
  top: NodeRow,
  stray: Values,
  verb?: SubtreeCheck["verb"],
): Error {
  return causedBy({ mapping, key: top.key }, inTheWay(mapping, "wrong-parent", stray, verb))
}

/** For a row inside `top`, in a statement on the bare table: whether its parent is not further up in it. */
export function hasLeft({ table, current }: RowReader, top: NodeRow): Sql {
  const { mapping } = table
  const { line, left, right } = top
  // A copy that SQL made of the top has its bounds too.
  const isTopOrInside = or([
    table.equals(parent, mapping.primary, top.key),
    table.inRange(parent, line, left + 1, right - 1),
  ])
  // The parent is looked up by its key alone, or the planner might scan the range for each row.
  const hasParentAbove = sql`(SELECT ${isTopOrInside}
    AND ${table.left(parent)} < ${table.left(table.name)}
    FROM ${table.name} ${parent} WHERE ${table.joinsParent(table.name, parent)}${current})`
  return sql`${hasParentAbove} IS NOT TRUE`
}

/** The key of a row that is below `top` by its bounds or by its parent, but not by both. */
export async function findStray(
  { mapping, table, read, lifted }: Writer,
  top: NodeRow,
  { awaited = new Map(), onlyMovedIn }: SubtreeCheck,
): Promise<Values | undefined> {
  const { line, left, right } = top
  const { current } = read
  const movedOut = and(interiorOf(table, top), hasLeft(read, top))
  const isInsideOrParked = or([
    table.inRange(child, line, left + 1, right - 1),
    sql`${table.left(child)} > ${mapping.lastBound}`,
  ])
  const movedIn = and(
    table.inRange(parent, line, left, right),
    sql`${isInsideOrParked} IS NOT TRUE`,
  )
  // The write's own rows are sifted out here, as there may be more than a statement can name.
  const end = sql`LIMIT ${lifted.size + awaited.size + 1}${current}`
  const outward = sql`SELECT ${keyOf(table, table.name)} FROM ${table.name} WHERE ${movedOut} ${end}`
  const inward = sql`SELECT ${keyOf(table, child)} FROM ${table.name} ${parent}
    JOIN ${table.name} ${child} ON ${table.joinsParent(child, parent)} WHERE ${movedIn} ${end}`
  const keys = await readKeys(read, { ns_in: inward, ...(!onlyMovedIn && { ns_out: outward }) })
  return keys.find((key) => !lifted.has(idOf(key)) && !awaited.has(idOf(key)))
}

/** The same for a whole scope: no row may have its parent on the other side of `isInside`. */
export async function checkStandsAlone(
  { mapping, table, read }: Writer,
  isInside: (alias: Sql) => Sql,
): Promise<void> {
  const crossing = (inside: Sql, outside: Sql): Sql =>
    sql`SELECT ${keyOf(table, child)} FROM ${table.name} ${parent}
      JOIN ${table.name} ${child} ON ${table.joinsParent(child, parent)}
      WHERE ${isInside(inside)} AND (${isInside(outside)}) IS NOT TRUE LIMIT 1${read.current}`
  const [stray] = await readKeys(read, {
    ns_out: crossing(child, parent),
    ns_in: crossing(parent, child),
  })
  if (stray) throw inTheWay(mapping, "wrong-scope", stray)
}

function keyOf(table: TreeTable, alias: Sql): Sql {
  return list(table.columns(alias, table.mapping.primary))
}

/** Runs SELECTs of keys, each under its alias, as one statement. */
async function readKeys(read: RowReader, selects: Record<string, Sql>): Promise<Values[]> {
  const { table } = read
  const { mapping } = table
  const key = list(mapping.primary.map((column, i) => selectExactly(table, column, `ns_${i}`)))
  const parts = Object.entries(selects).map(
    ([alias, select]) => sql`SELECT ${key} FROM (${select}) ${raw(alias)}`,
  )
  return (await read.select(list(parts, " UNION ALL "))).map((record) =>
    mapping.primary.map((column, i) =>
      storedValue(mapping, column, readExactly(record, `ns_${i}`)),
    ),
  )
}

function inTheWay(mapping: TreeMapping, kind: ProblemKind, key: Values, verb = "removed"): Error {
  const problem = problemOf(mapping, kind, [{ key }])
  return new BrokenTreeError([problem], `Nothing was ${verb}. Run rebuild() first.`)
}
