import type { ObjectLiteral } from "typeorm"
import { idOf, setRelated, storedValuesOf, type Values } from "../mapping/values"
import { invalidInput, isRecord } from "../shared/checks"
import { chunks, groupBy, indexBy } from "../shared/collections"
import type { ScannedRow } from "../sql/scan"
import { and, sql, tuple } from "../sql/sql"
import { findAncestors } from "./ancestors"
import { matchingKeys } from "./builders"
import { readEnclosure } from "./enclosure"
import { isPlainForest, loadForest } from "./forest"
import { loadLinked, nest, setChildren, type Linked, type Omitted } from "./nest"
import {
  loadOptionsOf,
  refuseAfter,
  refuseIgnored,
  type AnyFindOptions,
  type FindTreesOptions,
} from "./options"
import { loadEntities, type NodeQuery } from "./query"
import type { Reader } from "./reader"
import { regionOf, regionQuery } from "./regions"

const rootsPerStatement = 2000

export async function findTrees(
  reader: Reader,
  options: FindTreesOptions<ObjectLiteral>,
): Promise<ObjectLiteral[]> {
  const { skip, take, rootWhere, fromEnd, ...eachNode } = checkNested(options)
  if (skip === undefined && take === undefined && !rootWhere && !fromEnd) {
    const query = regionQuery(reader, undefined, eachNode)
    if (isPlainForest(reader, options))
      return loadForest(reader, query, omittedBy(reader, query.options))
    const tops = await loadNested(reader, query)
    return tops.filter(({ parentId }) => parentId === null).map(({ entity }) => entity)
  }
  const trees: ObjectLiteral[] = []
  for (const keys of chunks(await findRootPage(reader, options), rootsPerStatement)) {
    const tops = await loadNested(
      reader,
      regionQuery(reader, keys, { ...eachNode, scope: undefined }),
    )
    if (tops.length === 0) await reader.suspectDamage(keys, true)
    const byKey = indexBy(tops, ({ entity }) => idOf(keyIn(reader, entity)))
    for (const key of keys)
      trees.push(...(byKey.has(idOf(key)) ? [byKey.get(idOf(key))!.entity] : []))
  }
  return trees
}

export async function findRootPage(
  reader: Reader,
  options: FindTreesOptions<ObjectLiteral>,
): Promise<Values[]> {
  const { manager, metadata, mapping, table, alias } = reader
  const query = regionQuery(reader, undefined, options)
  const rootKeys =
    options.rootWhere && matchingKeys(manager, metadata, { ...options, where: options.rootWhere })
  const roots = await loadEntities(reader, {
    where: and(
      reader.hierarchy(options).isStored
        ? table.isRoot(alias)
        : regionOf(reader, alias, undefined, { scope: options.scope, depth: 0 }),
      query.where,
      rootKeys && sql`${tuple(table.columns(alias, mapping.primary))} IN (${rootKeys})`,
    ),
    options: query.options,
  })
  return roots.map((root) => keyIn(reader, root))
}

export async function findDescendantsTree(
  reader: Reader,
  node: unknown,
  options: AnyFindOptions,
): Promise<ObjectLiteral> {
  if (options.skip !== undefined || options.take !== undefined) {
    throw invalidInput("A nested subtree has no pages. Use findDescendants or findChildren.")
  }
  const keys = reader.keysOf([node])
  const tops = await loadNested(reader, regionQuery(reader, keys, checkNested(options)))
  const top = tops.find(({ entity }) => idOf(keyIn(reader, entity)) === idOf(keys[0]))
  // The node itself heads the result even when `where` does not match it.
  const loaded = top?.entity ?? (await loadItself(reader, keys, tops.length, options))
  const id = idOf(storedValuesOf(reader.mapping, reader.mapping.link, loaded))
  // MySQL may know the node by another spelling of its key.
  const children =
    tops.find((each) => each.id === id)?.children ?? tops.filter(({ parentId }) => parentId === id)
  const head = adopt(reader, node, loaded)
  setChildren(
    reader,
    head,
    children.map(({ entity }) => entity),
    omittedBy(reader, options) === "filtered" ? "filtered" : "unknown",
  )
  return head
}

