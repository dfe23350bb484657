import type { ObjectLiteral } from "typeorm"
import { nodeName } from "../mapping/keys"
import { scopeOption, toScope } from "../mapping/scope-values"
import { idOf, storedValuesOf, type Values } from "../mapping/values"
import { checkCount, invalidInput } from "../shared/checks"
import { NestedSetError } from "../shared/errors"
import { anchorAt } from "../sql/anchor"
import { storedValue } from "../sql/node-row"
import { comparedWith } from "../sql/relations"
import { and, list, sql } from "../sql/sql"
import { findAncestors } from "./ancestors"
import { loadAsStored, loadLinked, showUnder, type Linked } from "./nest"
import { loadOptionsOf, refuseIgnored, type FindNodesOptions } from "./options"
import type { NodeQuery } from "./query"
import type { Reader } from "./reader"
import { regionQuery, type Start } from "./regions"

export interface IterateOptions<T> extends Omit<
  FindNodesOptions<T>,
  "order" | "siblingOrder" | "skip" | "take" | "fromEnd"
> {
  /** The rows held in memory at a time. Default 1,000. */
  batchSize?: number
}

export interface WalkContext<T> {
  /** Counted like the depth column: a root is at `rootDepth`. */
  level: number
  /** From the root down to the node's parent. */
  ancestors: readonly T[]
}

export interface WalkOptions<T> extends Omit<IterateOptions<T>, "minDepth" | "includeSelf"> {
  /** Called before a node's children. Return `false` to skip them. */
  enter?(node: T, context: WalkContext<T>): unknown
  /** Called after a node's children. */
  leave?(node: T, context: WalkContext<T>): unknown
}

export async function* iterate(
  reader: Reader,
  start: Start,
  options: IterateOptions<ObjectLiteral>,
  load = loadAsStored,
): AsyncGenerator<Linked> {
  checkCount("batchSize", options.batchSize, 1)
  if (["order", "siblingOrder", "skip", "take", "fromEnd"].some((name) => name in options)) {
    throw invalidInput(
      "A traversal covers its nodes in tree order. Drop order, siblingOrder, skip and take.",
    )
  }
  if (start || reader.mapping.scope.length === 0)
    return yield* iterateScope(reader, start, options, load)
  for (const scope of await reader.run((current) => findScopes(current, options))) {
    const own = { ...options, scope: toScope(reader.mapping, scope) }
    yield* iterateScope(reader, undefined, own, load)
  }
}

async function findScopes(
  { mapping, table, records }: Reader,
  options: IterateOptions<ObjectLiteral>,
): Promise<Values[]> {
  const columns = list(table.columns(undefined, mapping.scope))
  const found = await records(sql`SELECT DISTINCT ${columns} FROM ${table.name}
    WHERE ${table.inScope(undefined, scopeOption(mapping, options.scope ?? {}))} ORDER BY ${columns}`)
  return found.map((record) =>
    mapping.scope.map((column) => storedValue(mapping, column, record[column.databaseName])),
  )
}

/** Each batch starts at a node, not at a number, because writers may shift numbers in between. */
async function* iterateScope(
  reader: Reader,
  start: Start,
  options: IterateOptions<ObjectLiteral>,
  load: typeof loadAsStored,
): AsyncGenerator<Linked> {
  const { mapping } = reader
  const { batchSize = 1000, withDeleted } = options

  const loadFrom = async (reader: Reader, cursor: Values | undefined): Promise<Linked[]> => {
    const { table, alias } = reader
    const query = regionQuery(reader, start, { ...options, take: batchSize + 1 })
    const rest = cursor && comparedWith(table, alias, anchorAt(table, [cursor], true), ">=")
    const batch = await load(reader, { ...query, where: and(query.where, rest) })
    if (!cursor && start) await reader.confirm(start, batch.length, withDeleted)
    if (cursor && batch.length === 0) {
      await reader.suspectDamage([cursor], true)
      const message = `${nodeName(mapping, cursor)} was next in the traversal, but has left the subtree.`
      throw new NestedSetError("NODE_NOT_FOUND", message)
    }
    return batch
  }

  let cursor: Values | undefined
  do {
    const batch = await reader.run((current) => loadFrom(current, cursor))
    const next = batch.length > batchSize ? batch.pop() : undefined
    cursor = next && storedValuesOf(mapping, mapping.primary, next.entity)
    yield* batch
  } while (cursor)
}

/** `loadLinked` would join the parents of the whole subtree, for each batch again. */
async function loadBatch(reader: Reader, query: NodeQuery): Promise<Linked[]> {
  const { mapping } = reader
  const batch = await loadAsStored(reader, query)
  const hierarchy = reader.hierarchy(query.options)
  if (!hierarchy.readParents) return batch
  const keys = batch.map(({ entity }) => storedValuesOf(mapping, mapping.primary, entity))
  const shown = await hierarchy.readParents(reader.records, keys)
  keys.forEach((key, index) => {
    const parent = shown.get(idOf(key))
    if (parent !== undefined) showUnder(hierarchy, batch[index], parent)
  })
  return batch
}

export async function walk(
  reader: Reader,
  start: Start,
  options: WalkOptions<ObjectLiteral>,
): Promise<void> {
  refuseIgnored(options, { minDepth: [0], includeSelf: [true] })
  const path = start
    ? await reader.run((current) =>
        findAncestors(current.ofAllClasses(), start, loadOptionsOf(options), loadLinked),
      )
    : []
  const above = path.slice(0, -1)
  const open: (Linked & { isSkipped?: boolean })[] = [...above]
  const context = (): WalkContext<ObjectLiteral> => ({
    level: reader.mapping.rootDepth + open.length,
    ancestors: open.map(({ entity }) => entity),
  })
  const leaveDownTo = async (length: number): Promise<void> => {
    while (open.length > length) {
      const { entity } = open.pop()!
      await options.leave?.(entity, context())
    }
  }

  for await (const node of iterate(reader, start, options, loadBatch)) {
    const parentIndex =
      node.parentId === null ? -1 : open.findLastIndex(({ id }) => id === node.parentId)
    // Its parent was filtered out or skipped.
    if (node.parentId !== null && (parentIndex < 0 || open[parentIndex].isSkipped)) continue
    await leaveDownTo(Math.max(parentIndex + 1, above.length))
    const isSkipped = (await options.enter?.(node.entity, context())) === false
    open.push({ ...node, isSkipped })
  }
  await leaveDownTo(above.length)
}
