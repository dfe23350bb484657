import { keyOf, nodeNotFound } from "../mapping/keys"
import { linksByKey } from "../mapping/parent-values"
import {
  completeScope,
  scopeMismatch,
  scopeOfLine,
  scopeOption,
  wholeScopeOption,
  type Scope,
} from "../mapping/scope-values"
import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf, type Values } from "../mapping/values"
import type { Family, Place } from "../numbering/numbering"
import { nodeParentAndLast, parentAndLast, type Variant } from "../sql/family-ends"
import { checkNumbered, type NodeRow } from "../sql/node-row"
import type { RowReader } from "../sql/row-reader"
import { and, nothing, or, sql, tuple, type Sql } from "../sql/sql"
import { rootsOf } from "./roots"
import type { Writer } from "./writer"

export function lastChildOf(parent: NodeRow): Place {
  return { line: parent.line, parent, next: null }
}

/** The line of new roots, until they are placed. */
export function rootLine(mapping: TreeMapping, scope: Values): Values {
  return rootsOf(mapping).newLine(scope)
}

export async function lastRootOf(writer: Writer, scope: Values): Promise<Place> {
  const { mapping, table } = writer
  const line = rootLine(mapping, scope)
  await writer.lock([line])
  // No numbered parent vouches for the line here. Added columns hold NULL or a low default.
  const lacksBounds = sql`(${table.left()} IS NULL
    OR (${table.left()} <= ${mapping.firstBound} AND ${table.right()} <= ${table.left()}))`
  const isPlaced = sql`${table.left()} <= ${mapping.lastBound}`
  const conditions = [lacksBounds, isPlaced].map((each) =>
    and(table.inScope(undefined, scope), each),
  )
  await writer.lockRows(async (read) => {
    const samples = await read.oneOfEach(conditions)
    for (const row of samples) checkNumbered(mapping, row)
    // The scope as it is stored may have another lock than the value that the caller gave for it.
    return samples.map((row) => ({
      ...row,
      line: rootLine(mapping, scopeOfLine(mapping, row.line)),
    }))
  })
  return { line, parent: null, next: null }
}

/** Locks the children of `parent`, which must be in `scope`, or without it the roots of `scope`, and gives their end. */
export async function lockFamily(
  writer: Writer,
  given: { parent?: unknown; scope?: Scope },
): Promise<Place> {
  const { mapping } = writer
  await writer.flushBounds()
  if (!("parent" in given)) return lastRootOf(writer, wholeScopeOption(mapping, given.scope))
  const stated = scopeOption(mapping, given.scope === undefined ? {} : given.scope)
  writer.expect([given.parent])
  const [parent] = await writer.lockNodes([keyOf(mapping, given.parent)])
  await checkScope(writer, stated, parent)
  return lastChildOf(parent)
}

/** Locks a parent, given by what its children hold, and gives the end of its children. */
export async function lockLastChildOf(writer: Writer, link: Values): Promise<Place> {
  const { place } = await lockWithLastChild(writer, link, "link")
  if (!place) throw nodeNotFound(writer.mapping, link, writer.mapping.link)
  return place
}

interface Ends {
  /** Undefined if there is no such parent. */
  place?: Place
  node?: NodeRow
}

/** Locks a parent and a node that is to join it, and reads all that the move or an insert needs. */
export async function lockWithLastChild(
  writer: Writer,
  parent: Values,
  by: "key" | "link",
  nodeKey?: Values,
): Promise<Ends> {
  const { mapping, knownEnd, attempt } = writer
  const known = knownEnd?.parent
  if (!nodeKey && known?.readAt === attempt.rowVersion && idOf(known[by]) === idOf(parent))
    return { place: knownEnd }

  const lookUp = async (read: RowReader): Promise<(NodeRow | undefined)[]> => {
    if (!nodeKey) return read.lookUp([parent], by)
    if (by === "key" || linksByKey(mapping)) return read.lookUp([parent, nodeKey])
    // The node comes first, so that a repair learns of it if it is an orphan.
    const [node] = await read.lookUp([nodeKey])
    return [...(await read.lookUp([parent], by)), node]
  }
  let ends: Ends | undefined
  if (mapping.numbering === "sparse") {
    if (mapping.line.length > 0 && writer.needsUnlockedRead)
      writer.likelyLines = (await lookUp(writer.read.unlocked())).flatMap((row) =>
        row ? [row.line] : [],
      )
    ends = await readWithLastChild(writer, parent, by, nodeKey)
  }
  if (!ends) {
    const [parentRow, node] = await writer.lockRows(lookUp)
    ends = { place: parentRow && lastChildOf(parentRow), node }
  }
  writer.knownEnd = ends.place
  return ends
}

