import { InstanceChecker } from "typeorm"
import type {
  EntityManager,
  EntityMetadata,
  EntityTarget,
  ObjectLiteral,
  SaveOptions,
} from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { isRecord } from "../../shared/checks"
import { groupBy, toArray } from "../../shared/collections"
import { parentsFirst } from "../../shared/parents-first"
import { treeOf, type Tree } from "../../sql/tree"
import { runBystander, runWrite } from "../../transactions/run"
import type { Session } from "../../transactions/write"
import { canReachTree, entityGraph, type PersistMode } from "../../writes/entities/entity-graph"
import { refreshBounds, restoreOnFailure } from "../../writes/entities/entity-state"
import { rememberParent } from "../../writes/entities/parent-memory"
import { prepareSave } from "../../writes/entities/prepare-save"
import { requestedRules } from "../../writes/remove/remove-calls"
import { writerFor } from "../../writes/run-write"
import type { Wrapper } from "../internals"
import { PersistCall } from "./persist-call"
import { spareRoundTrips } from "../unheard-calls"

type Entities = Map<ObjectLiteral, EntityMetadata>

/** What TypeORM is given in the end. */
interface Call {
  entities: ObjectLiteral[]
  options: SaveOptions
}

/** Makes the entity manager's `save`, `remove`, `softRemove` or `recover` one write session. */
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
    const kinds = [...new Set(given.values())]
    if (!kinds.some(canReachTree)) return runBystander(manager, async () => original(manager, args))

    const callTypeorm = async (session: Session, { entities, options }: Call): Promise<unknown> => {
      const ordered = Array.isArray(subject) ? entities : subject
      await original(
        session.runner.manager,
        hasTarget ? [first, ordered, options] : [ordered, options],
      )
      return subject
    }
    return runWrite(
      manager,
      (session) =>
        attempt(session, mode, given, options ?? {}, (call) => callTypeorm(session, call)),
      kinds.map(treeOf).find(Boolean)?.mapping.lockTimeout,
    )
  }
}

/** Empty for input that TypeORM is going to refuse in its own words. */
function metadataOf(
  { connection }: EntityManager,
  target: EntityTarget<ObjectLiteral> | undefined,
  subject: unknown,
): Entities {
  const given: Entities = new Map()
  for (const entity of toArray(subject)) {
    const type = isRecord(entity) && (target ?? entity.constructor)
    if (!type || !connection.hasMetadata(type)) return new Map()
    given.set(entity, connection.getMetadata(type).findInheritanceMetadata(entity))
  }
  return given
}

async function attempt<T>(
  session: Session,
  mode: PersistMode,
  given: Entities,
  options: SaveOptions,
  callTypeorm: (call: Call) => Promise<T>,
): Promise<T> {
  // A lazy relation that was just set to a resolved promise takes a tick to hold its value.
  await Promise.resolve()
  const graph = entityGraph(given, mode)
  for (const [entity, metadata] of graph) restoreOnFailure(session, metadata, entity)
  const nodes = groupBy(graph.keys(), (entity) => treeOf(graph.get(entity)!))
  nodes.delete(undefined)
  const trees = nodes as Map<Tree, ObjectLiteral[]>

  const call = new PersistCall(session, Boolean(options.chunk))
  let entities = [...given.keys()]
  call.onRemove = requestedRules.get(entities[0])
  const [firstTree] = trees.keys()
  if (mode === "remove" && graph.size === 1 && firstTree)
    call.removedKey = keyIfSet(firstTree.mapping, entities[0])
  // Here no hook announces the structural statements ahead of the others.
  const isUnannounced = graph.size > 1 && (options.listeners === false || options.chunk)
  if (isUnannounced && (session.joinsTransaction || options.transaction === false))
    await session.begin()
  for (const [tree, ofTree] of mode === "save" ? trees : []) {
    const writer = writerFor(session, tree)
    const plan = await prepareSave(writer, ofTree)
    call.plans.set(tree, plan)
    const lacksKey = (entity: ObjectLiteral): boolean => !keyIfSet(tree.mapping, entity)
    refreshBounds(writer, [...ofTree, ...loadedParents(tree.mapping, ofTree)])
    // A child written before its parent would lose it across chunks, or break the foreign key.
    if (plan.parents.size > 0)
      entities = parentsFirst(entities, (entity) => plan.parents.get(entity))
    // Without the key of a new parent, TypeORM would store its children as roots.
    if (options.reload === false && [...plan.parents.values()].some(lacksKey))
      options = { ...options, reload: true }
  }

  options = spareRoundTrips(call, mode, graph, options)

  const result = await call.run(() => callTypeorm({ entities, options }))
  for (const [{ mapping }, ofTree] of trees)
    for (const entity of ofTree) rememberParent(mapping, entity, session)
  return result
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
