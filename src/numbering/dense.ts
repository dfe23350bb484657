import type { Values } from "../mapping/values"
import { chunks } from "../shared/collections"
import type { NodeRow } from "../sql/node-row"
import type { Change } from "../sql/row-writer"
import { and, sql } from "../sql/sql"
import {
  changedLineColumns,
  depthAt,
  guarded,
  outOfRange,
  type Guard,
  type Numbering,
  type Place,
  type Store,
} from "./numbering"
import { accumulate, shifted, type Shift } from "./shifts"

const shiftsPerStatement = 2000

/** The textbook numbering, 1 to 2n. Gaps left by others are carried along, never relied on. */
export const dense: Numbering = {
  async makeRoom(store, arrivals, fill) {
    const points = []
    for (const arrival of arrivals) {
      points.push({ arrival, from: await boundAt(store, arrival.place), by: 2 * arrival.size })
    }
    points.sort((a, b) => a.from - b.from)
    const { line } = arrivals[0].place
    const totals = accumulate(points)
    await checkRange(store, line, totals.at(-1)!.by)
    const [{ arrival: first }] = points
    // Nothing lies beyond the last root.
    const isAtEnd = !first.place.parent && first.place.next === null
    if (!isAtEnd) await shiftAll(store, line, points)
    await fill(
      points.map(({ arrival, from, by }, index) => [
        arrival,
        { first: from + totals[index].by - by, step: 1 },
      ]),
    )
  },

  async move(store, node, place, guard) {
    const target = await boundAt(store, place)
    const levels = depthAt(store.mapping, place) - node.depth
    if (await store.read.isIn(node, place.line))
      await moveInLine(store, node, target, levels, guard)
    else await moveToLine(store, node, place.line, target, levels, guard)
    return []
  },

  closesHoles: true,
  giveBack(store, line, holes) {
    const shifts = holes.map(({ from, to }) => ({ from: to + 1, by: from - to - 1 }))
    return shiftAll(
      store,
      line,
      shifts.sort((a, b) => a.from - b.from),
    )
  },

  renumber({ firstBound, lastBound }, current, within) {
    const first = within ? within.after + 1 : firstBound
    const end = first + current.length
    const fits = within ? end === within.before : end <= lastBound + 1
    return fits ? current.map((_, index) => first + index) : undefined
  },
}

/** The number that a node put at this place gets as its left bound. */
async function boundAt(store: Store, { line, parent, previous, next }: Place): Promise<number> {
  if (next) return next.left
  if (next === null) return parent ? parent.right : (await endOfLine(store, line)) + 1
  if (previous) return previous.right + 1
  return parent ? parent.left + 1 : store.mapping.firstBound
}

async function endOfLine({ mapping, table, read }: Store, line: Values): Promise<number> {
  const [{ ns_end }] = await read.records(sql`SELECT MAX(${table.right()}) AS ns_end
    FROM ${table.name} WHERE ${table.inRange(undefined, line, 0, mapping.lastBound)}`)
  return Number(ns_end ?? mapping.firstBound - 1)
}

// An int has room for a billion nodes; only smaller types are worth a statement.
async function checkRange(store: Store, line: Values, added: number): Promise<void> {
  const { lastBound } = store.mapping
  if (lastBound < 2 ** 30 && (await endOfLine(store, line)) + added > lastBound) {
    throw outOfRange(store.mapping)
  }
}

/** Applies separate shifts, given in rising order. Each row is written once per 2,000 of them. */
async function shiftAll(store: Store, line: Values, shifts: Shift[]): Promise<void> {
  const { mapping, table, rowWriter } = store
  // The highest go first, so that the numbers of the lower ones stay true.
  for (const some of [...chunks(shifts, shiftsPerStatement)].reverse()) {
    // "+ 0" keeps the planner off the index of the left bound, which excludes almost nothing.
    const isPlaced = sql`${table.left()} + 0 <= ${mapping.lastBound}`
    await rowWriter.update(
      and(table.inLine(undefined, line), sql`${table.right()} >= ${some[0].from}`, isPlaced),
      boundChanges(store, accumulate(some)),
    )
  }
}

function boundChanges({ mapping, table }: Store, shifts: Shift[]): Change[] {
  return [
    [mapping.left, shifted(table.dialect, table.left(), shifts)],
    [mapping.right, shifted(table.dialect, table.right(), shifts)],
  ]
}

/** One UPDATE: the subtree trades places with the bounds between it and the target. */
async function moveInLine(
  store: Store,
  node: NodeRow,
  target: number,
  levels: number,
  guard?: Guard,
): Promise<void> {
  const { mapping, table, rowWriter } = store
  const end = node.right + 1
  // It can be at the place and at the wrong depth, when its old parent was just removed.
  if ((target === node.left || target === end) && !levels) return guard?.check()
  const [low, middle, high] = target >= end ? [node.left, end, target] : [target, node.left, end]
  const changes = boundChanges(store, [
    { from: low, by: high - middle },
    { from: middle, by: low - middle },
    { from: high, by: 0 },
  ])
  if (mapping.depth && levels !== 0) {
    // First, because MySQL would show it the new left bound.
    changes.unshift([
      mapping.depth,
      sql`${table.column(undefined, mapping.depth)} + CASE
        WHEN ${table.left()} BETWEEN ${node.left} AND ${node.right}
        THEN ${table.dialect.integer(levels)} ELSE 0 END`,
    ])
  }
  const hasBoundInSpan = sql`${table.left()} < ${high} AND ${table.right()} >= ${low}
    AND (${table.left()} >= ${low} OR ${table.right()} < ${high})`
  await guarded(guard, (allows) =>
    rowWriter.update(and(table.inLine(undefined, node.line), hasBoundInSpan, allows), changes),
  )
}

async function moveToLine(
  store: Store,
  node: NodeRow,
  line: Values,
  target: number,
  levels: number,
  guard?: Guard,
): Promise<void> {
  const { mapping, table, rowWriter } = store
  const width = node.right - node.left + 1
  const plus = (column: typeof mapping.left, amount: number): Change => [
    column,
    sql`${table.column(undefined, column)} + ${table.dialect.integer(amount)}`,
  ]
  await checkRange(store, line, width)
  await shiftAll(store, line, [{ from: target, by: width }])
  const subtree = table.inRange(undefined, node.line, node.left, node.right)
  const changes = [
    plus(mapping.left, target - node.left),
    plus(mapping.right, target - node.left),
    ...(mapping.depth ? [plus(mapping.depth, levels)] : []),
    ...changedLineColumns(mapping, node, line),
  ]
  await guarded(guard, (allows) => rowWriter.update(and(subtree, allows), changes))
  await shiftAll(store, node.line, [{ from: node.right + 1, by: -width }])
}
