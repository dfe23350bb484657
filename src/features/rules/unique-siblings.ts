import { nodeName } from "../../mapping/keys"
import { scopeOfLine } from "../../mapping/scope-values"
import { idOf } from "../../mapping/values"
import { NestedSetError } from "../../shared/errors"
import type { NodeRow } from "../../sql/node-row"
import { and, list, sql, type Sql } from "../../sql/sql"
import { rootLine } from "../../writes/places"
import type { Writer } from "../../writes/writer"
import { mostSought, siblingConditions, storedIn } from "./siblings"

export async function checkUnique(writer: Writer, rows: NodeRow[]): Promise<void> {
  const { mapping } = writer
  const visible = rows.filter(({ deletedAt }) => deletedAt === null)
  if (visible.length === 0) return
  // Roots that have a lock each are siblings all the same. New roots take this lock too.
  const roots = visible.filter(({ parent }) => !parent)
  await writer.lock(roots.map(({ line }) => rootLine(mapping, scopeOfLine(mapping, line))))
  const duplicate = await (visible.length > mostSought
    ? scanForTwin(writer, visible)
    : seekTwin(writer, visible))
  if (!duplicate) return
  const properties = mapping.unique.map(({ propertyName }) => propertyName).join(" and ")
  const message = `${nodeName(mapping, duplicate.key)} would have the same ${properties} as a sibling.`
  throw new NestedSetError("DUPLICATE_SIBLING", message)
}

/** One of the rows that has a twin. */
async function seekTwin(writer: Writer, rows: NodeRow[]): Promise<NodeRow | undefined> {
  const { mapping, table, read, rowWriter } = writer
  const hasTwin = (row: NodeRow): Sql => {
    const isTwin = and(
      table.isChildOf(undefined, row.parent, scopeOfLine(mapping, row.line)),
      ...table
        .columns(undefined, mapping.unique)
        .map((name) => sql`${name} = ${storedIn(writer, row, name)}`),
      table.isLive(undefined),
      sql`NOT (${rowWriter.hasKeyOf([row])})`,
    )
    // A count, since a planner that expects an early hit would scan the table for it.
    return sql`${rowWriter.hasKeyOf([row])} AND (SELECT COUNT(*) FROM ${table.name} WHERE ${isTwin}${read.current}) > 0`
  }
  return (await read.oneOfEach(rows.map(hasTwin)))[0]
}

async function scanForTwin(writer: Writer, rows: NodeRow[]): Promise<NodeRow | undefined> {
  const { mapping, table, tree, read } = writer
  const ids = new Set(rows.map(({ key }) => idOf(key)))
  const unique = table.columns(undefined, mapping.unique)
  const family = table.columns(undefined, [...mapping.parent, ...mapping.scope])
  for (const siblings of siblingConditions(writer, rows)) {
    const compared = and(
      siblings,
      table.isLive(undefined),
      ...unique.map((column) => sql`${column} IS NOT NULL`),
    )
    const records = await read.records(sql`SELECT * FROM (SELECT ${tree.shape.selection},
      COUNT(*) OVER (PARTITION BY ${list([...family, ...unique])}) AS ns_alike
      FROM ${table.name} WHERE ${compared}${read.current}) ns_siblings WHERE ns_alike > 1`)
    // Duplicates from before the rule was set do not stand in the way of other writes.
    const duplicate = records
      .map((record) => tree.shape.read(record))
      .find(({ key }) => ids.has(idOf(key)))
    if (duplicate) return duplicate
  }
  return undefined
}
