import { inspect } from "node:util"
import { NestedSetError } from "./errors"

/** A value as a message shows it: short, and with control characters escaped. */
export function show(value: unknown): string {
  return inspect(value, {
    depth: 1,
    compact: true,
    breakLength: Infinity,
    maxStringLength: 80,
    maxArrayLength: 10,
  })
}

export function invalidInput(message: string): NestedSetError {
  return new NestedSetError("INVALID_INPUT", message)
}

export function unsafeWrite(message: string): NestedSetError {
  return new NestedSetError("UNSAFE_WRITE", message)
}

/** Entity data, as opposed to a key, which can be a date or bytes too. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]"
}

export function checkCount(name: string, value: unknown, least = 0): void {
  if (value === undefined || (Number.isSafeInteger(value) && (value as number) >= least)) return
  throw invalidInput(`${name} must be a whole number of at least ${least}, not ${show(value)}.`)
}

export function checkChoice(name: string, value: unknown, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return
  throw invalidInput(`${name} must be one of ${choices.map(show).join(", ")}, not ${show(value)}.`)
}

/** For options of writes, where a misspelt name such as `dryrun` would do harm. */
export function checkOptionNames(method: string, options: object, names: readonly string[]): void {
  const unknown = Object.keys(options).find((name) => !names.includes(name))
  if (unknown === undefined) return
  throw invalidInput(`${method} has no option ${show(unknown)}. It takes ${names.join(", ")}.`)
}
