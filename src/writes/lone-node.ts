// A call that adds or moves just one node can often be settled by its own statement, after one read.
// Whatever is irregular, errors included, is declined here and left to the general path.
import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf, type Values } from "../mapping/values"
import type { Place } from "../numbering/numbering"
import { roomAfterLast } from "../numbering/sparse"
import { encloses, isFullyNumbered, type NodeRow } from "../sql/node-row"
import { nodeParentAndLast, parentAndLast } from "../sql/single-line"
import { lockAndSelect } from "../transactions/table-lock"
import { hasNoRules } from "./pending"
import { endOfChildren, isOneSparseLine } from "./places"
import type { Writer } from "./writer"

/** Whether the stored bounds are settled, and nothing will have to follow a lone statement. */
export function isAtRest({ mapping, session }: Writer): boolean {
  return isOneSparseLine(mapping) && !session.isBatch && session.deferred.size === 0
}

/** The values of `structureColumns` for a new last child of `link`. */
export async function placeLoneLeaf(writer: Writer, link: Values): Promise<Values | undefined> {
  const { mapping, table, tree, session } = writer
  if (!hasNoRules(mapping)) return undefined
  const records = await lockAndSelect(session, table, parentAndLast(tree, link))
  const place = endOfChildren(
    link,
    records.map((record) => tree.shape.read(record)),
  )
  return place && isUsable(mapping, place.parent!) ? leafAt(mapping, place) : undefined
}

/**
 * Makes a node the last child of `link`, but for its parent column. Resolves to the values of
 * `structureColumns` that a leaf is to get with that column, or to none if they are stored already.
 */
export async function moveLoneNode(
  writer: Writer,
  key: Values,
  link: Values,
): Promise<Values | undefined> {
  const { mapping, table, tree, session, numbering } = writer
  if (!hasNoRules(mapping)) return undefined
  const records = await lockAndSelect(session, table, nodeParentAndLast(tree, key, link))
  const rowsOf = (isNode: number): NodeRow[] =>
    records
      .filter((record) => Number(record.ns_is_node) === isNode)
      .map((record) => tree.shape.read(record, session.clock.now))
  const [node] = rowsOf(1)
  const place = endOfChildren(link, rowsOf(0))
  if (!node || !place || !isUsable(mapping, node) || !isUsable(mapping, place.parent!))
    return undefined
  if (idOf(node.parent) === idOf(link) || encloses(node, place.parent!)) return undefined

  const leaf = node.mayHaveChildren ? undefined : leafAt(mapping, place)
  if (!leaf) await numbering.move(writer, node, place)
  return leaf ?? []
}

function isUsable(mapping: TreeMapping, row: NodeRow): boolean {
  return row.deletedAt === null && isFullyNumbered(mapping, row)
}

function leafAt(mapping: TreeMapping, { parent, previous }: Place): Values | undefined {
  const room = roomAfterLast(parent!, previous!)
  if (!room) return undefined
  const { first, step } = room
  return mapping.depth ? [first, first + step, parent!.depth + 1] : [first, first + step]
}
