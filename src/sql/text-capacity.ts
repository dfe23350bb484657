import type { Column } from "../mapping/tree-mapping"
import type { Fact } from "./dialect"
import type { TextCapacity } from "./table-facts"
import type { TreeTable } from "./tree-table"

/** SQLite has no limits, so there the declared length counts. */
export function capacityOf(
  { mapping, dialect }: TreeTable,
  column: Column,
  find: (kind: Fact["kind"], name: string) => Fact | undefined,
): TextCapacity {
  const detail = (kind: Fact["kind"]): string | undefined =>
    find(kind, column.databaseName.toLowerCase())?.detail
  const declared = dialect.isSingleWriter ? mapping.driver.getColumnLength(column) : undefined
  return {
    characters: Number(detail("characters") ?? declared) || Infinity,
    bytes: Number(detail("bytes")) || Infinity,
    hasAllCharacters: !dialect.comparesLoosely || /^utf8mb4/.test(detail("collation") ?? ""),
  }
}

/** As the databases count them: one for a pair of surrogates. */
export function countCharacters(text: string): number {
  return text.length - (text.match(/[\u{10000}-\u{10ffff}]/gu)?.length ?? 0)
}

export function fits({ characters, bytes }: TextCapacity, text: string): boolean {
  return (
    (text.length <= characters || countCharacters(text) <= characters) &&
    (3 * text.length <= bytes || Buffer.byteLength(text) <= bytes)
  )
}

/** Whether text is sure to be stored as it is sent. */
export function keepsText({ facts }: TreeTable, column: Column, text: string): boolean {
  const capacity = facts.capacities.get(column)!
  return (
    !facts.mayAlterRows &&
    fits(capacity, text) &&
    (capacity.hasAllCharacters || /^[ -~]*$/.test(text))
  )
}
