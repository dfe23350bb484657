import { idOf, type Values } from "../mapping/values"
import type { NodeRow } from "../sql/node-row"
import { and, sql } from "../sql/sql"
import { boundAt, mendNumbers, spreadOver, takeFromGap } from "./gaps"
import { changedLineColumns, depthAt, guarded, refreshPlace } from "./numbering"
import type { Numbering, Place, Spacing, Store } from "./numbering"
import { respace, wholeLine, type Opening } from "./respace"

/** Leaves room between bounds, so that a write changes its own rows and seldom any other. */
export const sparse: Numbering = {
  async makeRoom(store, arrivals, fill) {
    const rooms: [(typeof arrivals)[number], Spacing][] = []
    const crowded: typeof arrivals = []
    for (const arrival of arrivals) {
      const spacing = takeFrom(await openingAt(store, arrival.place), arrival.size)
      if (spacing) rooms.push([arrival, spacing])
      else crowded.push(arrival)
    }
    // Respacing must find the rooms handed out before it in the table.
    if (rooms.length > 0) await fill(rooms)
    for (const arrival of crowded) {
      const place = await refreshPlace(store, arrival.place)
      await fill([
        [arrival, await roomIn(store, place, await openingAt(store, place), arrival.size)],
      ])
    }
  },

  async move(store, node, place, guard) {
    const { mapping, read, rowWriter } = store
    const opening = await openingAt(store, place)
    const isNode = (row: NodeRow | null): boolean => !!row && idOf(row.key) === idOf(node.key)
    const levels = depthAt(mapping, place) - node.depth
    // It can be at the place and at the wrong depth, when its old parent was just removed.
    if ((isNode(opening.previous) || isNode(opening.next)) && !levels) {
      await guard?.check()
      return []
    }

    let rows = [node]
    if (node.mayHaveChildren)
      await guarded(guard, async (allows) => (rows = await read.subtree(node, allows)).length)
    const spacing = await roomIn(store, place, opening, rows.length)
    const bounds = rows.flatMap(({ left, right }) => [left, right]).sort((a, b) => a - b)
    const newBounds = new Map(bounds.map((bound, rank) => [bound, boundAt(spacing, rank)]))
    const lineChanges = changedLineColumns(mapping, node, place.line)
    const columns = [
      mapping.left,
      mapping.right,
      ...(mapping.depth ? [mapping.depth] : []),
      ...lineChanges.map(([column]) => column),
    ]
    const valuesOf = (row: NodeRow): Values => [
      newBounds.get(row.left),
      newBounds.get(row.right),
      ...(mapping.depth ? [row.depth + levels] : []),
      ...lineChanges.map(([, value]) => value),
    ]
    if (rows.length === 1) return valuesOf(rows[0]).map((value, index) => [columns[index], value])
    await rowWriter.assign(
      columns,
      rows.map((row) => [...row.key, ...valuesOf(row)]),
    )
    return []
  },

  closesHoles: false,
  giveBack: () => Promise.resolve(),

  renumber(mapping, current, within) {
    const gap = within ?? wholeLine(mapping)
    // A line that is packed tight came from dense numbering; keeping it would leave no room.
    const roomy = current.reduce(
      (sum, bound) => sum + Number(bound > gap.after + 4 * current.length),
      0,
    )
    const isPacked = !within && roomy <= current.length / 2
    const mended = isPacked ? undefined : mendNumbers(current, gap)
    const spacing = mended ? undefined : spreadOver(gap, current.length)
    return mended ?? (spacing && current.map((_, rank) => boundAt(spacing, rank)))
  },
}

function takeFrom({ gap, previous, next }: Opening, size: number): Spacing | undefined {
  const widthOf = (row: NodeRow | null): number | undefined =>
    row ? row.right - row.left : undefined
  return takeFromGap(gap, size, { previous: widthOf(previous), next: widthOf(next) })
}

async function roomIn(
  store: Store,
  place: Place,
  opening: Opening,
  size: number,
): Promise<Spacing> {
  return takeFrom(opening, size) ?? respace(store, place.line, opening, size)
}

/** Neighbours are found by their bounds: while a write settles, parent columns run ahead. */
async function openingAt({ mapping, table, read }: Store, place: Place): Promise<Opening> {
  const { parent } = place
  const whole = wholeLine(mapping)
  const outer = parent ? { after: parent.left, before: parent.right } : whole
  let { previous, next } = place
  const inLine = table.seek(mapping.line, place.line)
  const end = parent?.right ?? mapping.lastBound + 1

  if (previous === undefined) {
    const bound = table.right()
    const range = sql`${bound} > ${outer.after} AND ${bound} < ${next?.left ?? end}`
    ;[previous = null] = await read.where(
      and(inLine, range),
      sql`ORDER BY ${table.seekOrder([...mapping.line, mapping.right], "DESC")} LIMIT 1`,
    )
  }
  if (next === undefined) {
    const bound = table.left()
    const range = sql`${bound} > ${previous?.right ?? outer.after} AND ${bound} < ${end}`
    ;[next = null] = await read.where(
      and(inLine, range),
      sql`ORDER BY ${table.seekOrder([...mapping.line, mapping.left], "ASC")} LIMIT 1`,
    )
  }
  const gap = { after: previous?.right ?? outer.after, before: next?.left ?? outer.before }
  return { gap, previous, next }
}
