import type { ObjectLiteral } from "typeorm"
import { keyOf, toNodeKey, type NodeKey, type NodeRef } from "../../mapping/keys"
import type { Scope } from "../../mapping/scope-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import {
  assignValues,
  idOf,
  storedValuesOf,
  toEntityData,
  unsetRelated,
} from "../../mapping/values"
import { refreshPlace, type Place } from "../../numbering/numbering"
import { checkChoice, checkOptionNames } from "../../shared/checks"
import { chunks, groupBy } from "../../shared/collections"
import { outline } from "../../shared/outline"
import type { NodeRow } from "../../sql/node-row"
import { keysPerStatement } from "../../sql/row-reader"
import { loadStored } from "../entities/stored-entities"
import { familiesOf } from "../families"
import type { Origin } from "../insert/insert-calls"
import { createEntities, insertForest } from "../insert/insert-forest"
import { outlineInput, type NestedInput } from "../insert/nested-input"
import { makingWay } from "../make-way"
import { moveSubtree } from "../move/move-subtree"
import { lastChildOf, lockFamily } from "../places"
import { hasFixedOrder } from "../position"
import { removeEntities } from "../remove/remove-calls"
import { checkSubtree } from "../remove/subtrees"
import type { Writer } from "../writer"
import { planSync, type InputEntry, type SyncPlan } from "./sync-plan"

export interface SyncTreeOptions<T> {
  /** The node whose children the input describes. Default: the input describes the roots. */
  parent?: NodeRef<T>
  /** The scope of the roots, when no parent is given. */
  scope?: Scope
  /** Removes stored nodes that the input lacks: for good, or softly. By default they stay. */
  removeMissing?: boolean | "soft"
  /** Works the changes out and writes nothing. */
  dryRun?: boolean
}

/** What `syncTree` changed or would change, each list in tree order. */
export interface SyncResult<T> {
  /** Each new node's input, and its key unless this was a dry run. */
  inserted: { input: NestedInput<T>; id?: NodeKey }[]
  updated: { id: NodeKey; properties: string[] }[]
  /** Nodes that got another parent or place; those below them came along. */
  moved: NodeKey[]
  removed: NodeKey[]
}

export async function syncTree(
  writer: Writer,
  origin: Origin,
  nested: unknown,
  options: SyncTreeOptions<ObjectLiteral>,
): Promise<SyncResult<ObjectLiteral>> {
  const { mapping } = writer
  checkOptionNames("syncTree", options, ["parent", "scope", "removeMissing", "dryRun"])
  checkChoice(
    "removeMissing",
    options.removeMissing,
    mapping.deletedAt ? [true, false, "soft"] : [true, false],
  )
  checkChoice("dryRun", options.dryRun, [true, false])
  const entries = outlineInput(mapping, nested)
  const region = await lockFamily(writer, options)
  const plan = await planSync(writer, origin.metadata, entries, region)
  const added = entries.filter((entry) => !plan.rows.has(entry))
  const removed = options.removeMissing ? plan.missing : []
  // They were found by the parent's bounds, which may hold others' rows, and lack some of its own.
  if (options.removeMissing && region.parent) {
    const mayHaveChildren = region.parent.mayHaveChildren || removed.length > 0
    const onlyMovedIn = removed.length === 0
    await checkSubtree(writer, { ...region.parent, mayHaveChildren }, { onlyMovedIn })
  }

  if (!options.dryRun) {
    // Removing first frees unique values, but a node must wait for those that move out of it.
    const waiting = aboveListed(mapping, removed, plan)
    const isSoft = options.removeMissing === "soft"
    await removeMissing(
      writer,
      removed.filter((row) => !waiting.has(row)),
      isSoft,
    )
    await writer.flushBounds()
    const changing = [...plan.moving, ...plan.updates.keys()].map((entry) => plan.rows.get(entry)!)
    await makingWay(writer, [...changing, ...waiting], async () => {
      await saveUpdates(writer, plan)
      for (const [parent, family] of plan.families) {
        const end = parent ? lastChildOf(plan.rows.get(parent)!) : region
        await arrangeFamily(writer, origin, plan, family, end)
      }
      await removeMissing(writer, [...waiting], isSoft)
    })
  }
  const idOfEntry = (entry: InputEntry): NodeKey => toNodeKey(mapping, plan.rows.get(entry)!.key)
  return {
    inserted: added.map((entry) => ({
      input: entry.node,
      ...(options.dryRun ? {} : { id: idOfEntry(entry) }),
    })),
    updated: [...plan.updates].map(([entry, { columns }]) => ({
      id: idOfEntry(entry),
      properties: [
        ...new Set(columns.map((c) => (c.isVirtual ? c.relationMetadata! : c).propertyPath)),
      ],
    })),
    moved: entries.filter((entry) => plan.moving.has(entry)).map(idOfEntry),
    removed: removed.map(({ key }) => toNodeKey(mapping, key)),
  }
}

