import type { ObjectLiteral } from "typeorm"
import { invalidInput, isRecord, show } from "../shared/checks"
import { NestedSetError } from "../shared/errors"
import { fitToColumn, isUnset } from "./keys"
import type { Column, TreeMapping } from "./tree-mapping"
import { idOf, storedValuesOf, toEntityValue, toSought, toStored, type Values } from "./values"

/** Values for scope properties, such as `{ menu }` or `{ tenantId: 7 }`. `null` is a value. */
export type Scope = Readonly<Record<string, unknown>>

/** The values of `mapping.scope` that a `scope` option gives; undefined for those it omits. */
export function scopeOption(mapping: TreeMapping, scope: Scope): Values {
  const names = [...mapping.scopeProperties.keys()]
  if (!isRecord(scope)) throw invalidInput(`scope must be an object, not ${show(scope)}.`)
  const given = new Map<Column, unknown>()
  for (const [property, value] of Object.entries(scope)) {
    const columns = mapping.scopeProperties.get(property)
    if (!columns) {
      const known = names.join(", ") || "none"
      throw invalidInput(`${show(property)} is not a scope of ${mapping.name}, which has ${known}.`)
    }
    for (const column of columns) {
      const { referencedColumn } = column
      const own =
        referencedColumn && isRecord(value) ? referencedColumn.getEntityValue(value) : value
      given.set(column, checkedScopeValue(mapping, column, toSought(mapping, column, own)))
    }
  }
  return mapping.scope.map((column) => given.get(column))
}

/** Like `scopeOption`, for calls that act on exactly one scope. */
export function wholeScopeOption(mapping: TreeMapping, scope: Scope = {}): Values {
  const values = scopeOption(mapping, scope)
  if (!values.includes(undefined)) return values
  const names = [...mapping.scopeProperties.keys()].join(", ")
  throw invalidInput(`Say which tree of ${mapping.name} is meant: give scope: { ${names} }.`)
}

/** The scope that entity data states; undefined for each column that it leaves unset. */
export function scopeIn(mapping: TreeMapping, data: ObjectLiteral): Values {
  return storedValuesOf(mapping, mapping.scope, data).map((value, index) =>
    value === undefined ? value : checkedScopeValue(mapping, mapping.scope[index], value),
  )
}

function checkedScopeValue(mapping: TreeMapping, column: Column, value: unknown): unknown {
  const fitted = isUnset(value) ? value : fitToColumn(mapping, column, value)
  if (fitted !== undefined) return fitted
  throw invalidInput(
    `${show(value)} is no value for the scope ${mapping.name}.${column.propertyName}.`,
  )
}

/** Fills what `stated` leaves unset from `inherited`, or else from the columns' defaults. */
export function completeScope(
  mapping: TreeMapping,
  stated: Values,
  inherited: Values = [],
): Values {
  return mapping.scope.map((column, index) => {
    if (stated[index] !== undefined) return stated[index]
    if (inherited[index] !== undefined) return inherited[index]
    const isComputed = typeof column.default === "function"
    if (!isComputed && !isUnset(column.default)) return toStored(mapping, column, column.default)
    if (!isComputed && column.isNullable) return null
    throw invalidInput(`A root of ${mapping.name} needs its scope. Set ${column.propertyName}.`)
  })
}

/** The scope of a line, as options and events show it. Relations appear as their keys. */
export function toScope(mapping: TreeMapping, line: Values): Scope {
  const valueOf = (column: Column): unknown =>
    toEntityValue(mapping, column, line[mapping.scope.indexOf(column)])
  return Object.fromEntries(
    [...mapping.scopeProperties].map(([property, columns]) => [
      property,
      columns.length === 1
        ? valueOf(columns[0])
        : Object.fromEntries(columns.map((c) => [c.referencedColumn!.propertyName, valueOf(c)])),
    ]),
  )
}

export function scopeOfLine(mapping: TreeMapping, line: Values): Values {
  return line.slice(0, mapping.scope.length)
}

/** A line with its scope as `spelling` has it, which the database must hold equal. */
export function respelt(mapping: TreeMapping, line: Values, spelling: Values): Values {
  return line.map((value, index) => (index < mapping.scope.length ? spelling[index] : value))
}

export function scopeMismatch(mapping: TreeMapping, stated: Values, actual: Values): Error {
  const differing = mapping.scope.filter(
    (_, index) => idOf([stated[index]]) !== idOf([actual[index]]),
  )
  return new NestedSetError(
    "SCOPE_MISMATCH",
    `The ${differing.map(({ propertyName }) => propertyName).join(" and ")} given for a ${mapping.name} is not that of its place in the tree. ` +
      "Make them agree, or use move() to change the scope.",
  )
}
