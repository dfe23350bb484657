import type { ObjectLiteral } from "typeorm"
import type { NodeRow } from "../../sql/node-row"
import type { Statement } from "../../typeorm/builders/statement"
import { hasListeners } from "../../writes/entities/broadcast"
import type { FilteredStatement } from "../../writes/filtered-statement"
import type { Writer } from "../../writes/writer"
import { removalWithHooks } from "./removal"
import { givenTo } from "./save-subjects"
import type { GivenEntities } from "./subjects"
import { announceVisibility, hasVisibilityHooks, VisibilityHooks } from "./visibility"

/** The entities of the statement's call. Undefined if it fires no hooks. */
function givenEntitiesFor(
  { tree }: Writer,
  { builder, partOf }: Statement,
): GivenEntities | undefined {
  if (partOf) return givenTo(partOf, tree)
  return builder.expressionMap.callListeners ? new Map() : undefined
}

/** Runs a delete, with the hooks of each row that goes. */
export async function withRemovalHooks(
  writer: Writer,
  statement: Statement,
  filtered: FilteredStatement,
  run: (filtered: FilteredStatement) => Promise<number>,
): Promise<number> {
  const given = givenEntitiesFor(writer, statement)
  if (!given || !hasListeners(writer, "beforeRemove", "afterRemove")) return run(filtered)
  const rows = await writer.lockRows(filtered.matches)
  await removalWithHooks(writer, given).run(rows, statement.partOf?.request.onRemove, filtered)
  return rows.length
}

/** Runs any statement. If it is an upsert, the rows that it hides or brings back fire `after` hooks. */
export async function withUpsertHooks<T>(
  writer: Writer,
  statement: Statement,
  run: () => Promise<T>,
): Promise<T> {
  const overwrite = statement.builder.expressionMap.onUpdate?.overwrite
  if (!hasVisibilityHooks(writer) || !overwrite?.includes(writer.mapping.deletedAt!.databaseName))
    return run()
  // The rows of earlier statements are none of this one's.
  await writer.flushBounds()
  const hooks = VisibilityHooks.of(writer)
  hooks.upserted = givenEntitiesFor(writer, statement)
  return run().finally(() => (hooks.upserted = undefined))
}

/** Runs an update, soft-delete or restore, with the hooks of all rows that it hides or brings back. */
export async function withVisibilityHooks(
  writer: Writer,
  statement: Statement,
  filtered: FilteredStatement,
  run: (filtered: FilteredStatement) => Promise<number>,
): Promise<number> {
  const given = givenEntitiesFor(writer, statement)
  const hides = given && willHide(writer, statement)
  if (hides === undefined || !hasVisibilityHooks(writer)) return run(filtered)

  await writer.flushBounds()
  let rows = await writer.lockRows(filtered.matches)
  const keys = rows.map(({ key }) => key)
  const matches: FilteredStatement["matches"] = async (read): Promise<NodeRow[]> =>
    rows.every(({ readAt }) => readAt === writer.attempt.rowVersion) ? rows : read.byKeys(keys)
  // A `save` has announced all its rows already.
  if (!statement.partOf) await announceVisibility(writer, rows, hides, given!)
  rows = await matches(writer.read)
  const result = await run({ ...filtered, matches })
  VisibilityHooks.of(writer).note(rows, given!)
  return result
}

/** Undefined if it does not set the deletion time. */
function willHide({ mapping }: Writer, { builder }: Statement): boolean | undefined {
  const { queryType, valuesSet = {} } = builder.expressionMap
  if (queryType !== "update") return queryType === "soft-delete"
  const value: unknown = mapping.deletedAt?.getEntityValue(valuesSet as ObjectLiteral)
  return value === undefined ? undefined : value !== null
}