/** Saves whole entities, so that their update hooks run as for any edit. */
async function saveUpdates(writer: Writer, { updates }: SyncPlan): Promise<void> {
  const { mapping, rowWriter, lifted } = writer
  const entities = [...updates].map(([{ node }, { columns, stored }]) => {
    for (const column of columns) {
      if (column.relationMetadata)
        assignValues(mapping, stored, [column], storedValuesOf(mapping, [column], node))
      else column.setEntityValue(stored, column.getEntityValue(node))
    }
    // `save` would put a lifted row back under its old parent.
    if (lifted.size > 0) unsetParent(mapping, stored)
    return stored
  })
  // An update may change the column that children point at.
  for (const some of chunks(entities, 100))
    await rowWriter.change(() =>
      writer.delegate((manager) => manager.save(mapping.metadata.target, some)),
    )
}

function unsetParent({ ownParent, parentRelation }: TreeMapping, entity: ObjectLiteral): void {
  for (const column of ownParent) if (!column.isVirtual) column.setEntityValue(entity, undefined)
  if (parentRelation) unsetRelated(entity, parentRelation)
}

/** Families come top down, so no node is ever moved into its own subtree on the way. */
async function arrangeFamily(
  writer: Writer,
  origin: Origin,
  plan: SyncPlan,
  family: InputEntry[],
  end: Place,
): Promise<void> {
  const isFixed = hasFixedOrder(writer.mapping, !end.parent)
  const staying = family.filter((entry) => plan.rows.has(entry) && !plan.moving.has(entry))
  let passed = 0
  for (let index = 0; index < family.length; index++) {
    const entry = family[index]
    if (entry === staying[passed]) passed++
    if (plan.rows.has(entry) && !plan.moving.has(entry)) continue
    const [previous, own, next] = [family[index - 1], entry, staying[passed]].map((each) =>
      plan.rows.get(each),
    )
    const place = isFixed
      ? end
      : await familiesOf(writer).placeBetween(writer, end, [previous, next], own)
    if (own) {
      await moveSubtree(writer, own, place)
      continue
    }
    let runEnd = index
    while (runEnd < family.length && !plan.rows.has(family[runEnd])) runEnd++
    await insertRun(writer, origin, plan, family.slice(index, runEnd), place)
  }
}

/** Inserts adjacent new siblings with all that is new below them. Stored nodes move in later. */
async function insertRun(
  writer: Writer,
  { manager, metadata }: Origin,
  plan: SyncPlan,
  run: InputEntry[],
  place: Place,
): Promise<void> {
  const { mapping } = writer
  const forest = outline(run, (entry) =>
    plan.families.get(entry)?.filter((child) => !plan.rows.has(child)),
  )
  const input = forest.map((entry) => ({ ...entry, node: entry.node.node, parent: undefined }))
  const created = createEntities(writer, manager, metadata, input)
  await insertForest(writer, created, await refreshPlace(writer, place))
  const rows = await writer.read.lookUp(created.map(({ node }) => keyOf(mapping, node.entity)))
  forest.forEach(({ node }, index) => plan.rows.set(node, rows[index]!))
}

/** The missing rows that have a listed node below them, by their bounds. */
function aboveListed({ scope }: TreeMapping, missing: NodeRow[], { rows }: SyncPlan): Set<NodeRow> {
  const listed = new Set(rows.values())
  const above = new Set<NodeRow>()
  for (const line of groupBy([...missing, ...listed], (row) =>
    idOf(row.line.slice(scope.length)),
  ).values()) {
    let nextListed = Infinity
    for (const row of line.sort((a, b) => b.left - a.left)) {
      if (listed.has(row)) nextListed = row.left
      else if (nextListed < row.right) above.add(row)
    }
  }
  return above
}

async function removeMissing(writer: Writer, rows: NodeRow[], isSoft: boolean): Promise<void> {
  const { mapping, table } = writer
  const going = new Set(rows.map(({ link }) => idOf(link)))
  // All that the input lists has moved out by now, so the tops take only missing nodes with them.
  const goesAlong = ({ parent }: NodeRow): boolean =>
    (!isSoft || mapping.hidesSubtrees) && going.has(idOf(parent))
  const tops = rows.filter((row) => !goesAlong(row)).map(({ key }) => key)
  for (const keys of chunks(tops, keysPerStatement / 5)) {
    // An earlier chunk may have taken some along, below a row of another class.
    const left = (await writer.read.byKeys(keys)).map(({ key }) => key)
    if (left.length === 0) continue
    if (isSoft) {
      const nodes = mapping.descendantHooks
        ? await loadStored(writer, (alias) => table.isIn(alias, mapping.primary, left))
        : left.map((key) => toEntityData(mapping, mapping.primary, key))
      await writer.delegate((manager) => manager.softRemove(mapping.metadata.target, nodes))
    } else await removeEntities(writer, left, "cascade")
  }
}