/** One statement. Undefined unless the parent is in the likely scope, and all are named as stored. */
async function readWithLastChild(
  writer: Writer,
  parent: Values,
  by: "key" | "link",
  nodeKey?: Values,
): Promise<Ends | undefined> {
  const { mapping, tree } = writer
  const line = mapping.scope.length > 0 ? writer.likelyLines[0] : []
  if (!line) return undefined
  const scope = scopeOfLine(mapping, line)
  const rows = await writer.lockRows((read) => {
    const variant: Variant = read.current === nothing ? by : `${by}, current`
    return read.rows(
      nodeKey
        ? nodeParentAndLast(tree, variant, parent, scope, nodeKey)
        : parentAndLast(tree, variant, parent, scope),
    )
  })
  const node = nodeKey && rows.filter(({ key }) => idOf(key) === idOf(nodeKey)).sort(leavesFirst)[0]
  const [a, b] = rows.filter((each) => each !== node)
  const [row, last] = b?.right > a?.right ? [b, a] : [a, b]
  if (!row || idOf(row[by]) !== idOf(parent) || (nodeKey && !node)) return undefined
  const previous = last?.right > row.left ? last : null
  return { place: { ...lastChildOf(row), previous }, node }
}

function leavesFirst(a: NodeRow, b: NodeRow): number {
  return Number(a.mayHaveChildren) - Number(b.mayHaveChildren)
}

/** The condition for the children of a place's parent, or the roots of its scope, but `except`. */
export function siblingsAt(
  { mapping, table, rowWriter, lifted }: Writer,
  place: Family,
  except?: NodeRow,
  isSeek = false,
): Sql {
  const link = place.parent?.link ?? null
  const scope = scopeOfLine(mapping, place.line)
  let family = table.isChildOf(undefined, link, scope)
  if (isSeek && (link || mapping.rootParent === null)) {
    const parent = link
      ? table.seek(mapping.parent, link)
      : table.seek(mapping.ownParent.slice(0, 1), [null])
    family = and(parent, table.seek(mapping.scope, scope))
  }
  if (lifted.size > 0) {
    const all = [...lifted.values()]
    const members = all.filter(({ parent }) => idOf(parent) === idOf(link))
    family = or([
      and(family, sql`NOT (${rowWriter.hasKeyOf(all)})`),
      and(rowWriter.hasKeyOf(members), table.inScope(undefined, scope)),
    ])
  }
  return and(family, except && sql`NOT (${rowWriter.hasKeyOf([except])})`)
}

/** The condition for rows that compare so with `row` in tree order. */
export function comparedTo({ mapping, table }: Writer, operator: Sql, row: NodeRow): Sql {
  const position = [...row.line.slice(mapping.scope.length), row.left]
  return sql`${tuple(table.columns(undefined, table.position))} ${operator} ${tuple(position)}`
}

/** Visible rows in tree order or against it, from an offset. */
export function readInOrder(
  { table, read }: Pick<Writer, "table" | "read">,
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

export function needsOwnLine(mapping: TreeMapping, place: Family): boolean {
  return mapping.treeColumns.length > 0 && place.parent === null
}

/** Refuses a stated scope that is not that of `row`. */
export async function checkScope(
  { mapping, read }: Writer,
  stated: Values,
  row: NodeRow,
): Promise<void> {
  const scope = completeScope(mapping, stated, row.line)
  if (!(await read.isIn(row, scope)))
    throw scopeMismatch(mapping, scope, scopeOfLine(mapping, row.line))
}
