import type { ObjectLiteral } from "typeorm"
import { fitToColumn, keyIfSet } from "../mapping/keys"
import { parentIn } from "../mapping/parent-values"
import type { Column, TreeMapping } from "../mapping/tree-mapping"
import { idOf, toEntityValue, type Values } from "../mapping/values"
import { toArray } from "../shared/collections"
import { bindTo } from "../sql/named-parameters"
import { isChildless } from "../sql/single-line"
import { list, sql } from "../sql/sql"
import { isAtRest, moveLoneNode, placeLoneLeaf } from "../writes/lone-node"
import { structureColumns } from "../writes/insert/allocate"
import { columnsSetBy } from "../writes/move/update-statement"
import type { Writer } from "../writes/writer"
import { addAssignments, type Builder } from "./internals"
import type { PersistCall } from "./save/persist-call"

type Result = Promise<ObjectLiteral | undefined>

/**
 * Runs the statement of a `save` or `remove` of one node, with the tree's part written into it.
 * The builder is TypeORM's own, so it may be changed. Undefined if the general path must do it.
 */
export function runAlone(
  writer: Writer,
  call: PersistCall,
  builder: Builder,
  execute: () => Promise<ObjectLiteral>,
): Result | undefined {
  if (!call.isUnheard || !isAtRest(writer)) return undefined
  const { queryType } = builder.expressionMap
  const plan = call.plans.get(writer.tree)
  if (queryType === "insert" && plan?.isAlone) return insertLeaf(writer, builder, execute)
  if (queryType === "update" && writer.savedEntities.length === 1 && plan)
    return moveNode(writer, builder, execute)
  if (queryType === "delete" && call.removedKey)
    return removeLeaf(writer, call.removedKey, builder, execute)
  return undefined
}

/** The parent that a statement sets, if that is a plain value which its column can hold. */
function plainParent(mapping: TreeMapping, values: ObjectLiteral): Values | undefined {
  const isPlain = (column: Column): boolean =>
    !["function", "undefined"].includes(typeof column.getEntityValue(values))
  if (!mapping.parent.every(isPlain)) return undefined
  const link = parentIn(mapping, values)?.map((value, index) =>
    fitToColumn(mapping, mapping.link[index], value),
  )
  return link?.includes(undefined) ? undefined : link
}

async function insertLeaf(
  writer: Writer,
  { expressionMap }: Builder,
  execute: () => Promise<ObjectLiteral>,
): Result {
  const { mapping, session } = writer
  const [values, ...others] = toArray<ObjectLiteral>(expressionMap.valuesSet!)
  const link = others.length === 0 ? plainParent(mapping, values) : undefined
  const structure = link && (await placeLoneLeaf(writer, link))
  if (!structure) return undefined
  structureColumns(mapping).forEach((column, index) =>
    column.setEntityValue(values, toEntityValue(mapping, column, structure[index])),
  )
  session.clock.now++
  return await execute()
}

function moveNode(
  writer: Writer,
  builder: Builder,
  execute: () => Promise<ObjectLiteral>,
): Result | undefined {
  const { mapping, table, session, savedEntities } = writer
  const { valuesSet, whereEntities } = builder.expressionMap
  const values = valuesSet as ObjectLiteral
  const link = plainParent(mapping, values)
  const key = link && whereEntities.length === 1 && keyIfSet(mapping, whereEntities[0])
  if (!key || idOf(key) !== idOf(keyIfSet(mapping, savedEntities[0]) ?? null)) return undefined
  if (columnsSetBy(values, mapping.watched).some((column) => !mapping.ownParent.includes(column)))
    return undefined

  return moveLoneNode(writer, key, link).then((structure) => {
    if (!structure) return undefined
    const columns = table.columns(undefined, structureColumns(mapping))
    const assignments = structure.map((value, index) => sql`${columns[index]} = ${value}`)
    if (assignments.length > 0) addAssignments(builder, bindTo(builder, list(assignments)))
    session.clock.now++
    return execute()
  })
}

/** A sparse leaf leaves nothing to mend, so the DELETE can itself test for children. */
async function removeLeaf(
  writer: Writer,
  key: Values,
  builder: Builder,
  execute: () => Promise<ObjectLiteral>,
): Result {
  const { mapping, tree, session } = writer
  const { link, primary } = mapping
  if (link.length !== primary.length || link.some((column, index) => column !== primary[index]))
    return undefined
  await writer.begin()
  const { expressionMap } = builder
  const { wheres } = expressionMap
  expressionMap.wheres = [{ type: "simple", condition: bindTo(builder, isChildless(tree, key)) }]
  const result = await execute()
  expressionMap.wheres = wheres
  if (!result.affected) return undefined
  session.clock.now++
  return result
}
