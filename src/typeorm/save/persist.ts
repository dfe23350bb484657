import {
  InstanceChecker,
  type EntityManager,
  type EntityMetadata,
  type EntityTarget,
  type ObjectLiteral,
  type SaveOptions,
} from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { isRecord } from "../../shared/checks"
import { groupBy } from "../../shared/collections"
import { parentsFirst } from "../../shared/parents-first"
import { treeOf, type Tree } from "../../sql/tree"
import type { Attempt } from "../../transactions/attempt"
import { hasHook } from "../../transactions/hooks"
import { runBystander, runsApart, runWrite } from "../../transactions/run"
import { entityGraph, touchesTree, type PersistMode } from "../../writes/entities/entity-graph"
import { refreshBounds, restoreOnFailure } from "../../writes/entities/entity-state"
import { rememberParent } from "../../writes/entities/parent-memory"
import { prepareSave, prepareVisibilityChange } from "../../writes/entities/prepare-save"
import { writerFor } from "../../writes/run-write"
import type { Wrapper } from "../internals"
import { PersistCall } from "./persist-call"

type Entities = Map<ObjectLiteral, EntityMetadata>

type CallTypeorm = (
  manager: EntityManager,
  entities: ObjectLiteral[],
  options: SaveOptions,
) => unknown

/** Makes the entity manager's `save`, `remove`, `softRemove` or `recover` one write. */
export function persist(mode: PersistMode): Wrapper<EntityManager> {
  return (manager, args, original) => {
    const [first] = args
    const hasTarget =
      args.length > 1 &&
      (typeof first === "function" ||
        typeof first === "string" ||
        InstanceChecker.isEntitySchema(first))
    const [subject, options] = (hasTarget ? args.slice(1) : args) as [unknown, SaveOptions?]
    const given = metadataOf(
      manager,
      hasTarget ? (first as EntityTarget<ObjectLiteral>) : undefined,
      subject,
    )
    const reachesTree = touchesTree(given, mode)
    const begins = options?.transaction !== false
    if (given.size === 0 || (!reachesTree && runsApart(manager, begins)))
      return original(manager, args)

    const callTypeorm: CallTypeorm = (through, entities, changed) => {
      const ordered = Array.isArray(subject) ? entities : subject
      return original(through, hasTarget ? [first, ordered, changed] : [ordered, changed])
    }
    const work = async (attempt: Attempt): Promise<unknown> => {
      await persistOnce(attempt, mode, { given, reachesTree }, options ?? {}, callTypeorm)
      return subject
    }
    if (!reachesTree)
      return runBystander(manager, begins, () => original(manager, args) as Promise<unknown>, work)
    const tree = [...new Set(given.values())].map(treeOf).find(Boolean)
    return runWrite(manager, work, tree?.mapping.lockTimeout)
  }
}

/** Empty for input that TypeORM is going to refuse in its own words. */
function metadataOf(
  { connection }: EntityManager,
  target: EntityTarget<ObjectLiteral> | undefined,
  subject: unknown,
): Entities {
  const given: Entities = new Map()
  for (const entity of Array.isArray(subject) ? subject : [subject]) {
    const type = typeof entity === "object" && entity && (target ?? entity.constructor)
    if (!type || !connection.hasMetadata(type)) return new Map()
    given.set(entity, connection.getMetadata(type).findInheritanceMetadata(entity))
  }
  return given
}

async function persistOnce(
  attempt: Attempt,
  mode: PersistMode,
  { given, reachesTree }: { given: Entities; reachesTree: boolean },
  options: SaveOptions,
  callTypeorm: CallTypeorm,
): Promise<void> {
  // A lazy relation that was just set to a resolved promise takes a tick to hold its value.
  await Promise.resolve()
  const graph: Entities = reachesTree ? entityGraph(given, mode) : new Map()
  for (const [entity, metadata] of graph) restoreOnFailure(attempt, metadata, entity)
  const nodes = groupBy(graph.keys(), (entity) => treeOf(graph.get(entity)!))
  nodes.delete(undefined)
  const trees = nodes as Map<Tree, ObjectLiteral[]>
  if (options.data) attempt.showData(options.data)

  const call = new PersistCall(attempt, mode, options)
  call.needsNoStoredRows = mode === "remove" && trees.size > 0 && nobodySeesRow(attempt, graph)
  let entities = [...given.keys()]
  let { reload } = options
  for (const [tree, ofTree] of mode === "save" ? trees : []) {
    const writer = writerFor(attempt, tree)
    const place = ofTree[0] === entities[0] ? call.request.place : undefined
    const plan = await prepareSave(writer, ofTree, place)
    call.plans.set(tree, plan)
    refreshBounds(writer, [...ofTree, ...loadedParents(tree.mapping, ofTree)])
    // A child written before its parent would lose it across chunks, or break the foreign key.
    if (plan.parents.size > 0)
      entities = parentsFirst(entities, (entity) => plan.parents.get(entity))
    // Without the key of a new parent, TypeORM would store its children as roots.
    if ([...plan.parents.values()].some((parent) => !keyIfSet(tree.mapping, parent))) reload = true
  }
  for (const [tree, ofTree] of mode === "softRemove" || mode === "recover" ? trees : []) {
    if (
      ofTree.some((entity) => tree.mapping.childrenRelation?.getEntityValue(entity) !== undefined)
    )
      call.plans.set(tree, await prepareVisibilityChange(writerFor(attempt, tree), ofTree))
  }

  // The transaction is the write's to begin and end. TypeORM goes on in `executor.ts`.
  await callTypeorm(call.createManager(), entities, { ...options, reload, transaction: false })
  if (attempt.way) await call.lowerRows()
  for (const [{ mapping }, ofTree] of trees)
    for (const entity of ofTree) rememberParent(mapping, entity, attempt)
}

/** TypeORM loads a row ahead of its removal for the hooks, and for its many-to-many links. */
function nobodySeesRow({ runner }: Attempt, graph: Entities): boolean {
  const [metadata, ...others] = graph.values()
  return (
    others.length === 0 &&
    metadata.manyToManyRelations.length === 0 &&
    !hasHook(runner.connection, metadata, "beforeRemove", "afterRemove", "afterLoad")
  )
}

function loadedParents(
  { parentRelation, left }: TreeMapping,
  entities: ObjectLiteral[],
): unknown[] {
  const parents = new Set<unknown>(entities.map((entity) => parentRelation?.getEntityValue(entity)))
  return [...parents].filter(
    (parent) => isRecord(parent) && left.getEntityValue(parent) !== undefined,
  )
}
