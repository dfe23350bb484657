import { nodeName } from "../../mapping/keys"
import type { SortColumn, TreeMapping } from "../../mapping/tree-mapping"
import { idOf } from "../../mapping/values"
import type { Family } from "../../numbering/numbering"
import { invalidInput } from "../../shared/checks"
import { isVisible, type NodeRow } from "../../sql/node-row"
import { arrange, inRankOrder, ranksIn, readChildren } from "../../writes/move/arrange"
import type { Writer } from "../../writes/writer"
import { readShownFamily } from "./family-members"

/** No row gets another parent: a hidden one moves along with the children that are shown for it. */
export async function reorderAsShown(
  writer: Writer,
  family: Family,
  sorting: SortColumn[],
  ids?: string[],
): Promise<void> {
  const children = await readChildren(writer, family, sorting)
  const members = children.every(isVisible) ? children : await readShownFamily(writer, family)
  const ranks = ids && ranksOf(writer.mapping, members, ids)
  await arrange(writer, family, inRankOrder(children, ranks), {})
  const parents = new Set(members.map((row) => idOf(row.parent)))
  for (const hidden of members.filter(({ link }) => parents.has(idOf(link)))) {
    const parent = await writer.read.refresh(hidden)
    const inner = { line: parent.line, parent }
    await arrange(writer, inner, inRankOrder(await readChildren(writer, inner, sorting), ranks), {})
  }
}

/** By id, where in the list each member is, or the first node that is shown for it. */
function ranksOf(mapping: TreeMapping, members: NodeRow[], ids: string[]): Map<string, number> {
  const ranks = ranksIn(ids, members)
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
