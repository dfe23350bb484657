import type { ObjectLiteral } from "typeorm"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { problemOf, type ProblemKind } from "../../reads/verify"
import { causedBy } from "../../sql/damage"
import { checkNumbered, encloses, type NodeRow } from "../../sql/node-row"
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

/**
 * The parent column is the truth, and SQL may have changed it. So before a range is deleted or
 * hidden, each row in it must have its parent further up in it, and no row outside may.
 */
export async function checkSubtree(writer: Writer, top: NodeRow): Promise<void> {
  const { mapping, table, read, write, lifted } = writer
  if (!top.mayHaveChildren) return
  const { line, left, right } = top
  const { current } = read
  // A copy that SQL made of the top has its bounds too.
  const isTopOrInside = or([
    table.equals(parent, mapping.primary, top.key),
    table.inRange(parent, line, left + 1, right - 1),
  ])
  // The parent is looked up by its key alone, or the planner might scan the range for each row.
  const hasParentAbove = sql`(SELECT ${isTopOrInside}
    AND ${table.left(parent)} < ${table.left(table.name)}
    FROM ${table.name} ${parent} WHERE ${table.joinsParent(table.name, parent)}${current})`
  const movedOut = and(
    interiorOf(table, top),
    sql`${hasParentAbove} IS NOT TRUE`,
    lifted.size > 0 && sql`NOT (${write.hasKeyOf([...lifted.values()])})`,
  )
  const movedIn = and(
    table.inRange(parent, line, left, right),
    sql`(${table.inRange(child, line, left + 1, right - 1)}) IS NOT TRUE`,
  )
  const [stray] = await read.select(sql`SELECT * FROM
      (SELECT ${keyOf(table, table.name)} FROM ${table.name} WHERE ${movedOut} LIMIT 1${current}) ns_out
    UNION ALL SELECT * FROM (SELECT ${keyOf(table, child)} FROM ${table.name} ${parent}
      JOIN ${table.name} ${child} ON ${table.joinsParent(child, parent)}
      WHERE ${movedIn} LIMIT 1${current}) ns_in`)
  if (stray) throw causedBy({ mapping, key: top.key }, inTheWay(mapping, "wrong-parent", stray))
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
  const [stray] = await read.select(sql`SELECT * FROM (${crossing(child, parent)}) ns_out
    UNION ALL SELECT * FROM (${crossing(parent, child)}) ns_in`)
  if (stray) throw inTheWay(mapping, "wrong-scope", stray)
}

function keyOf(table: TreeTable, alias: Sql): Sql {
  const key = table.columns(alias, table.mapping.primary)
  return list(key.map((column, index) => sql`${column} AS ${raw(`ns_${index}`)}`))
}

function inTheWay(mapping: TreeMapping, kind: ProblemKind, key: ObjectLiteral): Error {
  const problem = problemOf(mapping, kind, [{ key: Object.values(key) }])
  return new BrokenTreeError([problem], "Nothing was removed. Run rebuild() first.")
}
