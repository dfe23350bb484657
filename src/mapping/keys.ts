import type { DeepPartial, ObjectLiteral } from "typeorm"
import { isRecord, show, showInFull } from "../shared/checks"
import { NestedSetError } from "../shared/errors"
import { greatestInteger, typeName } from "./column-types"
import type { Column, TreeMapping } from "./tree-mapping"
import { storedValuesOf, toEntityData, toEntityValue, toSought, type Values } from "./values"

/** A primary key: its value, or an object of its properties when it is composite. */
export type NodeKey = string | number | bigint | Date | Uint8Array | Record<string, unknown>

/** A node, given as an entity or as its primary key. Only the key is ever read from it. */
export type NodeRef<T> = T | DeepPartial<T> | Exclude<NodeKey, Record<string, unknown>>

/** The stored primary key of a node argument. Throws for one that no row could have. */
export function keyOf(mapping: TreeMapping, node: unknown): Values {
  const { primary } = mapping
  const values = isRecord(node)
    ? storedValuesOf(mapping, primary, node, toSought)
    : [toSought(mapping, primary[0], node)]
  if (values.length < primary.length || values.some(isUnset)) {
    throw new NestedSetError(
      "NODE_NOT_FOUND",
      `Expected a saved ${mapping.name} or its primary key, but got ${show(node)}.`,
    )
  }
  return checkedKey(mapping, primary, values)
}

/** The stored primary key of an entity, if it has one yet. */
export function keyIfSet(mapping: TreeMapping, entity: ObjectLiteral): Values | undefined {
  const values = storedValuesOf(mapping, mapping.primary, entity)
  return values.some(isUnset) ? undefined : values
}

export function isUnset(value: unknown): value is null | undefined {
  return value === null || value === undefined
}

/**
 * Brings key values to the type of their columns. Left alone, MySQL would match "abc" with the
 * id 0, and PostgreSQL would abort the caller's transaction.
 */
export function checkedKey(mapping: TreeMapping, columns: Column[], values: Values): Values {
  return values.map((value, index) => {
    const fitted = fitToColumn(mapping, columns[index], value)
    if (fitted !== undefined) return fitted
    throw new NestedSetError("NODE_NOT_FOUND", `No ${mapping.name} has the key ${show(value)}.`)
  })
}

/** Undefined for a value that the column cannot hold. */
export function fitToColumn(mapping: TreeMapping, column: Column, value: unknown): unknown {
  const { driver, typeRules } = mapping
  if (isRecord(value) || Array.isArray(value) || typeof value === "function") return undefined
  const greatest = greatestInteger(mapping, column)
  if (greatest !== undefined) {
    if (Number.isSafeInteger(value) && Math.abs(value as number) <= greatest) return value
    if (typeof value === "boolean" && column.type === "boolean") return Number(value)
    if (!/^-?\d+$/.test(String(value))) return undefined
    const integer = BigInt(value as string)
    const fits = integer <= greatest && integer >= -greatest - 1n
    // SQLite even stores a number that is out of range.
    if (!fits && typeRules.refusesMisfits) return undefined
    return Number.isSafeInteger(Number(integer)) ? Number(integer) : String(integer)
  }
  const type = typeName(driver, column)
  // MySQL would read any text as 0.
  if (/^(decimal|numeric|float|double)/.test(type) && Number.isNaN(Number(value))) return undefined
  if (type === "uuid" && !/^[0-9a-f]{32}$/i.test(String(value).replaceAll("-", "")))
    return undefined
  if (typeof value === "string" && value.includes("\0") && typeRules.refusesMisfits) {
    return undefined
  }
  return /char|text/.test(type) && typeof value !== "object" ? String(value) : value
}

/** Stored key values as the entity shows them. */
export function toNodeKey(
  mapping: TreeMapping,
  values: Values,
  columns = mapping.primary,
): NodeKey {
  return columns.length === 1
    ? (toEntityValue(mapping, columns[0], values[0]) as NodeKey)
    : toEntityData(mapping, columns, values)
}

/** A node as a message names it, such as `Category 7`. */
export function nodeName(mapping: TreeMapping, values: Values, columns = mapping.primary): string {
  return `${mapping.name} ${showInFull(toNodeKey(mapping, values, columns))}`
}

export function nodeNotFound(mapping: TreeMapping, values: Values, columns?: Column[]): Error {
  return new NestedSetError(
    "NODE_NOT_FOUND",
    `${nodeName(mapping, values, columns)} does not exist or is deleted.`,
  )
}
