import { isDeepStrictEqual } from "node:util"
import type { EntityMetadata, ObjectLiteral } from "typeorm"
import { isUnset, keyIfSet, keyOf, nodeName, nodeNotFound } from "../../mapping/keys"
import { scopeIn } from "../../mapping/scope-values"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { idOf, storedValuesOf, type Values } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { invalidInput } from "../../shared/checks"
import { chunks, groupBy, indexBy } from "../../shared/collections"
import { longestIncreasing } from "../../shared/longest-increasing"
import type { OutlineEntry } from "../../shared/outline"
import type { NodeRow } from "../../sql/node-row"
import { keysPerStatement } from "../../sql/row-reader"
import { and, sql, type Sql } from "../../sql/sql"
import { loadStored } from "../entities/stored-entities"
import { familiesOf } from "../families"
import { checkOutside } from "../move/cycles"
import { checkPlace, hasFixedOrder } from "../position"
import { interiorOf } from "../remove/subtrees"
import type { Writer } from "../writer"

export type InputEntry = OutlineEntry<ObjectLiteral>

/** The fewest changes that make the stored tree match the input. */
export interface SyncPlan {
  /** The input's entries under each entry, and under undefined its tops. */
  families: Map<InputEntry | undefined, InputEntry[]>
  /** The row of each entry that has one. */
  rows: Map<InputEntry, NodeRow>
  moving: Set<InputEntry>
  /** The columns that differ, for each entry that has some. */
  updates: Map<InputEntry, { columns: Column[]; stored: ObjectLiteral }>
  /** Visible rows in the region that the input does not have, in tree order. */
  missing: NodeRow[]
}

export async function planSync(
  writer: Writer,
  metadata: EntityMetadata,
  entries: InputEntry[],
  region: Place,
): Promise<SyncPlan> {
  const { mapping, table, read } = writer
  const rows = await matchRows(writer, entries, region)
  const families = groupBy(entries, ({ parent }) => parent)

  const inRegion = region.parent
    ? interiorOf(table, region.parent)
    : table.inScope(undefined, region.line)

  const listed = new Set([...rows.values()].map(({ key }) => idOf(key)))
  // The input may show the children of a hidden row in its place, as reads do.
  const visibleParents = new Map<string, string>()
  const parentOf = ({ parent }: NodeRow): string => visibleParents.get(idOf(parent)) ?? idOf(parent)
  const hidden = (await familiesOf(writer).passedOver?.(writer, inRegion)) ?? []
  for (const row of hidden)
    if (!listed.has(idOf(row.key))) visibleParents.set(idOf(row.link), parentOf(row))

  const moving = new Set<InputEntry>()
  for (const [parent, family] of families) {
    const parentRow = parent ? rows.get(parent) : region.parent
    const isHere = (row?: NodeRow): row is NodeRow =>
      !!row && parentRow !== undefined && parentOf(row) === idOf(parentRow?.link ?? null)
    const ranks = ranksInTreeOrder(mapping, family.map((entry) => rows.get(entry)).filter(isHere))
    const positions = family.map((entry) => ranks.get(rows.get(entry)!) ?? NaN)
    const isFixed = hasFixedOrder(mapping, parentRow === null)
    const staying = longestIncreasing(positions)
    family.forEach((entry, index) => {
      const stays = isFixed ? isHere(rows.get(entry)) : staying.has(index)
      if (rows.has(entry) && !stays) moving.add(entry)
    })
  }

  const stored = await read.where(
    and(inRegion, and(table.isLive(undefined), isOfClass(writer, metadata))),
    sql`ORDER BY ${table.siblingOrder(undefined, [])}`,
  )
  const missing = stored.filter(({ key }) => !listed.has(idOf(key)))
  return { families, rows, moving, missing, updates: await findUpdates(writer, rows) }
}

function ranksInTreeOrder({ scope }: TreeMapping, rows: NodeRow[]): Map<NodeRow, number> {
  const lineOf = ({ line }: NodeRow): number => Number(line[scope.length] ?? 0)
  const sorted = rows.toSorted((a, b) => lineOf(a) - lineOf(b) || a.left - b.left)
  return new Map(sorted.map((row, rank) => [row, rank]))
}

