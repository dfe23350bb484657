import { nodeName } from "../mapping/keys"
import { scopeMismatch, scopeOfLine } from "../mapping/scope-values"
import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf } from "../mapping/values"
import type { Place } from "../numbering/numbering"
import { chunks, groupBy, uniqueBy } from "../shared/collections"
import { NestedSetError } from "../shared/errors"
import type { OutlineEntry } from "../shared/outline"
import type { NodeRow } from "../sql/node-row"
import { keysPerStatement } from "../sql/row-reader"
import { and, list, sql, type Sql } from "../sql/sql"
import { arrange, readChildren } from "./move/arrange"
import { moveSubtree } from "./move/move-subtree"
import { nextInOrder, storedIn } from "./move/sorted-place"
import type { Pending } from "./pending"
import { rootLine } from "./places"
import type { Writer } from "./writer"

/** Up to this many rows seek their neighbours in an index. For more, each family is read once. */
const mostSought = 16

/** Runs when all rows are in place, so that a write may pass through states that break a rule. */
export async function enforceRules(writer: Writer, pending: Pending): Promise<void> {
  const { mapping, read } = writer
  for (const row of await read.byKeys([...pending.statedScopes.values()].map(({ key }) => key))) {
    const { scope } = pending.statedScopes.get(idOf(row.key))!
    if (!(await read.isIn(row, scope)))
      throw scopeMismatch(mapping, scope, scopeOfLine(mapping, row.line))
  }
  const rows = await read.byKeys([...pending.touched.values()].map(({ key }) => key))
  if (mapping.maxDepth !== undefined) await checkDepths(writer, rows, pending)
  if (mapping.unique.length > 0) await checkUnique(writer, rows, pending)
  if (mapping.orderBy.length > 0)
    await (rows.length > mostSought ? sortFamilies : sortEach)(writer, rows)
}

export function checkDepth(mapping: TreeMapping, depth: number): void {
  if (mapping.maxDepth === undefined || depth <= mapping.maxDepth) return
  const message = `A ${mapping.name} would be at depth ${depth}, beyond the maxDepth of ${mapping.maxDepth}.`
  throw new NestedSetError("MAX_DEPTH_EXCEEDED", message)
}

export function checkHiddenParents<T>(
  { name, deletedAt, hidesSubtrees }: TreeMapping,
  entries: OutlineEntry<T>[],
  isHidden: (node: T) => boolean,
): void {
  if (
    !deletedAt ||
    !hidesSubtrees ||
    !entries.some(({ node, parent }) => parent && isHidden(parent.node) && !isHidden(node))
  )
    return
  throw new NestedSetError(
    "PARENT_DELETED",
    `A new ${name} is under a soft-deleted parent. Set its ${deletedAt.propertyName} too.`,
  )
}

async function checkDepths(
  { mapping, table, read }: Writer,
  rows: NodeRow[],
  pending: Pending,
): Promise<void> {
  for (const { key, depth, line, left, right, mayHaveChildren } of rows) {
    checkDepth(mapping, depth)
    if (!mayHaveChildren || !pending.touched.get(idOf(key))!.wentDeeper) continue
    const [{ ns_depth }] =
      await read.records(sql`SELECT MAX(${table.column(undefined, mapping.depth!)}) AS ns_depth
      FROM ${table.name} WHERE ${table.inRange(undefined, line, left, right)}`)
    checkDepth(mapping, Number(ns_depth))
  }
}

function familyId(mapping: TreeMapping, { parent, line }: NodeRow): string {
  return parent ? idOf(parent) : `\0${idOf(scopeOfLine(mapping, line))}`
}

