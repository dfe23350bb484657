import type { Driver, EntityMetadata } from "typeorm"

type Column = EntityMetadata["columns"][number]

/** How a database treats the types of columns. */
export interface TypeRules {
  /** Where it has no unsigned types, TypeORM ignores the flag. */
  hasUnsigned: boolean
  /** Whether comparing a column with a value that it cannot hold is an error. */
  refusesMisfits: boolean
  /** Whether a uuid comes back in lower case. */
  lowersUuids: boolean
  indexesAnyType: boolean
}

/** A driver, with the rules of its database. */
export interface Typing {
  driver: Driver
  typeRules: TypeRules
}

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
const names = new WeakMap<Column, string>()
const limits = new WeakMap<Column, bigint | undefined>()

export function typeName(driver: Driver, column: Column): string {
  let name = names.get(column)
  if (name === undefined)
    names.set(
      column,
      (name = driver.normalizeType(column as Parameters<Driver["normalizeType"]>[0])),
    )
  return name
}

/** The greatest value of an integer column, or undefined for any other type. */
export function greatestInteger({ driver, typeRules }: Typing, column: Column): bigint | undefined {
  if (!limits.has(column)) {
    const bits = integerBits[typeName(driver, column)]
    const isUnsigned = column.unsigned && typeRules.hasUnsigned
    limits.set(column, bits ? 2n ** BigInt(isUnsigned ? bits : bits - 1) - 1n : undefined)
  }
  return limits.get(column)
}
