import type { Driver } from "typeorm"
import type { Column } from "./tree-mapping"

const integerBits: Record<string, number> = {
  tinyint: 8,
  smallint: 16,
  mediumint: 24,
  int: 32,
  integer: 32,
  bigint: 64,
  "unsigned big int": 64,
}

// Each write asks for these many times.
const types = new WeakMap<Column, { name: string; greatest?: bigint }>()

function typeOf(driver: Driver, column: Column): { name: string; greatest?: bigint } {
  let type = types.get(column)
  if (type) return type
  const name = driver.normalizeType(column as Parameters<Driver["normalizeType"]>[0])
  const bits = integerBits[name]
  // PostgreSQL has no unsigned types, and TypeORM ignores the flag there.
  const isUnsigned = column.unsigned && driver.options.type !== "postgres"
  type = { name, greatest: bits ? 2n ** BigInt(isUnsigned ? bits : bits - 1) - 1n : undefined }
  types.set(column, type)
  return type
}

/** Whether a `type` in a data source's options is one of the drivers for SQLite. */
export function isSqlite(type: string): boolean {
  return type.includes("sqlite") || type === "sqljs"
}

export function typeName(driver: Driver, column: Column): string {
  return typeOf(driver, column).name
}

/** The greatest value of an integer column, or undefined for any other type. */
export function greatestInteger(driver: Driver, column: Column): bigint | undefined {
  return typeOf(driver, column).greatest
}
