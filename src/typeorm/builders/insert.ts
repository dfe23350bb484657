import type { ObjectLiteral } from "typeorm"
import { parentIn } from "../../mapping/parent-values"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { entityValueOf, idOf, isComputed, storedValuesOf } from "../../mapping/values"
import type { Place } from "../../numbering/numbering"
import { unsafeWrite } from "../../shared/checks"
import { indexBy, toArray } from "../../shared/collections"
import { parentsFirst } from "../../shared/parents-first"
import { splitByLimits } from "../../sql/statement-limits"
import type { SavePlan } from "../../writes/entities/prepare-save"
import { structureColumns } from "../../writes/insert/allocate"
import { insertWithStructure, type InsertStatement } from "../../writes/insert/insert-statement"
import { upsertWithStructure } from "../../writes/insert/upsert-statement"
import type { Writer } from "../../writes/writer"
import type { Builder, Expression } from "../internals"
import { mergeResults, type Statement } from "./statement"
import { isAmong } from "./structure"

/** Reads an insert builder, and runs it with the structure filled in. */
export async function runInsert(
  writer: Writer,
  { builder, partOf, run }: Statement,
): Promise<ObjectLiteral> {
  const { mapping, manager, tree } = writer
  const { valuesSet, onUpdate, insertColumns, mainAlias } = builder.expressionMap
  checkIsReadable(writer, builder.expressionMap)
  const conflictTarget = conflictTargetOf(mapping, builder)
  const valueSets = [...toArray<ObjectLiteral>(valuesSet!)]
  const computed = [...mapping.parent, ...mapping.scope].find((column) =>
    valueSets.some((values) => isComputed(column, values)),
  )
  if (computed) {
    throw unsafeWrite(
      `A new ${mapping.name} needs a plain value for ${computed.propertyName}, not SQL. Look it up first.`,
    )
  }

  if (!partOf)
    writer.expect(
      valueSets.flatMap((values) => [values, mapping.parentRelation?.getEntityValue(values)]),
    )

  const overrides: Partial<Expression> = {}
  if (insertColumns.length > 0) {
    const needed = [...structureColumns(mapping), ...mapping.parent].map(
      ({ propertyPath }) => propertyPath,
    )
    overrides.insertColumns = [...new Set([...insertColumns, ...needed])]
  }
  const overwrite = onUpdate?.overwrite?.filter((name) => !isAmong(mapping.managed, name))
  if (overwrite) overrides.onUpdate = { ...onUpdate, overwrite }

  // The user's objects must not get hidden columns.
  const rows = partOf
    ? valueSets
    : valueSets.map((values) => Object.assign(Object.create(Object.getPrototypeOf(values)), values))

  // The database then picks a value that a derived column is made from.
  const omitsSource =
    insertColumns.length > 0 &&
    mapping.derived.some(({ from }) => !insertColumns.includes(from.propertyPath))
  let result!: ObjectLiteral
  const statement: InsertStatement = {
    rows,
    conflictTarget,
    isWholeCall: !conflictTarget && !omitsSource && (partOf?.isOneStatement(tree) ?? true),
    place: takePlace(mapping, partOf?.plans.get(tree), valueSets),
    async run() {
      result = await runInParts(writer, rows, (part) =>
        run(({ expressionMap }) => Object.assign(expressionMap, overrides, { valuesSet: part })),
      )
    },
  }
  const setsStructure = overwrite?.some((name) => isAmong(mapping.watched, name))
  await (setsStructure ? upsertWithStructure : insertWithStructure)(writer, statement)
  if (partOf) return result
  // TypeORM gave the generated values to the copies.
  valueSets.forEach((values, index) =>
    manager.merge(mainAlias!.metadata.target, values, result.generatedMaps[index] ?? {}),
  )
  return result
}

/** Undefined without a conflict clause, and empty for one that covers every unique index. */
export function conflictTargetOf(
  { metadata }: TreeMapping,
  { expressionMap }: Builder,
): Column[] | undefined {
  const { onIgnore, onUpdate } = expressionMap
  if (!onIgnore && onUpdate === undefined && !Reflect.get(expressionMap, "onConflict"))
    return undefined
  const names = Array.isArray(onUpdate?.conflict) ? onUpdate.conflict : []
  return metadata.columns.filter(({ databaseName }) => names.includes(databaseName))
}

/** The place that `insertAt` asked for, unless a hook has given the node another parent. */
function takePlace(
  mapping: TreeMapping,
  plan: SavePlan | undefined,
  rows: ObjectLiteral[],
): Place | undefined {
  const place = plan?.place
  if (!place || idOf(parentIn(mapping, rows[0])) !== idOf(place.parent?.link ?? null))
    return undefined
  plan.place = undefined
  return place
}

/** With the tree's columns added, the rows may no longer fit into one statement. */
async function runInParts(
  { mapping, table }: Writer,
  rows: ObjectLiteral[],
  run: (part: ObjectLiteral[]) => Promise<ObjectLiteral>,
): Promise<ObjectLiteral> {
  const { columns } = mapping.metadata
  const split = (ordered: ObjectLiteral[]): ObjectLiteral[][] =>
    splitByLimits(table, ordered, columns.length, (row) =>
      columns.map((column) => entityValueOf(column, row)),
    )
  if (rows.length === 1 || split(rows).length === 1) return run(rows)

  const byLink = indexBy(rows, (row) => idOf(storedValuesOf(mapping, mapping.link, row)))
  const ordered = parentsFirst(rows, (row) => byLink.get(idOf(parentIn(mapping, row))))
  const results: ObjectLiteral[] = []
  for (const part of split(ordered)) results.push(await run(part))
  const result = mergeResults(results)
  const positions = new Map(ordered.map((row, index) => [row, index]))
  for (const list of ["identifiers", "generatedMaps", "raw"])
    if (result[list]?.length === rows.length)
      result[list] = rows.map((row) => result[list][positions.get(row)!])
  return result
}

/** Refuses forms whose rows cannot be known beforehand.  A raw `DO NOTHING` is fine. */
function checkIsReadable({ mapping }: Writer, expression: Expression): void {
  // Each of these exists in one of the supported TypeORM versions.
  const { insertFromSelect, onConflict } = expression as {
    insertFromSelect?: unknown
    onConflict?: string
  }
  if (insertFromSelect) {
    throw unsafeWrite(
      `INSERT ... SELECT cannot number ${mapping.name}. Load the rows and use insertTree() or copy().`,
    )
  }
  const structural = [...mapping.watched, ...mapping.managed]
  const setsStructure = expression.onUpdate?.columns?.some((name) => isAmong(structural, name))
  if (setsStructure || (onConflict && !/\bDO\s+NOTHING\s*$/i.test(onConflict))) {
    throw unsafeWrite(
      `A hand-written conflict clause could break the tree of ${mapping.name}. Use upsert().`,
    )
  }
}
