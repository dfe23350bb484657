import type { ObjectLiteral } from "typeorm"
import { isUnset, keyOf, nodeNotFound } from "../../mapping/keys"
import { parentIn } from "../../mapping/parent-values"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { idOf, storedValuesOf, unsetRelated } from "../../mapping/values"
import { checkCallback, checkOptionNames, invalidInput } from "../../shared/checks"
import { groupBy } from "../../shared/collections"
import { outline } from "../../shared/outline"
import { and } from "../../sql/sql"
import { refreshBounds } from "../entities/entity-state"
import { loadStored } from "../entities/stored-entities"
import { anchorsOf, locate, parsePosition } from "../position"
import { checkSubtree } from "../remove/subtrees"
import type { Writer } from "../writer"
import type { Origin } from "./insert-calls"
import { createEntities, insertForest, nestEntities } from "./insert-forest"
import { checkNeedsNoCascade } from "./nested-input"

export interface CopyOptions<T> {
  /** Changes each copy before it is stored. Keys that are not generated must be set here. */
  alter?(copy: T, original: T): void | Promise<void>
}

export async function copy(
  writer: Writer,
  { manager }: Origin,
  node: unknown,
  position: unknown,
  options: CopyOptions<ObjectLiteral>,
): Promise<ObjectLiteral> {
  const { mapping, table } = writer
  checkOptionNames("copy", options, ["alter"])
  const { alter } = options
  checkCallback("alter", alter)
  const target = parsePosition(mapping, position)
  const key = keyOf(mapping, node)
  const [top] = await writer.lockNodes(target.key ? [key, target.key] : [key])
  if (top.deletedAt !== null) throw nodeNotFound(mapping, key)
  const { place } = await locate(writer, target, { scope: top.line })
  await checkSubtree(writer, top, { verb: "copied", onlyMovedIn: true })
  const [root, ...below] = await loadStored(
    writer,
    (alias) =>
      and(
        table.inRange(alias, top.line, top.left, top.right),
        table.isLive(alias, !mapping.hidesSubtrees),
      ),
    true,
  )
  const children = childrenByVisibleParent(mapping, below)
  const originals = outline([root], (entity) =>
    children.get(idOf(storedValuesOf(mapping, mapping.link, entity))),
  )

  const { metadata } = mapping
  const entries = createEntities(writer, manager, metadata, originals)
  const isOwn = (column: Column): boolean =>
    column.isPrimary ||
    column.isGenerated ||
    column.isCreateDate ||
    column.isUpdateDate ||
    column.isVersion ||
    mapping.derived.some((derived) => derived.column === column)
  const cleared = [...metadata.columns.filter(isOwn), ...mapping.line, ...mapping.ownParent]
  const copies = entries.map(({ node }) => node.entity)
  for (const entity of copies)
    for (const column of cleared) clear(entity, column, mapping.line.includes(column))
  if (alter) {
    await writer.attempt.runHooks(async () => {
      for (const [index, entity] of copies.entries()) await alter(entity, originals[index].node)
    })
    for (const [index, { node, parent }] of entries.entries()) {
      checkNeedsNoCascade(mapping, node.metadata.relations, node.entity)
      const own = parent
        ? storedValuesOf(mapping, mapping.link, parent.node.entity)
        : place.parent?.link
      const allowed = [null, own ?? null, parentIn(mapping, originals[index].node)].map(idOf)
      if (!allowed.includes(idOf(parentIn(mapping, node.entity))))
        throw invalidInput(
          `alter cannot give the copy of a ${mapping.name} another parent. Move it afterwards.`,
        )
    }
  }
  refreshBounds(writer, [node, ...anchorsOf(position)])
  await insertForest(writer, entries, place)
  return nestEntities(writer, entries)[0]
}

/** The visible entities by the id of their nearest visible ancestor. They come in tree order. */
function childrenByVisibleParent(
  mapping: TreeMapping,
  entities: ObjectLiteral[],
): Map<string, ObjectLiteral[]> {
  const visibleParents = new Map<string, string>()
  const parentOf = (entity: ObjectLiteral): string => {
    const id = idOf(parentIn(mapping, entity))
    return visibleParents.get(id) ?? id
  }
  const isVisible = (entity: ObjectLiteral): boolean =>
    isUnset(mapping.deletedAt?.getEntityValue(entity))
  for (const hidden of entities.filter((entity) => !isVisible(entity)))
    visibleParents.set(idOf(storedValuesOf(mapping, mapping.link, hidden)), parentOf(hidden))
  return groupBy(entities.filter(isVisible), parentOf)
}

function clear(entity: ObjectLiteral, column: Column, withRelation: boolean): void {
  if (!column.isVirtual) column.setEntityValue(entity, undefined)
  if (column.relationMetadata && withRelation) unsetRelated(entity, column.relationMetadata)
}
