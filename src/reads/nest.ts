import type { ObjectLiteral } from "typeorm"
import { parentOrNull } from "../mapping/parent-values"
import { idOf, setRelated, type Values } from "../mapping/values"
import { indexBy } from "../shared/collections"
import type { Hierarchy } from "../sql/hierarchy"
import { parentInRecord } from "../sql/pair-parts"
import { NodeSelection, type Found, type NodeQuery } from "./query"
import type { Reader } from "./reader"
import { noteEmptied, noteShown } from "./shown-children"

export interface Linked extends Found {
  id: string
  /** Null for a root. */
  parentId: string | null
  /** Empty until the nodes are nested. */
  children: Linked[]
}

/** Loads nodes with what it takes to link them, whether or not the entity shows its parent. */
export async function loadLinked(reader: Reader, query: NodeQuery): Promise<Linked[]> {
  const hierarchy = reader.hierarchy(query.options)
  if (!hierarchy.joinParents) return loadAsStored(reader, query)
  const { parent, ...join } = hierarchy.joinParents(reader.alias, query.where)
  const nodes = await loadAsStored(reader, {
    ...query,
    join: { ...join, isOptional: true, isAside: true },
    extras: Object.fromEntries(parent.map((column, index) => [`ns_parent_${index}`, column])),
  })
  for (const node of nodes) showUnder(hierarchy, node, parentInRecord(reader.table, node.record))
  return nodes
}

export function showUnder(hierarchy: Hierarchy, node: Linked, parent: Values | null): void {
  const id = parent && idOf(parent)
  if (id === node.parentId) return
  hierarchy.noteListed?.(node.entity, idOf(parent), node.parentId!)
  node.parentId = id
}

export async function loadAsStored(reader: Reader, query: NodeQuery): Promise<Linked[]> {
  const { mapping } = reader
  const selection = new NodeSelection(reader, query)
  const linkIn = selection.rawValues(mapping.link)
  const parentIn = selection.rawValues(mapping.parent)
  return (await selection.load()).map(({ entity, record }) => {
    const parent = parentOrNull(mapping, parentIn(record))
    return {
      entity,
      record,
      id: idOf(linkIn(record)),
      parentId: parent && idOf(parent),
      children: [],
    }
  })
}

/** Hangs each node under its parent, keeping their order. Returns those whose parent is not there. */
export function nest(nodes: Linked[]): Linked[] {
  const byId = indexBy<Linked, string | null>(nodes, ({ id }) => id)
  const tops: Linked[] = []
  for (const node of nodes) (byId.get(node.parentId)?.children ?? tops).push(node)
  return tops
}

/** Whether the table may hold children that a result lacks, and if so whether the caller cut them. */
export type Omitted = "none" | "unknown" | "filtered"

export function setChildren(
  { mapping }: Pick<Reader, "mapping">,
  entity: ObjectLiteral,
  children: ObjectLiteral[],
  omitted: Omitted,
): void {
  if (omitted !== "none") noteShown(entity, children, [...children])
  if (omitted === "filtered" && children.length === 0) noteEmptied(mapping, entity)
  if (mapping.childrenRelation) setRelated(entity, mapping.childrenRelation, children)
  else entity[mapping.childrenProperty] = children
}
