import type { ObjectLiteral } from "typeorm"
import { parentIn } from "../../mapping/parent-values"
import { idOf } from "../../mapping/values"
import { toArray } from "../../shared/collections"
import { insertWithStructure, type InsertStatement } from "../../writes/insert/insert-statement"
import { structureColumns } from "../../writes/insert/allocate"
import { unsafeWrite } from "../../writes/move/update-statement"
import { upsertWithStructure } from "../../writes/insert/upsert-statement"
import type { Writer } from "../../writes/writer"
import type { Expression } from "../internals"
import type { Statement } from "./statement"
import { isAmong } from "./structure"

/** Reads an insert builder, and runs it with the structure filled in. */
export async function maintainInsert(
  writer: Writer,
  { builder, partOf, run }: Statement,
): Promise<ObjectLiteral> {
  const { mapping, manager, tree } = writer
  const { valuesSet, onUpdate, onIgnore, insertColumns, mainAlias } = builder.expressionMap
  const mayConflict =
    checkIsReadable(writer, builder.expressionMap) || onIgnore || onUpdate !== undefined
  const valueSets = valuesSet ? [...toArray<ObjectLiteral>(valuesSet)] : []
  if (valueSets.length === 0) return run({})
  const computed = [...mapping.parent, ...mapping.scope].find((column) =>
    valueSets.some((values) => typeof column.getEntityValue(values) === "function"),
  )
  if (computed) {
    throw unsafeWrite(
      `A new ${mapping.name} needs a plain value for ${computed.propertyName}, not SQL. Look it up first.`,
    )
  }

  const overrides: Partial<Expression> = {}
  if (insertColumns.length > 0) {
    const needed = [...structureColumns(mapping), ...mapping.parent].map(
      ({ propertyPath }) => propertyPath,
    )
    overrides.insertColumns = [...new Set([...insertColumns, ...needed])]
  }
  const overwrite = onUpdate?.overwrite?.filter((name) => !isAmong(mapping.managed, name))
  if (overwrite) overrides.onUpdate = { ...onUpdate, overwrite }

  let result!: ObjectLiteral
  const plan = partOf?.plans.get(tree)
  // A hook may insert other rows ahead of the one that the place is for.
  const isPlaced =
    plan?.place && idOf(parentIn(mapping, valueSets[0])) === idOf(plan.place.parent?.link ?? null)
  const statement: InsertStatement = {
    valueSets,
    isAlone: !mayConflict && (plan?.isAlone ?? true),
    place: isPlaced ? plan.place : undefined,
    async run(completed) {
      result = await run({ ...overrides, valuesSet: completed })
    },
  }
  if (isPlaced) plan.place = undefined
  if (overwrite?.some((name) => isAmong(mapping.watched, name))) {
    const target = Array.isArray(onUpdate.conflict) ? onUpdate.conflict : []
    const conflictTarget = mapping.metadata.columns.filter(({ databaseName }) =>
      target.includes(databaseName),
    )
    await upsertWithStructure(writer, statement, conflictTarget)
  } else {
    await insertWithStructure(writer, statement)
  }
  // TypeORM gave the generated values to the completed copies.
  valueSets.forEach((values, index) =>
    manager.merge(mainAlias!.metadata.target, values, result.generatedMaps[index] ?? {}),
  )
  return result
}

/** Refuses forms whose rows cannot be known beforehand. True for a raw `DO NOTHING`, which is fine. */
function checkIsReadable({ mapping }: Writer, expression: Expression): boolean {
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
  return Boolean(onConflict)
}
