import { idOf } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { groupBy } from "../../shared/collections"
import { positionOf, type NodeRow } from "../../sql/node-row"
import { keysPerStatement } from "../../sql/row-reader"
import { sql } from "../../sql/sql"
import { arrange, readChildren } from "../../writes/move/arrange"
import { moveSubtree } from "../../writes/move/move-subtree"
import { rootsOf } from "../../writes/roots"
import type { Writer } from "../../writes/writer"
import { nextInOrder } from "./next-in-order"
import { mostSought, siblingConditions } from "./siblings"

export function sortAmongSiblings(writer: Writer, rows: NodeRow[]): Promise<void> {
  return (rows.length > mostSought ? sortFamilies : sortEach)(writer, rows)
}

/**
 * When one UPDATE gives b and c the same parent, c is a sibling by its column while b moves, but
 * its bounds are still elsewhere. So b cannot go beside it. The flush sorts what this gets wrong.
 */
export async function sortedPlace(
  writer: Writer,
  node: NodeRow,
  { line, parent }: Place,
  awaited: ReadonlyMap<string, NodeRow> = new Map(),
): Promise<Place> {
  const isFew = awaited.size > 1 && awaited.size <= keysPerStatement
  const filter = isFew && sql`NOT (${writer.rowWriter.hasKeyOf([...awaited.values()])})`
  const next = await nextInOrder(writer, { line, parent }, node, filter)
  return { line, parent, next: next && !awaited.has(idOf(next.key)) ? next : null }
}

/** All other siblings are in order, so each row goes before the one that sorts next. */
async function sortEach(writer: Writer, rows: NodeRow[]): Promise<void> {
  const places = new Map<string, { row: NodeRow; place: Place }>()
  for (const row of rows) {
    if (!row.parent && rootsOf(writer.mapping).orderedBy) continue
    const family = { line: row.line, parent: await writer.parentOf(row) }
    places.set(idOf(row.key), {
      row,
      place: { ...family, next: await nextInOrder(writer, family, row) },
    })
  }
  const sort = async (id: string): Promise<void> => {
    const { row, place } = places.get(id) ?? {}
    if (!row || !place) return
    places.delete(id)
    // That one must be in its own place first.
    if (place.next) await sort(idOf(place.next.key))
    await moveSubtree(writer, row, place, { isBookkeeping: true })
  }
  for (const id of places.keys()) await sort(id)
}

async function sortFamilies(writer: Writer, rows: NodeRow[]): Promise<void> {
  const { mapping, table, read } = writer
  const unsorted: NodeRow[] = []
  for (const siblings of siblingConditions(writer, rows)) {
    const sorted = await read.where(
      siblings,
      sql`ORDER BY ${table.siblingOrder(undefined, mapping.orderBy)}`,
    )
    for (const family of groupBy(sorted, ({ parent }) => idOf(parent)).values()) {
      if (!family[0].parent && rootsOf(mapping).orderedBy) continue
      const positions = family.map((row) => positionOf(mapping, row))
      if (positions.some((position, index) => position < positions[index - 1]))
        unsorted.push(family[0])
    }
  }
  for (const child of unsorted) {
    const parent = await writer.parentOf(child)
    const family = { line: parent?.line ?? child.line, parent }
    await arrange(writer, family, await readChildren(writer, family, mapping.orderBy), {
      isBookkeeping: true,
    })
  }
}
