import type { EntityManager, EntityMetadata } from "typeorm"
import type { NodeKey } from "../../mapping/keys"
import { scopeOfLine, toScope, type Scope } from "../../mapping/scope-values"
import type { Values } from "../../mapping/values"
import { storedValue } from "../../sql/node-row"
import { list, sql } from "../../sql/sql"
import { subscribersOf } from "../subscribers"
import type { Writer } from "../writer"
import { BrokenTreeError } from "./parents"
import { rebuild } from "./rebuild"

/** What `autoRepair` has done in one scope. */
export interface RepairEvent {
  /** The manager of the repair's transaction. */
  manager: EntityManager
  metadata: EntityMetadata
  scope: Scope
  /** The primary keys of the rows that were written. */
  changed: NodeKey[]
}

/** Rebuilds the scope of a row. With `isWide`, also each other one that has rows without numbers. */
export async function repair(writer: Writer, key: Values, isWide: boolean): Promise<boolean> {
  const { mapping, call } = writer
  call.looksForDamage = false
  const [row] = await writer.lockRows((read) => read.byKeys([key]))
  let hasWritten = row !== undefined && (await repairScope(writer, scopeOfLine(mapping, row.line)))
  for (const scope of isWide && mapping.scope.length > 0 ? await unnumberedScopes(writer) : []) {
    // The call may not need this scope. If it does, its next failure names a row there.
    const skipBroken = (error: unknown): false => {
      if (error instanceof BrokenTreeError) return false
      throw error
    }
    if (await repairScope(writer, scope).catch(skipBroken)) hasWritten = true
  }
  return hasWritten
}

async function unnumberedScopes({ mapping, table, read }: Writer): Promise<Values[]> {
  const columns = list(table.columns(undefined, mapping.scope))
  const records = await read.select(sql`SELECT DISTINCT ${columns} FROM ${table.name}
    WHERE (${table.isNumbered(undefined)}) IS NOT TRUE ORDER BY ${columns}`)
  return records.map((record) =>
    mapping.scope.map((column) => storedValue(mapping, column, record[column.databaseName])),
  )
}

async function repairScope(writer: Writer, values: Values): Promise<boolean> {
  const { mapping, call } = writer
  const scope = toScope(mapping, values)
  const { changed } = await rebuild(writer, { scope })
  if (changed.length === 0) return false
  const listeners = subscribersOf(writer, ({ afterRepair }) => afterRepair)
  if (listeners.length === 0) return true
  const told = call.turn.pause("hooks", async ({ manager }) => {
    for (const each of listeners)
      await each.afterRepair!({ manager, metadata: mapping.metadata, scope, changed })
  })
  await call.awaitUser(told)
  return true
}
