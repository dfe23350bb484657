// Positions count the siblings that reads show. Where those bridge hidden rows, a family also has
// the children of its hidden members.
import { idOf } from "../../mapping/values"
import type { Family, Place } from "../../numbering/numbering"
import { chunks, groupBy } from "../../shared/collections"
import { outline } from "../../shared/outline"
import { isVisible, type NodeRow } from "../../sql/node-row"
import { keysPerStatement, type RowReader } from "../../sql/row-reader"
import { always, and, sql, type Sql } from "../../sql/sql"
import { siblingsAt } from "../../writes/places"
import type { Writer } from "../../writes/writer"

/**
 * A family in tree order, with its hidden members and the visible ones that meet `filter`.
 * What lies below `moving` goes with it, and is left out.
 */
export async function readShownFamily(
  writer: Writer,
  family: Family,
  {
    filter = always,
    moving,
    read = writer.read,
  }: { filter?: Sql; moving?: NodeRow; read?: RowReader } = {},
): Promise<NodeRow[]> {
  const { mapping, table } = writer
  const among = (condition: Sql): Promise<NodeRow[]> =>
    read.where(
      and(condition, sql`(NOT (${table.isLive(undefined)}) OR ${filter})`),
      sql`ORDER BY ${table.siblingOrder(undefined, [])}`,
    )
  const isOpen = (row: NodeRow): boolean =>
    !isVisible(row) && idOf(row.key) !== idOf(moving?.key ?? null)
  const tops = await among(siblingsAt(writer, family))
  const below: NodeRow[][] = []
  for (let level = tops; level.length > 0;) {
    const links = level.filter(isOpen).map(({ link }) => link)
    level = []
    for (const some of chunks(links, keysPerStatement))
      level = level.concat(await among(table.isIn(undefined, mapping.parent, some)))
    below.push(level)
  }
  const children = groupBy(below.flat(), ({ parent }) => idOf(parent))
  return outline(tops, ({ link }) => children.get(idOf(link))).map(({ node }) => node)
}

/** The family that reads show a row in. */
export async function shownFamilyOf(writer: Writer, row: NodeRow): Promise<Family> {
  let parent = await writer.parentOf(row)
  while (parent && !isVisible(parent)) parent = await writer.parentOf(parent)
  return { line: row.line, parent }
}

/**
 * A place between two neighbours in a family, under as few hidden rows as their order allows.
 * But if the parent of `staying` has such a place, that is the one.
 */
export async function placeBetween(
  writer: Writer,
  { line, parent }: Family,
  [previous, next]: (NodeRow | undefined)[],
  staying?: NodeRow,
): Promise<Place> {
  const link = parent && (await writer.read.refresh(parent)).link
  const climb = async (start: NodeRow | undefined): Promise<NodeRow[]> => {
    const rows = start ? [await writer.read.refresh(start)] : []
    for (const row of rows)
      if (row.parent && idOf(row.parent) !== idOf(link)) rows.push((await writer.parentOf(row))!)
    return rows
  }
  const [before, after] = [await climb(previous), await climb(next)]
  // The rows around both have no room on either side.
  while (before.length > 0 && idOf(before.at(-1)!.key) === idOf(after.at(-1)?.key ?? null)) {
    before.pop()
    after.pop()
  }
  const beside = async (row: NodeRow, side: "previous" | "next"): Promise<Place> => ({
    line: row.line,
    parent: await writer.parentOf(row),
    [side]: row,
  })
  const isSibling = (row: NodeRow): boolean =>
    !!staying && idOf(row.parent) === idOf(staying.parent)
  const following = after.find(isSibling)
  const leading = before.find(isSibling) ?? (following ? undefined : before.at(-1))
  if (leading) return beside(leading, "previous")
  return following ? beside(following, "next") : { line, parent, previous: null }
}