export async function findAncestorsTree(
  reader: Reader,
  node: unknown,
  options: AnyFindOptions,
): Promise<ObjectLiteral> {
  const { parentRelation } = reader.mapping
  const keys = reader.keysOf([node])
  const path = await findAncestors(reader, keys, checkNested(options), loadLinked)
  const own = path.find(({ entity }) => idOf(keyIn(reader, entity)) === idOf(keys[0]))
  const loaded = own?.entity ?? (await loadItself(reader, keys, path.length, options))
  const byId = indexBy(path, ({ id }) => id)
  const head = adopt(reader, node, loaded)

  let parentId = own ? own.parentId : await parentIdOf(reader, keys, options)
  const hierarchy = reader.hierarchy(options)
  let child = head
  for (let parent; parentId !== null && (parent = byId.get(parentId)); parentId = parent.parentId) {
    if (parentRelation) setRelated(child, parentRelation, parent.entity)
    else child.parent = parent.entity
    hierarchy.noteParent?.(child, parentId)
    child = parent.entity
  }
  // The entity that was passed may still hold a parent from before it became a root.
  if (parentId === null && parentRelation?.getEntityValue(child)) {
    setRelated(child, parentRelation, null)
    hierarchy.noteParent?.(child, idOf(null))
  }
  return head
}

async function parentIdOf(
  reader: Reader,
  keys: Values[],
  options: AnyFindOptions,
): Promise<string | null> {
  const [{ parent }] = await reader.requireParents(keys, options.withDeleted)
  return parent && idOf(parent)
}

/** Hangs each entity under the nearest of its ancestors in the list, and gives those that have none. */
export async function nestLoaded(
  reader: Reader,
  entities: readonly ObjectLiteral[],
): Promise<ObjectLiteral[]> {
  if (!Array.isArray(entities) || !entities.every(isRecord))
    throw invalidInput("Expected a list of entities.")
  const rows = await reader.requireRows(reader.keysOf(entities), true)
  const listed = new Set(rows)
  const parents = new Map<ScannedRow, ScannedRow | null>()
  for (const line of groupBy(listed, ({ lineId }) => lineId).values()) {
    for (const [row, { parent }] of readEnclosure(reader.mapping, line).nesting)
      parents.set(row, parent)
  }
  const entityOf = new Map(rows.map((row, index) => [row, entities[index]]))
  const children = groupBy(listed, (row) => parents.get(row))
  const under = (row: ScannedRow | null): ObjectLiteral[] =>
    children.get(row)?.map((child) => entityOf.get(child)!) ?? []
  for (const row of listed) setChildren(reader, entityOf.get(row)!, under(row), "unknown")
  return under(null)
}

function checkNested<Options extends AnyFindOptions>(options: Options): Options {
  refuseAfter(options)
  if (options.minDepth) throw invalidInput("A nested result starts at its top. Drop minDepth.")
  refuseIgnored(options, { includeSelf: [true] })
  return { ...options, includeSelf: true }
}

function omittedBy({ mapping, metadata }: Reader, options: NodeQuery["options"]): Omitted {
  const { where, depth, keepAncestors } = options
  if (where || keepAncestors || depth !== undefined) return "filtered"
  return mapping.deletedAt || metadata !== mapping.metadata ? "unknown" : "none"
}

async function loadNested(reader: Reader, query: NodeQuery): Promise<Linked[]> {
  const nodes = await loadLinked(reader, query)
  const tops = nest(nodes)
  const omitted = omittedBy(reader, query.options)
  for (const { entity, children } of nodes) {
    setChildren(
      reader,
      entity,
      children.map((child) => child.entity),
      omitted,
    )
  }
  return tops
}

async function loadItself(
  reader: Reader,
  keys: Values[],
  found: number,
  options: AnyFindOptions,
): Promise<ObjectLiteral> {
  const { mapping, table, alias } = reader
  await reader.requireRowsAfter(keys, found, options.withDeleted)
  const where = table.isIn(alias, mapping.primary, keys)
  const [entity] = await loadEntities(reader.ofAllClasses(), {
    where,
    options: loadOptionsOf(options),
  })
  return entity
}

/** TypeORM's trees fill in and return the entity that they are given, so this does too. */
function adopt({ mapping }: Reader, node: unknown, loaded: ObjectLiteral): ObjectLiteral {
  const { target } = mapping.metadata
  if (!isRecord(node) || (typeof target === "function" && !(node instanceof target))) return loaded
  for (const [property, value] of Object.entries(loaded)) {
    if (node[property] === undefined) node[property] = value
  }
  return node
}

function keyIn({ mapping }: Reader, entity: ObjectLiteral): Values {
  return storedValuesOf(mapping, mapping.primary, entity)
}
