import { typeName } from "./column-types"
import type { Column, TreeMapping } from "./tree-mapping"

// A dense write rewrites many bounds, so dense keeps them out of every index but one.
export function indexesOf({
  line,
  scope,
  parent,
  left,
  right,
  numbering,
}: TreeMapping): Column[][] {
  const siblings = [...new Set([...parent, ...scope])]
  if (numbering === "dense") return [[...line, left], siblings]
  return [
    [...line, left],
    [...line, right],
    [...siblings, left],
  ]
}

/** The indexes in which a write finds a node's neighbour in order, or its twin. */
export function ruleIndexesOf(mapping: TreeMapping): Column[][] {
  const { parent, scope, orderBy, unique, left, numbering } = mapping
  const sorted = orderBy.map(({ column }) => column)
  const siblings = [...new Set([...parent, ...scope])]
  const indexOn = (columns: Column[]): Column[] => {
    const all = [...new Set([...siblings, ...columns])]
    const firstUnfit = all.findIndex((_, index) => !canIndex(mapping, all.slice(0, index + 1)))
    return firstUnfit < 0 ? all : all.slice(0, firstUnfit)
  }
  const forOrder = indexOn(sorted.length > 0 && numbering === "sparse" ? [...sorted, left] : sorted)
  const forTwins = indexOn(unique.filter((column) => canIndex(mapping, [column])))
  const isCovered =
    forOrder.length >= forTwins.length &&
    forOrder.slice(0, forTwins.length).every((column) => forTwins.includes(column))
  return (isCovered ? [forOrder] : [forOrder, forTwins]).filter(
    ({ length }) => length > siblings.length,
  )
}

const shortTypes =
  /^((tiny|small|medium|big)?int(eger)?|decimal|numeric|float|real|double( precision)?|boolean|uuid|enum|year|date(time)?|time(stamp)?( with(out)? time zone)?)$/
const textTypes = /^((var)?char|character( varying)?)$/
/** MySQL's limit. PostgreSQL's is a little lower, but counts the bytes that a value really has. */
const mostBytes = 3072

/** An index on a type for long values would refuse some of them, or could not be created. */
function canIndex({ driver, typeRules }: TreeMapping, columns: Column[]): boolean {
  if (typeRules.indexesAnyType) return true
  let bytes = 0
  for (const column of columns) {
    const name = typeName(driver, column)
    if (column.isArray || !(shortTypes.test(name) || textTypes.test(name))) return false
    bytes += textTypes.test(name) ? 4 * Number(driver.getColumnLength(column) || 1) : 32
  }
  return bytes <= mostBytes
}
