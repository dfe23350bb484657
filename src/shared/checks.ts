import { inspect, types } from "node:util"
import { NestedSetError } from "./errors"

/** A value as a message shows it. An object may be a row, so only the names of its properties appear. */
export function show(value: unknown, depth = 1): string {
  if (
    typeof value !== "object" ||
    value === null ||
    types.isDate(value) ||
    ArrayBuffer.isView(value)
  )
    return showInFull(value)
  if (!Array.isArray(value))
    return `{ ${abridge(Object.keys(value), (name) => showInFull(name).slice(1, -1))} }`
  return depth < 0 ? "[ ... ]" : `[ ${abridge(value, (item) => show(item, depth - 1))} ]`
}

function abridge<T>(items: T[], text: (item: T) => string): string {
  return [...items.slice(0, 10).map(text), ...(items.length > 10 ? ["..."] : [])].join(", ")
}

/** For keys and settings: short, and with control characters escaped. */
export function showInFull(value: unknown): string {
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
  throw invalidInput(
    `${name} must be one of ${choices.map(showInFull).join(", ")}, not ${show(value)}.`,
  )
}

/** For options of writes, where a misspelt name such as `dryrun` would do harm. */
export function checkOptionNames(method: string, options: object, names: readonly string[]): void {
  if (!isRecord(options))
    throw invalidInput(`${method} takes an object of options, not ${show(options)}.`)
  const unknown = Object.keys(options).find((name) => !names.includes(name))
  if (unknown === undefined) return
  throw invalidInput(`${method} has no option ${show(unknown)}. It takes ${names.join(", ")}.`)
}

export function checkCallback(name: string, value: unknown): void {
  if (value === undefined || typeof value === "function") return
  throw invalidInput(`${name} must be a function, not ${show(value)}.`)
}
