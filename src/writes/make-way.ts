// A unique index on the parent and a name can refuse a state between two steps of a write whose
// result it would accept. The write then runs again, with those rows lifted out of their families.
import { randomUUID } from "node:crypto"
import { greatestInteger } from "../mapping/column-types"
import { ownParentValues } from "../mapping/parent-values"
import type { Column, TreeMapping } from "../mapping/tree-mapping"
import { idOf, type Values } from "../mapping/values"
import { uniqueBy } from "../shared/collections"
import type { NodeRow } from "../sql/node-row"
import { sql } from "../sql/sql"
import type { Writer } from "./writer"

/** Runs steps that change the parents of `rows`, or remove them. */
export async function makingWay<T>(
  writer: Writer,
  rows: readonly NodeRow[],
  steps: () => Promise<T>,
): Promise<T> {
  const { lifted, attempt } = writer
  if (rows.length > 0) attempt.allowMakingWay()
  if (rows.length === 0 || !attempt.way) return steps()
  const own = await lift(writer, rows)
  try {
    const result = await steps()
    await lower(writer, own)
    return result
  } finally {
    for (const { key } of own) lifted.delete(idOf(key))
  }
}

/** Gives temporary parents to those of the rows that have none yet, and resolves to those. */
export async function lift(writer: Writer, rows: readonly NodeRow[]): Promise<NodeRow[]> {
  const { mapping, lifted, attempt } = writer
  const own = uniqueBy(rows, ({ key }) => idOf(key)).filter(({ key }) => !lifted.has(idOf(key)))
  const temporaryParents: Values[] = []
  for (const [index, row] of own.entries()) {
    const parent =
      attempt.way === "below a leaf"
        ? ownParentValues(mapping, (await firstLeafIn(writer, row)).link)
        : mapping.ownParent.map((column) => noParent(mapping, column, lifted.size + index))
    temporaryParents.push([...row.key, ...parent])
  }
  await writer.rowWriter.assign(mapping.ownParent, temporaryParents)
  for (const { key, parent } of own) lifted.set(idOf(key), { key, parent })
  return own
}

/** Stores the true parents of those of the rows that are lifted. */
export async function lower(writer: Writer, rows: readonly NodeRow[]): Promise<void> {
  const { mapping, lifted, read, rowWriter } = writer
  const keys = rows.map(({ key }) => key).filter((key) => lifted.has(idOf(key)))
  const remaining = await read.byKeys(keys)
  for (const key of keys) lifted.delete(idOf(key))
  await rowWriter.assign(
    mapping.ownParent,
    remaining.map(({ key, parent }): Values => [...key, ...ownParentValues(mapping, parent)]),
  )
}

async function firstLeafIn({ table, read }: Writer, row: NodeRow): Promise<NodeRow> {
  const { line, left, right } = await read.refresh(row)
  const subtree = table.inRange(undefined, line, left, right)
  return (await read.where(subtree, sql`ORDER BY ${table.right()} LIMIT 1`))[0]
}

/** A parent that equals no other. A column without NULL has no foreign key either. */
function noParent(mapping: TreeMapping, column: Column, index: number): unknown {
  if (column.isNullable) return null
  const greatest = greatestInteger(mapping, column)
  if (greatest) return String(greatest - BigInt(index))
  return randomUUID().slice(0, Number(mapping.driver.getColumnLength(column)) || undefined)
}
