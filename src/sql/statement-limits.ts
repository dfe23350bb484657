import { inspect } from "node:util"
import type { Values } from "../mapping/values"
import { isRecord } from "../shared/checks"
import { chunks } from "../shared/collections"
import type { TreeTable } from "./tree-table"

const whole = { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity }

/** Splits rows so that no statement has more parameters or bytes than the database takes. */
export function splitByLimits<Row>(
  { dialect, facts }: TreeTable,
  rows: readonly Row[],
  columnCount: number,
  valuesOf: (row: Row) => Values,
): Row[][] {
  const mostRows = Math.max(1, Math.floor(dialect.mostParameters / columnCount))
  if (facts.mostBytes === Infinity || rows.length === 1) return [...chunks(rows, mostRows)]
  const parts: Row[][] = []
  let free = 0
  for (const row of rows) {
    const bytes = valuesOf(row).reduce((sum: number, value) => sum + mostBytesOf(value), 0)
    if ((free -= bytes) < 0 || parts.at(-1)!.length === mostRows) {
      parts.push([])
      // The rest is for the statement's other clauses.
      free = 0.9 * facts.mostBytes - bytes
    }
    parts.at(-1)!.push(row)
  }
  return parts
}

/** As a literal, in which a character may take three bytes and a byte two digits. */
function mostBytesOf(value: unknown): number {
  if (typeof value === "string") return 3 * value.length + 4
  if (ArrayBuffer.isView(value)) return 2 * value.byteLength + 5
  return isRecord(value) || Array.isArray(value) ? mostBytesOf(inspect(value, whole)) : 32
}