/** A subclass's repository reads only its own rows, so the input cannot be expected to list others. */
function isOfClass({ mapping, table }: Writer, metadata: EntityMetadata): Sql | undefined {
  if (metadata === mapping.metadata) return undefined
  const classes = [metadata, ...metadata.childEntityMetadatas]
  return table.isIn(
    undefined,
    [metadata.discriminatorColumn!],
    classes.map(({ discriminatorValue }) => [discriminatorValue]),
  )
}

async function matchRows(
  writer: Writer,
  entries: InputEntry[],
  region: Place,
): Promise<Map<InputEntry, NodeRow>> {
  const { mapping } = writer
  const keyed = entries.filter(({ node }) => keyIfSet(mapping, node))
  const keys = keyed.map(({ node }) => keyOf(mapping, node))
  const repeated = [...groupBy(keys, idOf).values()].find((same) => same.length > 1)
  if (repeated) throw invalidInput(`${nodeName(mapping, repeated[0])} is in the input twice.`)

  const found = await writer.lockRows((read) => read.lookUp(keys))
  const isCounted = mapping.primary.some(
    ({ generationStrategy }) => generationStrategy === "increment",
  )
  const rows = new Map<InputEntry, NodeRow>()
  for (const [index, row] of found.entries()) {
    // A number that the database did not give out is more likely a row that was deleted meanwhile.
    if (!row && isCounted) throw nodeNotFound(mapping, keys[index])
    if (!row) continue
    await checkPlace(
      writer,
      region,
      writer.usable(row, row.key).line.slice(0, mapping.scope.length),
    )
    await checkOutside(writer, region.parent, row)
    rows.set(keyed[index], row)
  }
  for (const { node } of mapping.scope.length > 0 ? entries : [])
    await checkPlace(writer, region, scopeIn(mapping, node))
  return rows
}

async function findUpdates(
  writer: Writer,
  rows: Map<InputEntry, NodeRow>,
): Promise<SyncPlan["updates"]> {
  const { mapping, table } = writer
  const editable = mapping.metadata.columns.filter((column) => isEditable(mapping, column))
  const givenIn = ({ node }: InputEntry): Column[] =>
    editable.filter((column) => valueOf(mapping, column, node) !== undefined)
  const updates: SyncPlan["updates"] = new Map()
  for (const some of chunks(
    [...rows.keys()].filter((entry) => givenIn(entry).length > 0),
    keysPerStatement,
  )) {
    const keys = some.map((entry) => rows.get(entry)!.key)
    const entities = await loadStored(
      writer,
      (alias) => table.isIn(alias, mapping.primary, keys),
      true,
    )
    const byKey = indexBy(entities, (entity) => idOf(keyIfSet(mapping, entity)!))
    some.forEach((entry, index) => {
      const stored = byKey.get(idOf(keys[index]))!
      const columns = givenIn(entry).filter(
        (column) => !isSame(mapping, column, entry.node, stored),
      )
      if (columns.length > 0) updates.set(entry, { columns, stored })
    })
  }
  return updates
}

function isEditable(mapping: TreeMapping, column: Column): boolean {
  const isKept =
    column.isPrimary ||
    column.isCreateDate ||
    column.isUpdateDate ||
    column.isDeleteDate ||
    column.isVersion
  const isStructure = mapping.parent.includes(column) || mapping.line.includes(column)
  return column.isUpdate && !isKept && !isStructure && !column.isDiscriminator
}

function valueOf(mapping: TreeMapping, column: Column, data: ObjectLiteral): Values[number] {
  return storedValuesOf(mapping, [column], data)[0]
}

function isSame(
  mapping: TreeMapping,
  column: Column,
  given: ObjectLiteral,
  stored: ObjectLiteral,
): boolean {
  const [a, b] = [given, stored].map((data) => valueOf(mapping, column, data))
  if (isUnset(a) || isUnset(b)) return isUnset(a) && isUnset(b)
  if (idOf([a]) === idOf([b])) return true
  // A decimal comes back as text, and JSON with its keys in another order.
  if (typeof a === "number" && typeof b === "string") return b.includes(".") && a === Number(b)
  return isDeepStrictEqual(column.getEntityValue(given), column.getEntityValue(stored))
}