/** Conditions that together cover all siblings of the rows. */
function siblingConditions({ mapping, table }: Writer, rows: NodeRow[]): Sql[] {
  const oneOfEach = uniqueBy(rows, (row) => familyId(mapping, row))
  const parents = oneOfEach.flatMap(({ parent }) => (parent ? [parent] : []))
  return [
    ...[...chunks(parents, keysPerStatement)].map((some) =>
      table.isIn(undefined, mapping.parent, some),
    ),
    ...oneOfEach
      .filter(({ parent }) => !parent)
      .map(({ line }) => table.isChildOf(undefined, null, scopeOfLine(mapping, line))),
  ]
}

async function checkUnique(writer: Writer, rows: NodeRow[], pending: Pending): Promise<void> {
  const { mapping } = writer
  const visible = rows.filter(({ deletedAt }) => deletedAt === null)
  if (visible.length === 0) return
  // Roots that have a lock each are siblings all the same. New roots take this lock too.
  const roots = visible.filter(({ parent }) => !parent)
  await writer.lock(roots.map(({ line }) => rootLine(mapping, scopeOfLine(mapping, line))))
  const duplicate = await (visible.length > mostSought
    ? scanForTwin(writer, visible, pending)
    : seekTwin(writer, visible))
  if (!duplicate) return
  const properties = mapping.unique.map(({ propertyName }) => propertyName).join(" and ")
  const message = `${nodeName(mapping, duplicate.key)} would have the same ${properties} as a sibling.`
  throw new NestedSetError("DUPLICATE_SIBLING", message)
}

/** One of the rows that has a twin. */
async function seekTwin(writer: Writer, rows: NodeRow[]): Promise<NodeRow | undefined> {
  const { mapping, table, read, rowWriter } = writer
  const hasTwin = (row: NodeRow): Sql => {
    const isTwin = and(
      table.isChildOf(undefined, row.parent, scopeOfLine(mapping, row.line)),
      ...table
        .columns(undefined, mapping.unique)
        .map((name) => sql`${name} = ${storedIn(writer, row, name)}`),
      table.isLive(undefined),
      sql`NOT (${rowWriter.hasKeyOf([row])})`,
    )
    // A count, since a planner that expects an early hit would scan the table for it.
    return sql`${rowWriter.hasKeyOf([row])} AND (SELECT COUNT(*) FROM ${table.name} WHERE ${isTwin}${read.current}) > 0`
  }
  return (await read.oneOfEach(rows.map(hasTwin)))[0]
}

async function scanForTwin(
  writer: Writer,
  rows: NodeRow[],
  pending: Pending,
): Promise<NodeRow | undefined> {
  const { mapping, table, tree, read } = writer
  const unique = table.columns(undefined, mapping.unique)
  const family = table.columns(undefined, [...mapping.parent, ...mapping.scope])
  for (const siblings of siblingConditions(writer, rows)) {
    const compared = and(
      siblings,
      table.isLive(undefined),
      ...unique.map((column) => sql`${column} IS NOT NULL`),
    )
    const records = await read.records(sql`SELECT * FROM (SELECT ${tree.shape.selection},
      COUNT(*) OVER (PARTITION BY ${list([...family, ...unique])}) AS ns_alike
      FROM ${table.name} WHERE ${compared}${read.current}) ns_siblings WHERE ns_alike > 1`)
    // Duplicates from before the rule was set do not stand in the way of other writes.
    const duplicate = records
      .map((record) => tree.shape.read(record))
      .find(({ key }) => pending.touched.has(idOf(key)))
    if (duplicate) return duplicate
  }
  return undefined
}

/** All other siblings are in order, so each row goes before the one that sorts next. */
async function sortEach(writer: Writer, rows: NodeRow[]): Promise<void> {
  const places = new Map<string, { row: NodeRow; place: Place }>()
  for (const row of rows) {
    if (!row.parent && writer.mapping.treeId?.holds === "rootKey") continue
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
      const areLines = mapping.treeId && !family[0].parent
      if (areLines && mapping.treeId!.holds === "rootKey") continue
      const positions = family.map(({ left, line }) => (areLines ? Number(line.at(-1)) : left))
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
