import { respelt } from "../../mapping/scope-values"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { idOf, looseIdOf, type Values } from "../../mapping/values"
import { boundAt } from "../../numbering/gaps"
import { depthAt, type Spacing } from "../../numbering/numbering"
import { indexBy } from "../../shared/collections"
import type { OutlineEntry } from "../../shared/outline"
import { storesExactly, storesParent } from "../../sql/exact-values"
import { rowsSkipped } from "../../sql/row-writer"
import { and, sql } from "../../sql/sql"
import type { NewRow } from "../extension"
import { rootsOf, type NewNodes } from "../roots"
import type { Writer } from "../writer"

/** New nodes with the numbers that they get. */
export interface Room<T> extends NewNodes<T> {
  leftOf(entry: OutlineEntry<NewRow>): number
  /** The values of `structureColumns` for an entry. `spelling` starts with its scope, if it has one. */
  structureOf(entry: OutlineEntry<T>, spelling?: Values): Values
}

export function structureColumns({ left, right, depth, line, derived }: TreeMapping): Column[] {
  return [left, right, ...(depth ? [depth] : []), ...line, ...derived.map(({ column }) => column)]
}

/** Makes room for new nodes at current places of one line, and has `store` write them. */
export async function allocate<T extends NewRow>(
  writer: Writer,
  groups: NewNodes<T>[],

  store: (rooms: Room<T>[]) => Promise<void>,
): Promise<void> {
  const { mapping, numbering } = writer
  const inOneLine = (some: NewNodes<T>[]): Promise<void> =>
    numbering.makeRoom(
      writer,
      some.map((group) => ({ ...group, size: group.entries.length })),
      async (spaced) => {
        const rooms = spaced.map(([group, spacing]) => toRoom(writer, group, spacing))

        await store(rooms)
        for (const room of rooms) if (mayDiffer(writer, room)) await checkStored(writer, room)
        for (const each of writer.extensions) await each.placed?.(rooms)
      },
    )

  await rootsOf(mapping).insert(writer, groups, inOneLine)
}

function mayDiffer({ mapping, table }: Writer, { place }: Room<unknown>): boolean {
  if (place.parent) return !storesParent(table, place.parent.link)
  return table.facts.mayAlterRows || !storesExactly(table, mapping.scope, place.line)
}

/** Fails unless each row is in its room, and names the parent whose bounds are around it. */
async function checkStored<T extends NewRow>(writer: Writer, room: Room<T>): Promise<void> {
  const { table, read } = writer
  const { place, entries, leftOf } = room
  const range = table.inRange(undefined, place.line, leftOf(entries[0]), leftOf(entries.at(-1)!))
  const rows = indexBy(await read.where(range), ({ left }) => left)
  for (const entry of entries) {
    const row = rows.get(leftOf(entry))
    const parent = entry.level > 0 ? rows.get(leftOf(entry.parent!)) : place.parent
    if (!row || looseIdOf(row.parent ?? []) !== looseIdOf(parent?.link ?? []))
      throw rowsSkipped(table)
  }
  const { line, left } = rows.get(leftOf(entries[0]))!
  if (place.parent || idOf(line) === idOf(place.line)) return
  // The scope was stored as another value, whose rows the numbering may not have seen.
  await writer.lock([line])
  const right = entries.reduce(
    (most, entry) => Math.max(most, room.structureOf(entry)[1] as number),
    0,
  )
  const overlaps = and(table.inRange(undefined, line, 0, right), sql`${table.right()} >= ${left}`)
  if ((await read.count(overlaps)) > entries.length) throw rowsSkipped(table)
}

function toRoom<T extends NewRow>(
  { mapping, extensions }: Writer,
  { place, entries }: NewNodes<T>,
  spacing: Spacing,
): Room<T> {
  const firstRank = entries[0].open
  const depth = depthAt(mapping, place)
  const leftOf = ({ open }: OutlineEntry<NewRow>): number => boundAt(spacing, open - firstRank)
  const derivers = extensions.flatMap((each) => each.placing?.({ place, entries, leftOf }) ?? [])
  const structureOf = (entry: OutlineEntry<T>, spelling?: Values): Values => {
    const line = spelling ? respelt(mapping, place.line, spelling) : place.line
    const [left, right] = [leftOf(entry), boundAt(spacing, entry.close - firstRank)]
    const values = mapping.depth
      ? [left, right, depth + entry.level, ...line]
      : [left, right, ...line]
    for (const valuesOf of derivers) values.push(...valuesOf(entry))
    return values
  }
  return { place, entries, leftOf, structureOf }
}
