import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf, type Values } from "../mapping/values"
import { uniqueBy } from "../shared/collections"
import type { NodeRow } from "../sql/node-row"
import { and, sql, type Sql } from "../sql/sql"
import { windowBitsFor } from "./gaps"
import { outOfRange, type Gap, type Spacing, type Store } from "./numbering"
import { evenOut, reaches, widenGap, type Plan } from "./windows"

/** Sparse uses the lower half of the range, so that dense can take over and shift upwards. */
function lineBits({ lastBound }: TreeMapping): number {
  return Math.ceil(Math.log2(lastBound + 1)) - 1
}

export function wholeLine(mapping: TreeMapping): Gap {
  return { after: mapping.firstBound - 1, before: 2 ** lineBits(mapping) }
}

/** A place with both neighbours known, and the free numbers between them. */
export interface Opening {
  gap: Gap
  previous: NodeRow | null
  next: NodeRow | null
}

/** Makes room for `size` nodes in a full gap, by moving nearby bounds or else by evening out. */
export async function respace(
  store: Store,
  line: Values,
  opening: Opening,
  size: number,
): Promise<Spacing> {
  const { mapping } = store
  const { gap, previous, next } = opening
  const whole = wholeLine(mapping)
  for (const reach of gap.before <= whole.before ? reaches : []) {
    const rows = await rowsAround(store, line, gap, reach)
    const crowd = { gap, previous, next, size, rows, reach }
    const plan = widenGap(crowd, whole, lineBits(mapping))
    if (plan) return carryOut(store, rows, plan)
  }
  const window = await findWindow(store, line, gap.after, 2 * size)
  const rows = await rowsIn(store, line, window)
  const plan = evenOut(rows, window, gap, size)
  if (!plan || gap.after >= window.before) throw outOfRange(mapping)
  return carryOut(store, rows, plan)
}

async function carryOut(
  { mapping, rowWriter }: Store,
  rows: NodeRow[],
  { moved, spacing }: Plan,
): Promise<Spacing> {
  await rowWriter.assign(
    [mapping.left, mapping.right],
    rows
      .filter(({ left, right }) => moved.has(left) || moved.has(right))
      .map(({ key, left, right }) => [...key, moved.get(left) ?? left, moved.get(right) ?? right]),
  )
  return spacing
}

/** Rows that hold, among others, the `reach` nearest bounds on each side of a gap. */
async function rowsAround(store: Store, line: Values, gap: Gap, reach: number): Promise<NodeRow[]> {
  const { mapping, table, read } = store
  const whole = wholeLine(mapping)
  const below = { after: whole.after, before: gap.after + 1 }
  const above = { after: gap.before - 1, before: whole.before }
  const rows: NodeRow[] = []
  for (const column of [mapping.left, mapping.right]) {
    const nearest = (side: Gap, direction: "ASC" | "DESC"): Promise<NodeRow[]> =>
      read.where(
        inWindow(store, line, table.column(undefined, column), side),
        sql`ORDER BY ${table.seekOrder([...mapping.line, column], direction)} LIMIT ${reach}`,
      )
    rows.push(...(await nearest(below, "DESC")), ...(await nearest(above, "ASC")))
  }
  return uniqueBy(rows, ({ key }) => idOf(key))
}

async function rowsIn(store: Store, line: Values, window: Gap): Promise<NodeRow[]> {
  const { table, read } = store
  const starting = await read.where(inWindow(store, line, table.left(), window))
  const onlyEnding = await read.where(
    // "+ 0" keeps the planner on the index of the right bound.
    and(inWindow(store, line, table.right(), window), sql`${table.left()} + 0 <= ${window.after}`),
  )
  return [...starting, ...onlyEnding]
}

/** The smallest aligned window around a point that is empty enough. */
async function findWindow(store: Store, line: Values, point: number, added: number): Promise<Gap> {
  const { mapping, table, read } = store
  const whole = wholeLine(mapping)
  let bits = windowBitsFor(added + 4, lineBits(mapping))
  while (bits < lineBits(mapping)) {
    const start = Math.floor(Math.max(point, 0) / 2 ** bits) * 2 ** bits
    const window = { after: Math.max(whole.after, start - 1), before: start + 2 ** bits }
    const count = (bound: Sql): Sql => sql`(SELECT COUNT(*) FROM ${table.name}
      WHERE ${inWindow(store, line, bound, window)}${read.current})`
    const [{ ns_bounds }] = await read.records(
      sql`SELECT ${count(table.left())} + ${count(table.right())} AS ns_bounds`,
    )
    const needed = windowBitsFor(Number(ns_bounds) + added, lineBits(mapping))
    if (needed <= bits) return window
    bits = needed
  }
  return whole
}

function inWindow(
  { mapping, table }: Store,
  line: Values,
  bound: Sql,
  { after, before }: Gap,
): Sql {
  return and(table.seek(mapping.line, line), sql`${bound} > ${after} AND ${bound} < ${before}`)
}
