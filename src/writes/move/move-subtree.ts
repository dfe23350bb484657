import { ownParentValues } from "../../mapping/parent-values"
import { respelt, scopeOfLine } from "../../mapping/scope-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf, looseIdOf, type Values } from "../../mapping/values"
import { depthAt, refreshPlace, type Place } from "../../numbering/numbering"
import { storesParent } from "../../sql/exact-values"
import { checkNumbered, type NodeRow } from "../../sql/node-row"
import { rowsSkipped, type Change } from "../../sql/row-writer"
import { needsOwnLine } from "../places"
import { checkSubtree } from "../remove/subtrees"
import { rootsOf } from "../roots"
import type { Writer } from "../writer"
import { checkOutside, cycleGuard, invalidMove } from "./cycles"
import { announceMove, moveListeners } from "./move-events"

export interface MoveMode {
  /** Part of inserting or sorting: no listener hears of it, and the place is taken as given. */
  isBookkeeping?: boolean
  /** A caller's statement has changed the parent, and with it the update date and version. */
  isStamped?: boolean
  /** The scope that the caller stated. */
  scope?: Values
  /** By id, the rows whose bounds have yet to follow their parent column. */
  awaited?: ReadonlyMap<string, NodeRow>
  /** A caller's statement that sets the parent. It is given the other changes of the node's row. */
  store?(changes: Change[]): Promise<void>
}

export function parentChanges(mapping: TreeMapping, link: Values | null): Change[] {
  return ownParentValues(mapping, link).map((value, index) => [mapping.ownParent[index], value])
}

/** Moves a subtree. Every call that moves one comes through here. The rows may be stale. */
export async function moveSubtree(
  writer: Writer,
  row: NodeRow,
  to: Place,
  mode: MoveMode = {},
): Promise<void> {
  const { mapping, table, read } = writer
  let node = await read.refresh(row)
  checkNumbered(mapping, node)
  let place = await refreshPlace(writer, to)
  await checkOutside(writer, place.parent, node)
  if (mapping.scope.length > 0) await checkKeyStays(writer, node, place)
  for (const each of mode.isBookkeeping ? [] : writer.extensions)
    if (each.moving) place = await each.moving(node, place, mode.awaited)

  const hasMoveListeners = !mode.isBookkeeping && moveListeners(writer).length > 0
  const announceDone = hasMoveListeners ? await announceMove(writer, node, place) : undefined
  if (hasMoveListeners) place = await refreshPlace(writer, place)
  if (!place.parent) place = await rootsOf(mapping).placeFor(writer, node, place)
  node = await read.refresh(node)
  if (hasMoveListeners) await checkOutside(writer, place.parent, node)
  const link = place.parent?.link ?? null
  const changesParent = mode.isStamped || idOf(link) !== idOf(node.parent)
  const guard = changesParent ? cycleGuard(writer, place.parent, node) : undefined

  // Rows that left it by their parent column may still lie inside its bounds.
  if (mode.awaited && mode.awaited.size > 1) node = { ...node, mayHaveChildren: true }
  if (table.facts.collations.size > 0)
    place = await withOwnSpelling(writer, place, [node.line, mode.scope ?? node.line])
  const scope = scopeOfLine(mapping, place.line)
  if (!(await read.isIn(node, scope))) await checkLeavesWhole(writer, node, mode)
  if (idOf(scope) !== idOf(scopeOfLine(mapping, node.line)))
    await writer.announceChange([node], { scopes: [scope], withSubtrees: true })
  const staysInOwnLine = needsOwnLine(mapping, place) && idOf(place.line) === idOf(node.line)
  const changes = staysInOwnLine ? [] : await writer.numbering.move(writer, node, place, guard)
  await (mode.store ? mode.store(changes) : storeNode(writer, node, link, changes, mode))
  if (link ? !storesParent(table, link) : table.facts.mayAlterRows)
    await checkStored(writer, node, place)
  const how = {
    hasNewParent: changesParent,
    goesDeeper: depthAt(mapping, place) > node.depth,
    isBookkeeping: mode.isBookkeeping,
  }
  for (const each of writer.extensions) each.moved?.([node], how)
  // A listener that reads causes a flush before the call's other moves are made.
  if (hasMoveListeners) writer.expectSteps()
  if (announceDone) await announceDone()
}

/** Within a scope, stale bounds only stay stale. Across scopes, they would decide whose a row is. */
function checkLeavesWhole(writer: Writer, node: NodeRow, { awaited }: MoveMode): Promise<void> {
  // Dense takes all between the bounds along, even those of a node that has no children left.
  const mayHaveChildren =
    node.mayHaveChildren || (writer.numbering.closesHoles && node.right - node.left > 1)
  return checkSubtree(writer, { ...node, mayHaveChildren }, { verb: "moved", awaited })
}

/** Rows keep the spelling of their scope, or take the caller's, where the database holds it equal. */
async function withOwnSpelling(
  { mapping, read }: Writer,
  place: Place,
  spellings: Values[],
): Promise<Place> {
  const lines = spellings.map((spelling) => respelt(mapping, place.line, spelling))
  const lineId = await read.lineIds([place.line, ...lines])
  return { ...place, line: lines.find((line) => lineId(line) === lineId(place.line)) ?? place.line }
}

async function storeNode(
  { mapping, rowWriter, lifted }: Writer,
  node: NodeRow,
  link: Values | null,
  changes: Change[],
  { isStamped }: MoveMode,
): Promise<void> {
  if (idOf(link) !== idOf(node.parent)) {
    if (lifted.has(idOf(node.key))) lifted.set(idOf(node.key), { key: node.key, parent: link })
    else changes.push(...parentChanges(mapping, link))
    if (!isStamped) changes.push(...rowWriter.stamps)
  }
  if (changes.length > 0) await rowWriter.updateRows([node], changes)
}

async function checkStored({ table, read }: Writer, { key }: NodeRow, place: Place): Promise<void> {
  const [row] = await read.byKeys([key])
  const hasParent = looseIdOf(row?.parent ?? []) === looseIdOf(place.parent?.link ?? [])
  if (!row || !hasParent || !(await read.isIn(row, place.line))) throw rowsSkipped(table)
}

async function checkKeyStays(
  { mapping, read }: Writer,
  node: NodeRow,
  place: Place,
): Promise<void> {
  const keyColumn = mapping.scope.find(
    (column) => column.isPrimary || mapping.link.includes(column),
  )
  if (!keyColumn || (await read.isIn(node, scopeOfLine(mapping, place.line)))) return
  throw invalidMove(
    mapping,
    node.key,
    `cannot change its scope, since ${keyColumn.propertyName} is in its key`,
  )
}
