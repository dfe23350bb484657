import { isUnset } from "../../mapping/keys"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { idOf, isComputed, looseIdOf, storedValuesOf, type Values } from "../../mapping/values"
import { unsafeWrite } from "../../shared/checks"
import { chunks, indexBy, uniqueBy } from "../../shared/collections"
import { NestedSetError } from "../../shared/errors"
import { isNumbered, isParked, type NodeRow } from "../../sql/node-row"
import { keysPerStatement, type RowReader } from "../../sql/row-reader"
import { and, sql } from "../../sql/sql"
import { hasSingleLock } from "../../transactions/lock-names"
import { keyCannotChange, noteChanges } from "../move/reparenting"
import type { Writer } from "../writer"
import { insertWithStructure, type InsertStatement } from "./insert-statement"

/** What each row of an INSERT has in a unique key. Undefined where that cannot collide. */
interface GivenKey {
  columns: Column[]
  values: (Values | undefined)[]
}

/** An INSERT that may overwrite the structure of the rows that it collides with. */
export async function upsertWithStructure(
  writer: Writer,
  statement: InsertStatement,
): Promise<void> {
  const { mapping } = writer
  const conflictTarget = statement.conflictTarget!
  const uniqueKeys = uniqueKeysOf(mapping, conflictTarget)
  const isComputedInAnyRow = (column: Column): boolean =>
    statement.rows.some((values) => isComputed(column, values))
  if (uniqueKeys.flat().some(isComputedInAnyRow)) {
    throw unsafeWrite(
      `An upsert of ${mapping.name} needs plain values in its unique columns. Use save().`,
    )
  }

  await writer.flushBounds()
  let keys: GivenKey[] = []
  let before: NodeRow[] = []
  await insertWithStructure(writer, {
    ...statement,
    async run() {
      // The rows have their inherited scope now, and not yet the keys that TypeORM guesses for them.
      keys = uniqueKeys.map((columns) => ({
        columns,
        values: statement.rows
          .map((row) => storedValuesOf(mapping, columns, row))
          .map((values) => (values.some(isUnset) ? undefined : values)),
      }))
      before = await writer.lockRows((read) => colliding(read, keys))
      // A conflict that is found by a derived column needs the values that the rows have.
      if (
        conflictTarget.length > 0 &&
        !mapping.derived.some(({ column }) => conflictTarget.includes(column))
      ) {
        const scopes = statement.rows.map((row) => storedValuesOf(mapping, mapping.scope, row))
        await writer.announceChange(before, { scopes: uniqueBy(scopes, idOf), restores: "too" })
      }
      await statement.run()
    },
  })
  const hit = await colliding(writer.read, keys)
  const after = await findAgain(writer, before, hit)
  await checkAllWereSeen(writer, keys, after, hit)
  await noteChanges(writer, before, after)
}

/**
 * If one row of an upsert states its key, TypeORM overwrites the keys of all, with new ones where
 * none is given. Such a row is known by its bounds, which are never overwritten.
 */
async function findAgain(writer: Writer, before: NodeRow[], hit: NodeRow[]): Promise<NodeRow[]> {
  const placeOf = ({ line, left, right }: NodeRow): string => idOf([...line, left, right])
  const byPlace = indexBy(hit.filter(isNumbered), placeOf)
  const byKey = await writer.read.lookUp(before.map(({ key }) => key))
  return before.map((old, index) => {
    const row = byKey[index] ?? byPlace.get(placeOf(old))
    if (!row) throw keyCannotChange(writer, old)

    return row
  })
}

/** MySQL ignores the conflict target and goes by every unique key. */
function uniqueKeysOf({ metadata, primary }: TreeMapping, conflictTarget: Column[]): Column[][] {
  const uniques = [...metadata.uniques, ...metadata.indices.filter(({ isUnique }) => isUnique)]
  return uniqueBy([conflictTarget, primary, ...uniques.map(({ columns }) => columns)], (columns) =>
    columns.map(({ databaseName }) => databaseName).join(),
  ).filter((columns) => columns.length > 0)
}

async function colliding(read: RowReader, keys: GivenKey[]): Promise<NodeRow[]> {
  const found: NodeRow[][] = []
  for (const { columns, values } of keys) {
    const given = values.filter((each) => each !== undefined)
    for (const some of chunks(given, keysPerStatement))
      found.push(await read.matching(sql`WHERE ${read.table.isIn(undefined, columns, some)}`))
  }
  return uniqueBy(found.flat(), ({ key }) => idOf(key))
}

/** A row that was overwritten without having been read first could not be moved. */
async function checkAllWereSeen(
  writer: Writer,
  keys: GivenKey[],
  seen: NodeRow[],
  hit: NodeRow[],
): Promise<void> {
  const { mapping, table } = writer
  const known = new Set(seen.map(({ key }) => idOf(key)))
  const hasUnseen = hit.some((row) => !isParked(mapping, row) && !known.has(idOf(row.key)))
  if (hasUnseen && !hasSingleLock(table)) {
    const message = `Another writer added the same ${mapping.name} meanwhile.`
    throw new NestedSetError("WRITE_CONFLICT", message)
  }
  const expected = distinctRows(keys) - seen.length
  if (!hasUnseen && (expected <= 0 || (await countParked(writer)) >= expected)) return
  throw unsafeWrite(
    `The upsert hit a ${mapping.name} through a unique key that the entity does not declare. Use save().`,
  )
}

/** The rows of the INSERT that cannot collide with an earlier one of them. */
function distinctRows(keys: GivenKey[]): number {
  const repeats = new Set<number>()
  for (const { values } of keys) {
    const seen = new Set<string>()
    values.forEach((key, index) => {
      if (key && seen.size === seen.add(looseIdOf(key)).size) repeats.add(index)
    })
  }
  return keys[0].values.length - repeats.size
}

async function countParked({ table, read, pending }: Writer): Promise<number> {
  let count = 0
  for (const line of pending.parkedLines.values())
    count += await read.count(and(table.inLine(undefined, line), table.isParked()))
  return count
}
