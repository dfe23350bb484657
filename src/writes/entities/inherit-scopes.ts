import type { ObjectLiteral } from "typeorm"
import { checkedKey, keyIfSet } from "../../mapping/keys"
import { parentIn } from "../../mapping/parent-values"
import { scopeIn } from "../../mapping/scope-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { assignValues, storedValuesOf, type Values } from "../../mapping/values"
import type { NodeRow } from "../../sql/node-row"
import { isStored } from "./entity-graph"
import { lockWithLastChild } from "../places"
import type { Writer } from "../writer"

/** A new child inherits what it leaves unset. TypeORM may insert it before it links the parent. */
export async function inheritScopes(
  writer: Writer,
  entities: ObjectLiteral[],
  parents: Map<ObjectLiteral, ObjectLiteral>,
): Promise<void> {
  const { mapping } = writer
  const lacksScope = (entity: ObjectLiteral): boolean =>
    scopeIn(mapping, entity).includes(undefined)
  const heirs = entities.filter(
    (entity) =>
      !isStored(mapping, entity) &&
      lacksScope(entity) &&
      (parents.has(entity) || parentIn(mapping, entity)),
  )
  const withKeys = heirs.filter((entity) => keyIfSet(mapping, entity))
  const existing = await writer.read
    .unlocked()
    .lookUp(withKeys.map((entity) => keyIfSet(mapping, entity)!))
  const areStored = new Set(withKeys.filter((_, index) => existing[index]))
  const newHeirs = heirs.filter((entity) => !areStored.has(entity))

  const linkOf = (entity: ObjectLiteral): Values | null => {
    const parent = parents.get(entity)
    if (parent && !lacksScope(parent)) return null
    const link = parent ? storedValuesOf(mapping, mapping.link, parent) : parentIn(mapping, entity)
    return link?.every((value) => value !== undefined && value !== null)
      ? checkedKey(mapping, mapping.link, link)
      : null
  }
  const asking = newHeirs.filter(linkOf)
  const rows = await lockParents(
    writer,
    asking,
    asking.map((entity) => linkOf(entity)!),
  )
  const storedParents = new Map<ObjectLiteral, NodeRow | undefined>(
    asking.map((entity, index) => [entity, rows[index]]),
  )
  for (const entity of newHeirs) {
    const parent = parents.get(entity)
    fillScope(
      mapping,
      entity,
      storedParents.get(entity)?.line ?? (parent ? scopeIn(mapping, parent) : []),
    )
  }
}

async function lockParents(
  writer: Writer,
  heirs: ObjectLiteral[],
  links: Values[],
): Promise<(NodeRow | undefined)[]> {
  if (links.length === 0) return []
  writer.expect(heirs.map((heir) => writer.mapping.parentRelation?.getEntityValue(heir)))
  if (links.length > 1) return writer.lockRows((read) => read.lookUp(links, "link"))
  // The INSERT will find its place read already.
  return [(await lockWithLastChild(writer, links[0], "link")).place?.parent ?? undefined]
}

export function fillScope(mapping: TreeMapping, entity: ObjectLiteral, inherited: Values): void {
  const stated = scopeIn(mapping, entity)
  const unset = mapping.scope.filter(
    (_, index) => stated[index] === undefined && inherited[index] !== undefined,
  )
  assignValues(
    mapping,
    entity,
    unset,
    unset.map((column) => inherited[mapping.scope.indexOf(column)]),
  )
}
