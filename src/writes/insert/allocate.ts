import { respelt, scopeOfLine } from "../../mapping/scope-values"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { idOf, looseIdOf, type Values } from "../../mapping/values"
import { boundAt } from "../../numbering/gaps"
import { depthAt, type Place, type Spacing } from "../../numbering/numbering"
import { chunks, indexBy } from "../../shared/collections"
import type { OutlineEntry } from "../../shared/outline"
import { storesExactly, storesParent } from "../../sql/exact-values"
import { keysPerStatement } from "../../sql/row-reader"
import { rowsSkipped } from "../../sql/row-writer"
import { and, sql } from "../../sql/sql"
import type { NewRow } from "../extension"
import { certainPaths } from "../paths/new-paths"
import { placeholderPath } from "../paths/path-values"
import { markStale } from "../paths/stale-paths"
import { adoptRootKey, emptyLine, freeOrdinals, needsOwnLine } from "../tree-ids"
import type { Writer } from "../writer"

/** New nodes in tree order, and where they go. */
export interface NewNodes<T> {
  place: Place
  entries: OutlineEntry<T>[]
}

/** New nodes with the numbers that they get. */
export interface Room<T> extends NewNodes<T> {
  leftOf(entry: OutlineEntry<NewRow>): number
  /** The values of `structureColumns` for an entry. `spelling` starts with its scope, if it has one. */
  structureOf(entry: OutlineEntry<T>, spelling?: Values): Values
  /** With a path column, the paths that are certain. The other entries get stand-ins. */
  paths?: Map<OutlineEntry<T>, string>
}

export function structureColumns({ left, right, depth, line, path }: TreeMapping): Column[] {
  return [left, right, ...(depth ? [depth] : []), ...line, ...(path ? [path.column] : [])]
}

/**
 * Makes room for new nodes at current places of one line, and has `store` write them.
 * `segmentOf` gives what a node adds to a path, if that is known.
 */
export async function allocate<T extends NewRow>(
  writer: Writer,
  groups: NewNodes<T>[],
  segmentOf: (node: T) => string | undefined,
  store: (rooms: Room<T>[]) => Promise<void>,
): Promise<void> {
  const { mapping, numbering } = writer
  const inOneLine = (some: NewNodes<T>[]): Promise<void> =>
    numbering.makeRoom(
      writer,
      some.map((group) => ({ ...group, size: group.entries.length })),
      async (spaced) => {
        const rooms = spaced.map(([group, spacing]) => toRoom(writer, group, spacing, segmentOf))
        for (const room of rooms) for (const each of writer.extensions) each.placing?.(room)
        await store(rooms)
        for (const room of rooms) if (mayDiffer(writer, room)) await checkStored(writer, room)
        for (const each of writer.extensions) await each.placed?.(rooms)
        if (mapping.path) await markPlaceholders(writer, rooms)
      },
    )

  const ordinary = groups.filter(({ place }) => !needsOwnLine(mapping, place))
  if (ordinary.length > 0) await inOneLine(ordinary)
  for (const { place, entries } of groups.filter(({ place }) => needsOwnLine(mapping, place))) {
    const trees = splitAtRoots(entries)
    const holdsOrdinal = mapping.treeId!.holds === "ordinal"
    const first = holdsOrdinal ? await freeOrdinals(writer, place, trees.length) : 0
    for (const [index, tree] of trees.entries()) {
      const line = holdsOrdinal ? [...scopeOfLine(mapping, place.line), first + index] : place.line
      await inOneLine([{ place: emptyLine(line), entries: tree }])
      if (!holdsOrdinal) await adoptRootKey(writer, line)
    }
  }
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

/** The topmost rows with a stand-in, found by their bounds, since their keys may be generated. */
async function markPlaceholders<T>(writer: Writer, rooms: Room<T>[]): Promise<void> {
  const { mapping, table, read } = writer
  const lefts = rooms.flatMap(({ entries, paths, structureOf }) =>
    entries
      .filter((entry) => !paths!.has(entry) && (entry.level === 0 || paths!.has(entry.parent!)))
      .map((entry) => structureOf(entry).slice(0, 1)),
  )
  const inLine = table.inLine(undefined, rooms[0].place.line)
  for (const some of chunks(lefts, keysPerStatement))
    markStale(writer, await read.where(and(inLine, table.isIn(undefined, [mapping.left], some))))
}

function toRoom<T>(
  writer: Writer,
  { place, entries }: NewNodes<T>,
  spacing: Spacing,
  segmentOf: (node: T) => string | undefined,
): Room<T> {
  const { mapping, table } = writer
  const paths = mapping.path && certainPaths(writer, place, entries, segmentOf)
  const firstRank = entries[0].open
  const depth = depthAt(mapping, place)
  const structureOf = (entry: OutlineEntry<T>, spelling?: Values): Values => {
    const { open, close, level } = entry
    const line = spelling ? respelt(mapping, place.line, spelling) : place.line
    const left = boundAt(spacing, open - firstRank)
    const right = boundAt(spacing, close - firstRank)
    const values = mapping.depth ? [left, right, depth + level, ...line] : [left, right, ...line]
    if (paths) values.push(paths.get(entry) ?? placeholderPath(table))
    return values
  }
  const leftOf = ({ open }: OutlineEntry<NewRow>): number => boundAt(spacing, open - firstRank)
  return { place, entries, leftOf, structureOf, paths }
}

function splitAtRoots<T>(entries: OutlineEntry<T>[]): OutlineEntry<T>[][] {
  const trees: OutlineEntry<T>[][] = []
  for (const entry of entries) {
    if (entry.level === 0) trees.push([])
    trees.at(-1)!.push(entry)
  }
  return trees
}
