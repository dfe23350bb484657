import type { ObjectLiteral } from "typeorm"
import { keyOf, nodeNotFound } from "../../mapping/keys"
import { chunks } from "../../shared/collections"
import { fromNamed, toNamed } from "../../sql/named-parameters"
import type { NodeRow } from "../../sql/node-row"
import { keysPerStatement } from "../../sql/row-reader"
import { raw, sql, type Sql } from "../../sql/sql"
import { removeRows } from "../../writes/remove/remove-rows"
import {
  changeVisibility,
  unsafeWrite,
  updateWithStructure,
} from "../../writes/move/update-statement"
import type { FilteredStatement } from "../../writes/move/update-statement"
import type { Writer } from "../../writes/writer"
import { clausesOf, type Builder } from "../internals"
import type { PersistCall } from "../save/persist-call"
import type { Statement } from "./statement"
import { changesStructure } from "./structure"

/** Runs an update, delete, soft-delete or restore builder, and whatever the tree needs with it. */
export async function maintainFiltered(
  writer: Writer,
  statement: Statement,
): Promise<ObjectLiteral> {
  const { mapping } = writer
  const { queryType, valuesSet, whereEntities } = statement.builder.expressionMap
  const values = (valuesSet ?? {}) as ObjectLiteral
  if (!changesStructure(mapping, statement.builder)) return statement.run({})

  const results: ObjectLiteral[] = []
  const filtered = heldToRows(writer, statement, results)
  if (queryType === "delete") {
    const rows = await writer.lockRows(filtered.matches)
    await removeRows(writer, rows, statement.partOf?.onRemove ?? mapping.onRemove, filtered.run)
    // Matching rows that lay inside other matching rows went with those.
    return Object.assign(merged(results), { affected: rows.length })
  }
  if (queryType !== "update") {
    await changeVisibility(writer, filtered, queryType === "soft-delete")
    return merged(results)
  }
  const { partOf } = statement
  const reached = await updateWithStructure(
    writer,
    filtered,
    values,
    partOf?.plans.get(writer.tree)?.statedScopes,
  )
  if (reached === 0 && partOf && whereEntities[0])
    throw nodeNotFound(mapping, keyOf(mapping, whereEntities[0]))
  return merged(results)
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
  const { mapping, table } = writer
  const { prefix, filter } = conditionOf(writer, builder)
  // A write that takes no tree lock must not make a row stop matching. MySQL's read locks already.
  const { isSingleWriter, lockingRead } = table.dialect
  const held = partOf || isSingleWriter || lockingRead ? filter : sql`${filter} FOR NO KEY UPDATE`
  const isSpared = sparedBy(writer, builder, partOf)
  return {
    async matches(read) {
      const rows = await read.matching(read === writer.read ? held : filter, prefix)
      return isSpared ? rows.filter((row) => !isSpared(row)) : rows
    },
    async run(rows: NodeRow[], values?: ObjectLiteral) {
      const keys = rows.map(({ key }) => key)
      for (const some of keys.length > 0 ? chunks(keys, keysPerStatement) : [[]]) {
        const [condition, parameters] = toNamed(table.isIn(undefined, mapping.primary, some))
        const { expressionMap } = builder
        results.push(
          await run({
            wheres: [{ type: "simple", condition }],
            parameters: { ...expressionMap.parameters, ...parameters },
            valuesSet: values ?? expressionMap.valuesSet,
          }),
        )
      }
    },
  }
}

/** The rows to leave out, if this is one of `save`'s statements for orphans. */
function sparedBy(
  { mapping, tree }: Writer,
  { expressionMap }: Builder,
  partOf?: PersistCall,
): ((row: NodeRow) => boolean) | undefined {
  const { queryType, valuesSet, whereEntities } = expressionMap
  const { parentRelation } = mapping
  if (!partOf || !parentRelation || whereEntities.length > 0) return undefined
  const isForOrphans =
    queryType === "update"
      ? parentRelation.getEntityValue(valuesSet!) === null
      : queryType === parentRelation.orphanedRowAction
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
  return { prefix: fromNamed(prefix, parameters), filter: fromNamed(filter, parameters) }
}

function merged([first, ...others]: ObjectLiteral[]): ObjectLiteral {
  for (const { affected, raw } of others) {
    first.affected += affected
    if (Array.isArray(first.raw)) first.raw.push(...raw)
  }
  return first
}
