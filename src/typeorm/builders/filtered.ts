import type { ObjectLiteral, QueryResult } from "typeorm"
import { keyIfSet, nodeNotFound } from "../../mapping/keys"
import { unsafeWrite } from "../../shared/checks"
import { chunks } from "../../shared/collections"
import { bindTo, fromNamed } from "../../sql/named-parameters"
import type { NodeRow } from "../../sql/node-row"
import { keysPerStatement } from "../../sql/row-reader"
import type { Change } from "../../sql/row-writer"
import { list, raw, sql, Sql } from "../../sql/sql"
import type { Tree } from "../../sql/tree"
import type { FilteredStatement } from "../../writes/filtered-statement"
import { updateWithStructure } from "../../writes/move/update-statement"
import { deleteWithStructure } from "../../writes/remove/delete-statement"
import { changeVisibility } from "../../writes/remove/soft-deletion"
import type { Writer } from "../../writes/writer"
import { callExtensionsOf } from "../call-extension"
import { addAssignments, clausesOf, type Builder } from "../internals"
import type { SaveCall } from "../save/save-call"
import { mergeResults, type Statement } from "./statement"

/** Runs an update, delete, soft-delete or restore builder, and whatever the tree needs with it. */
export async function runFiltered(writer: Writer, statement: Statement): Promise<ObjectLiteral> {
  const { mapping, tree } = writer
  const { builder, partOf } = statement
  const { queryType, valuesSet = {} } = builder.expressionMap
  const results: ObjectLiteral[] = []
  const filtered = heldToRows(writer, statement, results)
  let run = (rows: FilteredStatement): Promise<number> => {
    if (queryType === "delete") return deleteWithStructure(writer, rows, partOf?.request.onRemove)
    if (queryType !== "update") return changeVisibility(writer, rows, queryType === "soft-delete")
    return updateWithStructure(writer, rows, valuesSet, partOf?.plans.get(tree)?.statedScopes)
  }
  for (const each of callExtensionsOf(mapping)) {
    const inner = run
    if (each.aroundRows) run = (rows) => each.aroundRows!(writer, statement, rows, inner)
  }
  const matched = await run(filtered)
  if (queryType === "update" && matched === 0 && partOf && filtered.key)
    throw nodeNotFound(mapping, filtered.key)
  // Matching rows that lay inside other matching rows went with those.
  return Object.assign(mergeResults(results), queryType === "delete" && { affected: matched })
}

/** For an UPDATE that changes no structure, where the server lets no condition read the table. */
export async function runByKeys(writer: Writer, statement: Statement): Promise<ObjectLiteral> {
  const results: ObjectLiteral[] = []
  const filtered = heldToRows(writer, statement, results)
  await filtered.run(await writer.lockRows(filtered.matches))
  return mergeResults(results)
}

/**
 * Evaluates the caller's condition once, under the lock, and then goes by keys. By the time the
 * statement runs, the rules may have moved the rows, and others may have started to match.
 */
function heldToRows(
  writer: Writer,
  { builder, partOf, run }: Statement,
  results: ObjectLiteral[],
): FilteredStatement {
  const { mapping, table, tree, rowWriter } = writer
  const { queryType, whereEntities, returning } = builder.expressionMap
  const entityKey =
    partOf && whereEntities.length === 1 ? keyIfSet(mapping, whereEntities[0]) : undefined

  const runWhere = async (
    condition: Sql | undefined,
    values?: ObjectLiteral,
    changes: Change[] = [],
  ): Promise<number> => {
    const result = await run((copy) => {
      if (condition)
        copy.expressionMap.wheres = [{ type: "simple", condition: bindTo(copy, condition) }]
      if (values) copy.expressionMap.valuesSet = withBoundValues(copy, values)
      const assignments = changes.map(
        ([column, value]) => sql`${table.column(undefined, column)} = ${value}`,
      )
      if (changes.length > 0) addAssignments(copy, bindTo(copy, list(assignments)))
    })
    results.push(result)
    return table.dialect.matchedRows(result as QueryResult)
  }
  return {
    key: queryType === "delete" ? partOf?.removedKey(tree) : entityKey,
    isWholeCall: partOf?.isOneStatement(tree) ?? true,
    returnsRows: Boolean(returning?.length),
    runWhere,
    async matches(read) {
      const { prefix, filter } = conditionOf(writer, builder)
      // A write that takes no tree lock must not make a row stop matching. MySQL's read locks already.
      const { isSingleWriter, lockingRead } = table.dialect
      const locksRows = !(partOf || read.isUnlocked || isSingleWriter || lockingRead)
      const rows = await read.reachedBy(
        locksRows ? sql`${filter} FOR NO KEY UPDATE` : filter,
        prefix,
      )
      const isSpared = sparedBy(tree, builder, partOf)
      return isSpared ? rows.filter((row) => !isSpared(row)) : rows
    },
    async run(rows, values, changes) {
      // It goes by that key already.
      if (entityKey && rows.length === 1) return runWhere(undefined, values, changes)
      let reached = 0
      for (const some of rows.length > 0 ? chunks(rows, keysPerStatement) : [[]])
        reached += await runWhere(rowWriter.hasKeyOf(some), values, changes)
      return reached
    },
  }
}

/** A fragment among the values goes to the database as it is, past any transformer. */
function withBoundValues(builder: Builder, values: ObjectLiteral): ObjectLiteral {
  const bound = { ...values }
  for (const [name, value] of Object.entries(values))
    if (value instanceof Sql) bound[name] = () => bindTo(builder, value)
  return bound
}

/** The rows to leave out, if this is one of `save`'s statements for orphans. */
export function sparedBy(
  tree: Tree,
  { expressionMap }: Builder,
  partOf?: SaveCall,
): ((row: NodeRow) => boolean) | undefined {
  const { queryType, valuesSet, whereEntities } = expressionMap
  const { parentRelation } = tree.mapping
  if (!partOf || !parentRelation || whereEntities.length > 0) return undefined
  const { orphanedRowAction = "nullify", joinColumns } = parentRelation
  // TypeORM 1 deletes an orphan whose parent cannot be NULL.
  const mustDelete =
    orphanedRowAction === "nullify" && joinColumns.some(({ isNullable }) => !isNullable)
  const isForOrphans =
    queryType === "update"
      ? parentRelation.getEntityValue(valuesSet!) === null
      : queryType === (mustDelete ? "delete" : orphanedRowAction)
  return isForOrphans ? partOf.plans.get(tree)?.isFalseOrphan : undefined
}

function conditionOf({ mapping, table }: Writer, builder: Builder): { prefix: Sql; filter: Sql } {
  const { prefix, filter } = clausesOf(builder)
  if (/\(\s*(INSERT|UPDATE|DELETE|MERGE)\s/i.test(prefix)) {
    throw unsafeWrite(
      `A common table expression that writes would run twice in this write of ${mapping.name}. ` +
        "Run it by itself, in the same transaction().",
    )
  }
  // As TypeORM does, which is how SQLite takes more keys than it has parameters.
  const inline = (value: unknown): unknown => {
    if (typeof value === "function") return raw(value())
    return table.dialect.isSingleWriter && Number.isSafeInteger(value) ? raw(String(value)) : value
  }
  const parameters = Object.fromEntries(
    Object.entries(builder.getParameters()).map(([name, value]) => [
      name,
      Array.isArray(value) ? value.map(inline) : inline(value),
    ]),
  )
  // The line break ends a comment.
  return { prefix: fromNamed(prefix, parameters), filter: fromNamed(`${filter}\n`, parameters) }
}
