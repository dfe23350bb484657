import type { EntityMetadata, ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { assignValues, dropLazyStubs, idOf, type Values } from "../../mapping/values"
import { isRecord } from "../../shared/checks"
import { chunks } from "../../shared/collections"
import { readExactly, selectExactly, storedValue } from "../../sql/node-row"
import { keysPerStatement } from "../../sql/row-reader"
import { list, sql } from "../../sql/sql"
import type { Attempt } from "../../transactions/attempt"
import type { Writer } from "../writer"
import { rememberParent } from "./parent-memory"

/** A failed attempt must not leave generated keys on entities, or take the keys of removed ones. */
export function restoreOnFailure(
  attempt: Attempt,
  metadata: EntityMetadata,
  entity: ObjectLiteral,
): void {
  const holders = [
    entity,
    ...metadata.allEmbeddeds.map(({ propertyPath }) => valueAt(entity, propertyPath)),
  ]
  for (const holder of holders.filter((each) => isRecord(each) && !Object.isFrozen(each))) {
    const saved = { ...holder }
    attempt.onFailure(() => {
      for (const property of Object.keys(holder)) {
        if (!(property in saved)) delete holder[property]
        else if (holder[property] !== saved[property]) holder[property] = saved[property]
      }
    })
  }
}

function valueAt(entity: ObjectLiteral, path: string): ObjectLiteral {
  return path.split(".").reduce((holder, property) => holder?.[property], entity)
}

/** The managed columns that the entity declares. */
export function declaredColumns(mapping: TreeMapping): Column[] {
  return mapping.managed.filter(({ isVirtual }) => !isVirtual)
}

/** Those, and a tree id that the entity has as a relation. */
function shownColumns(mapping: TreeMapping): Column[] {
  return mapping.managed.filter((column) => !column.isVirtual || column.relationMetadata)
}

/** At the end of the write, gives the entities among `nodes` their declared bounds and depth. */
export function refreshBounds(writer: Writer, nodes: readonly unknown[]): void {
  refresh(writer, nodes, shownColumns(writer.mapping))
}

/** The same and all else that a move changes, so that a later `save` does not undo the move. */
export function refreshMoved(writer: Writer, nodes: readonly unknown[]): void {
  const { mapping } = writer
  const stamps = writer.rowWriter.stamps.map(([column]) => column)
  refresh(writer, nodes, [
    ...new Set([...shownColumns(mapping), ...mapping.parent, ...mapping.scope, ...stamps]),
  ])
}

function refresh(writer: Writer, nodes: readonly unknown[], columns: Column[]): void {
  const { mapping, attempt } = writer
  const hasLazyRelations = mapping.metadata.lazyRelations.length > 0
  if (columns.length === 0 && !hasLazyRelations) return
  const entities = nodes.filter(
    (node): node is ObjectLiteral => isRecord(node) && !Object.isFrozen(node),
  )
  // A relation that was not loaded stays so.
  const isHeldBy = (entity: ObjectLiteral, column: Column): boolean =>
    !column.isVirtual || column.relationMetadata?.getEntityValue(entity) !== undefined

  attempt.beforeCommit(async () => {
    const keyed = entities.filter(
      (entity) => keyIfSet(mapping, entity) && columns.some((c) => isHeldBy(entity, c)),
    )
    const stored = await readColumns(
      writer,
      keyed.map((entity) => keyIfSet(mapping, entity)!),
      columns,
    )
    for (const entity of keyed) {
      const record = stored.get(idOf(keyIfSet(mapping, entity)!))
      if (!record) continue
      const held = columns.filter((column) => isHeldBy(entity, column))
      restoreOnFailure(attempt, mapping.metadata, entity)
      assignValues(mapping, entity, held, held.map(record))
      if (held.includes(mapping.ownParent[0])) rememberParent(mapping, entity, attempt)
    }
    for (const entity of hasLazyRelations ? entities : []) dropLazyStubs(mapping, entity)
  })
}

async function readColumns(
  { mapping, table, read }: Writer,
  keys: Values[],
  columns: Column[],
): Promise<Map<string, (column: Column) => unknown>> {
  const all = [...new Set([...mapping.primary, ...columns])]
  const nameOf = (column: Column): string => `ns_${all.indexOf(column)}`
  const selection = list(all.map((column) => selectExactly(table, column, nameOf(column))))
  const stored = new Map<string, (column: Column) => unknown>()
  for (const some of chunks(keys, keysPerStatement)) {
    const records =
      await read.records(sql`SELECT ${selection} FROM ${table.name}${table.byPrimaryKey}
      WHERE ${table.isIn(undefined, mapping.primary, some)}`)
    for (const record of records) {
      const valueOf = (column: Column): unknown =>
        storedValue(mapping, column, readExactly(record, nameOf(column)))
      stored.set(idOf(mapping.primary.map(valueOf)), valueOf)
    }
  }
  return stored
}
