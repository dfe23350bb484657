import type { ObjectLiteral } from "typeorm"
import { checkedKey } from "../../mapping/keys"
import { assignParent, checkParentIsSaved, parentIn } from "../../mapping/parent-values"
import { completeScope, scopeIn } from "../../mapping/scope-values"
import type { Column } from "../../mapping/tree-mapping"
import { assignValues, type Values } from "../../mapping/values"
import { refreshPlace, type Place } from "../../numbering/numbering"
import { outline } from "../../shared/outline"
import { storesExactly } from "../../sql/exact-values"
import { lastRootOf, lockLastChildOf } from "../places"
import { checkPlace } from "../position"
import type { Writer } from "../writer"
import { allocate, structureColumns } from "./allocate"
import { park } from "./parked-rows"

/** A caller's INSERT. */
export interface InsertStatement {
  /** Its values, which may be changed. */
  rows: ObjectLiteral[]
  /** Whether its call changes no other structure, and each row is sure to be added. */
  isWholeCall: boolean
  /** Where `insertAt` wants the row. */
  place?: Place
  /** Present if it has a conflict clause. Empty if that covers every unique index. */
  conflictTarget?: Column[]
  run(): Promise<void>
}

/** A row whose place is known is inserted with its bounds. Others are parked until the flush. */
export async function insertWithStructure(
  writer: Writer,
  statement: InsertStatement,
): Promise<void> {
  const { mapping, rowWriter } = writer
  const { rows } = statement

  const links = rows.map((row) => {
    checkParentIsSaved(mapping, row)
    const link = parentIn(mapping, row)
    return link && checkedKey(mapping, mapping.link, link)
  })
  const store = (): Promise<void> => rowWriter.change(() => statement.run())
  const place = rows.length === 1 && (await findPlace(writer, statement, rows[0], links[0]))
  if (place) return insertAtPlace(writer, rows[0], place, store)
  await park(writer, statement, links, store)
}

/** Undefined while the rest of the call, or the database, has a say in it. */
async function findPlace(
  writer: Writer,
  statement: InsertStatement,
  row: ObjectLiteral,
  link: Values | null,
): Promise<Place | undefined> {
  const { mapping, table, attempt } = writer
  if (statement.place) {
    await writer.flushBounds()
    return refreshPlace(writer, statement.place)
  }
  if (!statement.isWholeCall || attempt.isBatch || writer.hasPendingBounds) return undefined
  if (link) return lockLastChildOf(writer, link)
  const scope = completeScope(mapping, scopeIn(mapping, row))
  const end = await lastRootOf(writer, scope)
  return !table.facts.mayAlterRows && storesExactly(table, mapping.scope, scope) ? end : undefined
}

async function insertAtPlace(
  writer: Writer,
  row: ObjectLiteral,
  place: Place,
  store: () => Promise<void>,
): Promise<void> {
  const { mapping } = writer
  const stated = scopeIn(mapping, row)
  await checkPlace(writer, place, stated)

  assignParent(mapping, row, place.parent?.link ?? null)
  const entries = outline([{ entity: row }], () => undefined)

  await allocate(writer, [{ place, entries }], async ([room]) => {
    const structure = room.structureOf(room.entries[0], completeScope(mapping, stated, place.line))
    assignValues(mapping, row, structureColumns(mapping), structure)
    await store()
  })
}
