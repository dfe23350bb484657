import { raw, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

/** How many levels a recursive query can climb without being cut short. Undefined for any. */
export function safeLevels({ dialect, mapping }: TreeTable): Sql | undefined {
  if (dialect.recursionLimit === undefined) return undefined
  return dialect.recursionSetting?.(mapping.driver)?.levels ?? raw(String(dialect.recursionLimit))
}
