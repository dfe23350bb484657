import { isDeepStrictEqual } from "node:util"
import { toNodeKey, type NodeKey } from "../../mapping/keys"
import { scopeOfLine, toScope } from "../../mapping/scope-values"
import { idOf, type Values } from "../../mapping/values"
import type { Damage } from "../../sql/damage"
import { isFullyNumbered, storedValue } from "../../sql/node-row"
import { list, sql } from "../../sql/sql"
import type { Attempt } from "../../transactions/attempt"
import { BrokenTreeError, type PassesAsRoot } from "../../writes/rebuild/parents"
import { rebuild } from "../../writes/rebuild/rebuild"
import { writerFor } from "../../writes/run-write"
import { subscribersOf } from "../../writes/subscribers"
import type { Writer } from "../../writes/writer"

/** For a repair's error that the write which needed it may get past: the first step of that write. */
export const remedyOf = new WeakMap<object, (attempt: Attempt) => Promise<void>>()

/** Rebuilds the scope of a row. With `isWide`, also each other one that has rows without numbers. */
export async function repair(writer: Writer, damage: Damage, isWide: boolean): Promise<boolean> {
  const { mapping, attempt } = writer
  attempt.ignoreDamage()
  const [row] = await writer.lockRows((read) => read.byKeys([damage.key]))
  const explain = (error: unknown): never => {
    throw error instanceof BrokenTreeError ? refusalOf(writer, damage, error) : error
  }
  let hasWritten =
    row !== undefined && (await repairScope(writer, scopeOfLine(mapping, row.line)).catch(explain))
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

/** Orphans stop every repair, but must not stop the write that removes one or gives it a parent. */
function refusalOf({ mapping, tree }: Writer, damage: Damage, error: BrokenTreeError): Error {
  const orphans = error.problems.filter(({ kind }) => kind === "orphan")
  if (orphans.length === 0) return error
  const refusal = new BrokenTreeError(
    error.problems,
    "Delete such a row, give it a parent that exists, or run rebuild({ makeRoots: true }).",
  )
  const isOrphan = (id: NodeKey): boolean =>
    orphans.some(({ ids }) => isDeepStrictEqual(ids[0], id))
  const named = (damage.named ?? [damage.key]).filter((key) => isOrphan(toNodeKey(mapping, key)))
  if (named.length === 0) return refusal
  remedyOf.set(refusal, (attempt) => admitOrphans(writerFor(attempt, tree), named, refusal))
  return refusal
}

/** Numbers orphans as roots for the length of a write, which fails if it leaves them as they are. */
async function admitOrphans(writer: Writer, keys: Values[], refusal: Error): Promise<void> {
  const { mapping, attempt, read } = writer
  attempt.ignoreDamage()
  const rows = await writer.lockRows((read) => read.byKeys(keys))
  const admitted = new Set(rows.map(({ key }) => idOf(key)))
  // Other orphans get no numbers, so that they go on stopping calls.
  const passesAsRoot: PassesAsRoot = (row) =>
    admitted.has(idOf(row.key)) || isFullyNumbered(mapping, row)
  for (const [{ line }] of await read.groupByLine(rows, (row) => scopeOfLine(mapping, row.line)))
    await repairScope(writer, scopeOfLine(mapping, line), passesAsRoot)
  attempt.beforeCommit(async () => {
    const links = (await read.byKeys(keys)).flatMap(({ parent }) => (parent ? [parent] : []))
    if ((await read.lookUp(links, "link")).includes(undefined)) throw refusal
  })
}

async function unnumberedScopes({ mapping, table, read }: Writer): Promise<Values[]> {
  const columns = list(table.columns(undefined, mapping.scope))
  const records = await read.select(sql`SELECT DISTINCT ${columns} FROM ${table.name}
    WHERE (${table.isNumbered(undefined)}) IS NOT TRUE ORDER BY ${columns}`)
  return records.map((record) =>
    mapping.scope.map((column) => storedValue(mapping, column, record[column.databaseName])),
  )
}

async function repairScope(
  writer: Writer,
  values: Values,
  passesAsRoot?: PassesAsRoot,
): Promise<boolean> {
  const { mapping, attempt } = writer
  const scope = toScope(mapping, values)
  const { changed } = await rebuild(writer, { scope }, passesAsRoot)
  if (changed.length === 0) return false
  const listeners = subscribersOf(writer, ({ afterRepair }) => afterRepair)
  if (listeners.length === 0) return true
  const told = attempt.turn.pause("hooks", async ({ manager }) => {
    for (const each of listeners)
      await each.afterRepair!({ manager, metadata: mapping.metadata, scope, changed })
  })
  await attempt.awaitUser(told)
  return true
}
