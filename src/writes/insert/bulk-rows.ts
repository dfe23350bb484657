import { randomUUID } from "node:crypto"
import type { EntityMetadata, ObjectLiteral } from "typeorm"
import { isUnset, keyIfSet } from "../../mapping/keys"
import { assignParent, ownParentValues } from "../../mapping/parent-values"
import type { Column } from "../../mapping/tree-mapping"
import {
  assignValues,
  entityValueOf,
  storedValuesOf,
  toEntityValue,
  toStored,
  type Values,
} from "../../mapping/values"
import { invalidInput, isRecord } from "../../shared/checks"
import { chunks, groupBy } from "../../shared/collections"
import type { OutlineEntry } from "../../shared/outline"
import { insertRows } from "../../sql/bulk-insert"
import { raw } from "../../sql/sql"
import { splitByLimits } from "../../sql/statement-limits"
import { declaredColumns } from "../entities/entity-state"
import { rememberParent } from "../entities/parent-memory"
import { structureColumns, type Room } from "./allocate"
import type { Writer } from "../writer"

export interface NewNode {
  entity: ObjectLiteral
  metadata: EntityMetadata
}

type Entry = OutlineEntry<NewNode>

/** Each level needs the keys of the one above. Deeper rows go in together, and are linked after. */
const levelsInTurn = 32
const rowsPerInsert = 1000

/** Writes new nodes with the numbers of their room, level by level and in batches. */
export async function insertInBatches(
  writer: Writer,
  room: Room<NewNode>,
  report: (count: number) => void,
): Promise<void> {
  const { mapping, table, attempt, rowWriter } = writer
  const { metadata } = mapping
  const structure = structureColumns(mapping)
  const ownColumns = metadata.columns.filter(
    (column) =>
      column.isInsert &&
      !column.asExpression &&
      !structure.includes(column) &&
      !mapping.ownParent.includes(column),
  )
  const columns = [...ownColumns, ...mapping.ownParent, ...structure]
  const wanted = metadata
    .getInsertionReturningColumns()
    .filter((column) => !column.isVirtual && !structure.includes(column))
  const shown = structure.filter(
    (column) => mapping.scope.includes(column) || declaredColumns(mapping).includes(column),
  )
  const showsParent = mapping.ownParent.some(({ isVirtual }) => !isVirtual)
  const linkOf = ({ parent }: Entry): Values | null =>
    parent
      ? storedValuesOf(mapping, mapping.link, parent.node.entity)
      : (room.place.parent?.link ?? null)
  let family: { parent?: Entry; values: Values } | undefined
  // Siblings follow each other, so one result serves them all.
  const parentValuesOf = (entry: Entry): Values => {
    if (!family || family.parent !== entry.parent) {
      const link = entry.level < levelsInTurn ? linkOf(entry) : null
      family = { parent: entry.parent, values: ownParentValues(mapping, link) }
    }
    return family.values
  }
  const counter = mapping.primary.find(
    ({ generationStrategy }) => generationStrategy === "increment",
  )

  const levels = groupBy(room.entries, ({ level }) => Math.min(level, levelsInTurn))
  for (const entries of levels.values()) {
    for (const batch of chunks(entries, rowsPerInsert)) {
      const givesKeys =
        counter && batch.some(({ node }) => !isUnset(counter.getEntityValue(node.entity)))
      const rows = batch.map((entry) => {
        const values = ownColumns.map((column) => valueToInsert(writer, column, entry.node))
        const placed = room.structureOf(entry)
        if (shown.length > 0)
          assignValues(
            mapping,
            entry.node.entity,
            shown,
            shown.map((c) => placed[structure.indexOf(c)]),
          )

        for (const value of parentValuesOf(entry)) values.push(value)
        for (const value of placed) values.push(value)
        return values
      })
      const records: ObjectLiteral[] = []
      for (const some of splitByLimits(table, rows, columns.length, (row) => row)) {
        const statement = { columns, rows: some, line: room.place.line, wanted }
        records.push(...(await rowWriter.change(() => insertRows(table, attempt.query, statement))))
      }
      batch.forEach(({ node }, index) => {
        for (const column of wanted) {
          if (node.metadata !== metadata && !node.metadata.columns.includes(column)) continue
          column.setEntityValue(
            node.entity,
            toEntityValue(mapping, column, records[index][column.databaseName]),
          )
        }
      })
      if (givesKeys) await skipUsedKeys(writer, counter)
      report(batch.length)
    }
  }
  const unlinked = levels.get(levelsInTurn) ?? []
  await rowWriter.assign(
    mapping.ownParent,
    unlinked.map((entry) => [
      ...keyIfSet(mapping, entry.node.entity)!,
      ...ownParentValues(mapping, linkOf(entry)),
    ]),
  )
  for (const entry of showsParent ? room.entries : []) {
    assignParent(mapping, entry.node.entity, linkOf(entry))
    rememberParent(mapping, entry.node.entity)
  }
}

/** What TypeORM's own INSERT would write. */
function valueToInsert(
  { mapping }: Writer,
  column: Column,
  { entity, metadata }: NewNode,
): unknown {
  if (column.isDiscriminator) return metadata.discriminatorValue
  let value = entityValueOf(column, entity)
  if (typeof value === "function") return raw(value())
  if (
    value === undefined &&
    column.relationMetadata &&
    isRecord(column.relationMetadata.getEntityValue(entity))
  ) {
    throw invalidInput(
      `${mapping.name}.${column.relationMetadata.propertyPath} holds an unsaved entity. Save it first.`,
    )
  }
  if (value === undefined && column.isVersion) column.setEntityValue(entity, (value = 1))
  if (isUnset(value) && column.isGenerated) {
    if (column.generationStrategy !== "uuid") return undefined
    column.setEntityValue(entity, (value = randomUUID()))
  }
  if (isUnset(value) && column.isPrimary && column.default === undefined) {
    throw invalidInput(`A new ${mapping.name} needs its key. Set ${column.propertyPath}.`)
  }
  // A transformer may supply a value for a column that is unset.
  return value === undefined && column.transformer
    ? mapping.driver.preparePersistentValue(value, column)
    : toStored(mapping, column, value)
}

async function skipUsedKeys({ table, attempt }: Writer, column: Column): Promise<void> {
  const tableName = table.name.toText(String)
  const statement = table.dialect.skipUsedKeys?.(
    table.name,
    tableName,
    table.column(undefined, column),
    column.databaseName,
  )
  if (statement) await attempt.query(statement)
}
