import type { ObjectLiteral } from "typeorm"
import type { NodeRow } from "../../sql/node-row"
import {
  announceVisibility,
  hasVisibilityHooks,
  noteVisibility,
} from "../../writes/descendant-hooks/visibility"
import type { GivenEntities } from "../../writes/entities/hook-subject"
import type { FilteredStatement } from "../../writes/filtered-statement"
import type { Writer } from "../../writes/writer"
import type { Statement } from "./statement"

/** The entities of the statement's call. Undefined unless each row that it takes along is heard. */
export function givenEntitiesFor(
  { mapping, tree }: Writer,
  { builder, partOf }: Statement,
): GivenEntities | undefined {
  if (!mapping.descendantHooks) return undefined
  if (partOf) return partOf.heard.get(tree)?.given
  return builder.expressionMap.callListeners ? new Map() : undefined
}

/** Runs an update, soft-delete or restore, with the hooks of all rows that it hides or brings back. */
export async function withVisibilityHooks<T>(
  writer: Writer,
  statement: Statement,
  filtered: FilteredStatement,
  run: (filtered: FilteredStatement) => Promise<T>,
): Promise<T> {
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
  noteVisibility(writer, rows, given!)
  return result
}

/** Undefined if it does not set the deletion time. */
function willHide({ mapping }: Writer, { builder }: Statement): boolean | undefined {
  const { queryType, valuesSet = {} } = builder.expressionMap
  if (queryType !== "update") return queryType === "soft-delete"
  const value: unknown = mapping.deletedAt?.getEntityValue(valuesSet as ObjectLiteral)
  return value === undefined ? undefined : value !== null
}
