// Whether the database is sure to store a value as it is sent, so that it need not be read back.
import { greatestInteger, typeName } from "../mapping/column-types"
import { isUnset } from "../mapping/keys"
import type { Column, TreeMapping } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { memoize } from "../shared/memoize"
import type { TreeTable } from "./tree-table"

/** Whether the parent columns can hold any key as it is stored. */
const holdsAnyKey = memoize(({ driver, parent, link }: TreeMapping) =>
  parent.every(
    (column, index) =>
      !column.transformer &&
      typeName(driver, column) === typeName(driver, link[index]) &&
      driver.getColumnLength(column) === driver.getColumnLength(link[index]),
  ),
)

/** Whether a row that is sent with a stored row's key as its parent is sure to get that parent. */
export function storesParent(table: TreeTable, link: Values): boolean {
  const { facts, mapping } = table
  return !facts.mayAlterRows && (holdsAnyKey(mapping) || storesExactly(table, mapping.parent, link))
}

/** Whether values are sure to come back as they were sent, rather than cut, rounded or respelt. */
export function storesExactly(table: TreeTable, columns: Column[], values: Values): boolean {
  const { mapping } = table
  return columns.every((column, index) => {
    const value = values[index]
    if (column.transformer) return false
    if (isUnset(value)) return true
    const greatest = greatestInteger(mapping, column)
    if (greatest) return /^\d+$/.test(String(value)) && BigInt(value as string) <= greatest
    const type = typeName(mapping.driver, column)
    if (type === "uuid") return /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(String(value))
    if (!/^(n?varchar|character varying|text|citext)$/.test(type)) return false
    const length = Number(mapping.driver.getColumnLength(column) || Infinity)
    // A column's character set may lack the others.
    const isPlain = !table.dialect.comparesLoosely || /^[ -~]*$/.test(String(value))
    return typeof value === "string" && value.length <= length && isPlain
  })
}
