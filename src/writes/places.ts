import { keyOf, nodeNotFound } from "../mapping/keys"
import { scopeOfLine, wholeScopeOption, type Scope } from "../mapping/scope-values"
import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf, type Values } from "../mapping/values"
import type { Place } from "../numbering/numbering"
import { checkNumbered, type NodeRow } from "../sql/node-row"
import { parentAndLast } from "../sql/single-line"
import { and, nothing, sql, tuple, type Sql } from "../sql/sql"
import { unassignedTreeId } from "./tree-ids"
import type { Writer } from "./writer"

export function lastChildOf(parent: NodeRow): Place {
  return { line: parent.line, parent, next: null }
}

/** The line of new roots. With a tree id, each gets its own when it is placed. */
export function rootLine(mapping: TreeMapping, scope: Values): Values {
  return mapping.treeId ? [...scope, unassignedTreeId(mapping)] : scope
}

export async function lastRootOf(writer: Writer, scope: Values): Promise<Place> {
  const { mapping, table, read } = writer
  const line = rootLine(mapping, scope)
  await writer.begin()
  await writer.lock([line])
  // No numbered parent vouches for the line here. Added columns hold NULL or a low default.
  const lacksBounds = sql`(${table.left()} IS NULL
    OR (${table.left()} <= ${mapping.firstBound} AND ${table.right()} <= ${table.left()}))`
  const isPlaced = sql`${table.left()} <= ${mapping.lastBound}`
  const samples = await read.oneOfEach(
    [lacksBounds, isPlaced].map((condition) => and(table.inScope(undefined, scope), condition)),
  )
  for (const row of samples) checkNumbered(mapping, row)
  return { line, parent: null, next: null }
}

/** Locks the children of `parent`, or without that property the roots of `scope`, and gives their end. */
export async function lockFamily(
  writer: Writer,
  given: { parent?: unknown; scope?: Scope },
): Promise<Place> {
  const { mapping } = writer
  await writer.flushBounds()
  if (!("parent" in given)) return lastRootOf(writer, wholeScopeOption(mapping, given.scope))
  const [parent] = await writer.lockNodes([keyOf(mapping, given.parent)])
  return lastChildOf(parent)
}

export function isOneSparseLine({ numbering, line }: TreeMapping): boolean {
  return numbering === "sparse" && line.length === 0
}

/** The place after the last child, from the rows of `parentAndLast`, if they hold that parent. */
export function endOfChildren(link: Values, rows: NodeRow[]): Place | undefined {
  const [parent, last] = rows.sort((a, b) => b.right - a.right)
  if (!parent || idOf(parent.link) !== idOf(link)) return undefined
  return {
    line: parent.line,
    parent,
    previous: last?.right > parent.left ? last : null,
    next: null,
  }
}

/** Locks a parent, given by what its children hold, and gives the end of its children. */
export async function lockLastChildOf(writer: Writer, link: Values): Promise<Place> {
  const { mapping, tree, read } = writer
  if (isOneSparseLine(mapping)) {
    await writer.begin()
    const end = endOfChildren(link, await read.rows(parentAndLast(tree, link)))
    if (end) return end
  }
  const [parent] = await writer.lockRows((reader) => reader.lookUp([link], "link"))
  if (!parent) throw nodeNotFound(mapping, link, mapping.link)
  return lastChildOf(parent)
}

/** The condition for the children of a place's parent, or the roots of its scope, but `except`. */
export function siblingsAt(
  { mapping, table }: Writer,
  place: Pick<Place, "line" | "parent">,
  except?: NodeRow,
): Sql {
  return and(
    table.isChildOf(undefined, place.parent?.link ?? null, scopeOfLine(mapping, place.line)),
    except && sql`NOT (${table.equals(undefined, mapping.primary, except.key)})`,
  )
}

/** The condition for rows that compare so with `row` in tree order. */
export function comparedTo({ mapping, table }: Writer, operator: Sql, row: NodeRow): Sql {
  const position = mapping.treeId ? [row.line.at(-1), row.left] : [row.left]
  return sql`${tuple(table.columns(undefined, table.position))} ${operator} ${tuple(position)}`
}

/** Visible rows in tree order or against it, from an offset. */
export function readInOrder(
  { table, read }: Writer,
  condition: Sql,
  {
    isReversed = false,
    skip = 0,
    take = 1,
  }: { isReversed?: boolean; skip?: number; take?: number },
): Promise<NodeRow[]> {
  const order = table.siblingOrder(undefined, [], isReversed ? "DESC" : "ASC")
  return read.where(
    and(condition, table.isLive(undefined)),
    sql`ORDER BY ${order} LIMIT ${take}${skip ? sql` OFFSET ${skip}` : nothing}`,
  )
}
