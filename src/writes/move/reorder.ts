import { keyOf, nodeName } from "../../mapping/keys"
import type { SiblingOrder } from "../../mapping/options"
import { sortColumns } from "../../mapping/properties"
import type { Scope } from "../../mapping/scope-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf } from "../../mapping/values"
import { invalidInput } from "../../shared/checks"
import type { NodeRow } from "../../sql/node-row"
import { refreshBounds } from "../entities/entity-state"
import { lastChildOf, lockFamily } from "../places"
import { checkFreeOrder } from "../position"
import { isVisible, readShownFamily } from "../shown-family"
import type { Writer } from "../writer"
import { arrange, readChildren } from "./arrange"

/** No row gets another parent: a hidden one moves along with the children that are shown for it. */
export async function reorderChildren(
  writer: Writer,
  parent: unknown,
  order: readonly unknown[] | SiblingOrder,
  scope?: Scope,
): Promise<void> {
  const { mapping, read } = writer
  checkFreeOrder(mapping, parent === null)
  const listed = Array.isArray(order) ? order : undefined
  const ids = listed?.map((node) => idOf(keyOf(mapping, node)))
  const sorting = listed ? [] : sortColumns(mapping.metadata, order as SiblingOrder)
  const family = await lockFamily(writer, parent === null ? { scope } : { parent })
  const children = await readChildren(writer, family, sorting)
  const isBridged = mapping.bridgesHidden && !children.every(isVisible)
  const members = isBridged ? await readShownFamily(writer, family) : children
  const ranks = ids && ranksOf(mapping, members, ids)
  const ordered = (rows: NodeRow[]): NodeRow[] => (ranks ? inRankOrder(rows, ranks) : rows)
  refreshBounds(writer, listed ?? [])
  await arrange(writer, { line: family.line, parent: family.parent }, ordered(children), {})

  const parents = new Set(members.map((row) => idOf(row.parent)))
  for (const hidden of members.filter(({ link }) => parents.has(idOf(link)))) {
    const { line, parent } = lastChildOf(await read.refresh(hidden))
    await arrange(
      writer,
      { line, parent },
      ordered(await readChildren(writer, { line, parent }, sorting)),
      {},
    )
  }
}

/** By id, where in the list each member is, or the first node that is shown for it. */
function ranksOf(mapping: TreeMapping, members: NodeRow[], ids: string[]): Map<string, number> {
  const ranks = new Map(ids.map((id, index) => [id, index]))
  const visible = members.filter(isVisible)
  const isEachOnce =
    ids.length === visible.length && visible.every(({ key }) => ranks.has(idOf(key)))
  if (!isEachOnce) {
    throw invalidInput(
      `The order must list each of the ${visible.length} children once. They may have changed.`,
    )
  }
  const spans = new Map<string, { first: number; last: number; count: number }>()
  for (const row of members.toReversed()) {
    const rank = ranks.get(idOf(row.key))
    const span =
      rank === undefined ? spans.get(idOf(row.link)) : { first: rank, last: rank, count: 1 }
    if (!span) continue
    if (span.last - span.first >= span.count) {
      throw invalidInput(
        `The order must keep the children of the soft-deleted ${nodeName(mapping, row.key)} together. Use move() to part them.`,
      )
    }
    ranks.set(idOf(row.key), span.first)
    const { first, last, count } = spans.get(idOf(row.parent)) ?? { ...span, count: 0 }
    spans.set(idOf(row.parent), {
      first: Math.min(first, span.first),
      last: Math.max(last, span.last),
      count: count + span.count,
    })
  }
  return ranks
}

/** Rows without a rank keep their places. */
function inRankOrder(rows: NodeRow[], ranks: Map<string, number>): NodeRow[] {
  const rankOf = ({ key }: NodeRow): number | undefined => ranks.get(idOf(key))
  const ranked = rows.filter((row) => rankOf(row) !== undefined)
  ranked.sort((a, b) => rankOf(a)! - rankOf(b)!)
  let next = 0
  return rows.map((row) => (rankOf(row) === undefined ? row : ranked[next++]))
}
