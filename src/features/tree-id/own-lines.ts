// What both kinds of tree id have in common.
import { scopeOfLine } from "../../mapping/scope-values"
import type { Values } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import type { OutlineEntry } from "../../shared/outline"
import type { NodeRow } from "../../sql/node-row"
import { and, sql } from "../../sql/sql"
import type { NewNodes } from "../../writes/roots"
import type { Writer } from "../../writes/writer"

export function emptyLine(line: Values): Place {
  return { line, parent: null, previous: null, next: null }
}

/** Stores the nodes below stored parents, and then has `storeTrees` store each group of new roots. */
export async function insertApart<T>(
  groups: NewNodes<T>[],
  store: (groups: NewNodes<T>[]) => Promise<void>,
  storeTrees: (place: Place, trees: OutlineEntry<T>[][]) => Promise<void>,
): Promise<void> {
  const ordinary = groups.filter(({ place }) => place.parent)
  if (ordinary.length > 0) await store(ordinary)
  for (const { place, entries } of groups.filter(({ place }) => !place.parent))
    await storeTrees(place, splitAtRoots(entries))
}

function splitAtRoots<T>(entries: OutlineEntry<T>[]): OutlineEntry<T>[][] {
  const trees: OutlineEntry<T>[][] = []
  for (const entry of entries) {
    if (entry.level === 0) trees.push([])
    trees.at(-1)!.push(entry)
  }
  return trees
}

export async function lockLine(writer: Writer, place: Place, treeId: unknown): Promise<Place> {
  const line = [...scopeOfLine(writer.mapping, place.line), treeId]
  await writer.lock([line])
  return emptyLine(line)
}

/** A root may have to give up its tree id before it can go, so it goes last. */
export async function clearTreeByTree(writer: Writer, roots: NodeRow[]): Promise<void> {
  const { table, rowWriter, extensions } = writer
  for (const root of roots) {
    const isRoot = rowWriter.hasKeyOf([root])
    await rowWriter.deleteSubtrees(and(table.inLine(undefined, root.line), sql`NOT (${isRoot})`))
    for (const each of extensions) await each.removing?.([root])
    await rowWriter.deleteSubtrees(isRoot)
  }
}
