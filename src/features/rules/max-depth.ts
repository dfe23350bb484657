import type { TreeMapping } from "../../mapping/tree-mapping"
import { NestedSetError } from "../../shared/errors"
import type { NodeRow } from "../../sql/node-row"
import { sql } from "../../sql/sql"
import type { Writer } from "../../writes/writer"

export function checkDepth(mapping: TreeMapping, depth: number): void {
  if (mapping.maxDepth === undefined || depth <= mapping.maxDepth) return
  const message = `A ${mapping.name} would be at depth ${depth}, beyond the maxDepth of ${mapping.maxDepth}.`
  throw new NestedSetError("MAX_DEPTH_EXCEEDED", message)
}

export async function checkDepthBelow(
  { mapping, table, read }: Writer,
  { line, left, right }: NodeRow,
): Promise<void> {
  const [{ ns_depth }] =
    await read.records(sql`SELECT MAX(${table.column(undefined, mapping.depth!)}) AS ns_depth
    FROM ${table.name} WHERE ${table.inRange(undefined, line, left, right)}`)
  checkDepth(mapping, Number(ns_depth))
}
