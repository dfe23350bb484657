import { nodeName } from "../mapping/keys"
import { scopeMismatch, scopeOfLine } from "../mapping/scope-values"
import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf } from "../mapping/values"
import { chunks, groupBy, uniqueBy } from "../shared/collections"
import { NestedSetError } from "../shared/errors"
import type { OutlineEntry } from "../shared/outline"
import type { NodeRow } from "../sql/node-row"
import { keysPerStatement } from "../sql/row-reader"
import { and, list, sql, type Sql } from "../sql/sql"
import { arrange, readChildren } from "./move/arrange"
import type { Pending } from "./pending"
import { rootLine } from "./places"
import type { Writer } from "./writer"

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
  if (mapping.orderBy.length > 0) await sortFamilies(writer, rows)
}

export function checkDepth(mapping: TreeMapping, depth: number): void {
  if (mapping.maxDepth === undefined || depth <= mapping.maxDepth) return
  const message = `A ${mapping.name} would be at depth ${depth}, beyond the maxDepth of ${mapping.maxDepth}.`
  throw new NestedSetError("MAX_DEPTH_EXCEEDED", message)
}

export function checkHiddenParents<T>(
  { name, deletedAt }: TreeMapping,
  entries: OutlineEntry<T>[],
  isHidden: (node: T) => boolean,
): void {
  if (
    !deletedAt ||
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
  const { mapping, table, tree, read } = writer
  if (rows.length === 0) return
  const unique = table.columns(undefined, mapping.unique)
  const family = table.columns(undefined, [...mapping.parent, ...mapping.scope])
  // Roots that have a lock each are siblings all the same. New roots take this lock too.
  await writer.lock(
    rows.flatMap(({ parent, line }) =>
      parent ? [] : [rootLine(mapping, scopeOfLine(mapping, line))],
    ),
  )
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
    if (!duplicate) continue
    const properties = mapping.unique.map(({ propertyName }) => propertyName).join(" and ")
    const message = `${nodeName(mapping, duplicate.key)} would have the same ${properties} as a sibling.`
    throw new NestedSetError("DUPLICATE_SIBLING", message)
  }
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
