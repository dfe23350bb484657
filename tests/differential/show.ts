// Puts values into words that are the same on both sides.
import { FindOperator } from "typeorm"
import { hasGeneratedKey, Key } from "./entities"
import type { Side } from "./side"

/** A value much as in source code. generatedKeys: these are shown as `#` and the row's label. */
export function source(side: Side, value: any, hidesKeys = false, around: unknown[] = []): string {
  if (value instanceof Date) return "Date"
  if (value instanceof Key) return `Key("${value.text}")`
  if (value instanceof FindOperator) return `In(${source(side, value.value)})`
  if (typeof value !== "object" || value === null) return String(JSON.stringify(value))
  if (around.includes(value)) return "(circular)"
  const inner = (each: unknown) => source(side, each, hidesKeys, [...around, value])
  if (Array.isArray(value)) return `[${value.map(inner).join(", ")}]`

  // The twin has no path column. The checker compares the stored paths.
  const entries = Object.entries(value).filter(
    ([name, each]) => each !== undefined && name !== "url",
  )
  const parts = entries.map(([name, each]: [string, any]) => {
    if (name === "menu" && each?.id) return `menu: { id: ${each.id} }`
    const isKey = /^(id|parentId)$/.test(name) && each !== null && hasGeneratedKey(side.shape)
    if (!isKey) return `${name}: ${name === "deletedAt" && each ? "Date" : inner(each)}`
    return `${name}: #${hidesKeys ? "" : (side.labels.get(String(each)) ?? "unknown")}`
  })
  return parts.length ? `{ ${parts.sort().join(", ")} }` : "{}"
}

export function describeResult(side: Side, result: any, guessesKeys = false): string {
  const hidesKeys = guessesKeys && side.database !== "postgres"
  if (!result || !("raw" in result)) return source(side, result)
  const show = (value: unknown) => source(side, value, hidesKeys)
  const { raw, ...rest } = result
  // affected: only the result of a DELETE lacks `generatedMaps`.
  if (!side.isTree && !rest.generatedMaps) rest.affected ??= raw.length
  // SQL returns rows in no order. Beside rows, the drivers give row ids and counts of warnings.
  const rawText = Array.isArray(raw)
    ? `[${raw.map(show).sort()}]`
    : (raw?.affectedRows ?? typeof raw)
  // Without RETURNING, TypeORM reads new rows back in no order, and pairs them up as they come.
  const isUnordered = side.shape.key !== "increment" && side.database !== "postgres"
  for (const name of ["identifiers", "generatedMaps"]) {
    if (isUnordered && rest[name])
      rest[name] = rest[name].toSorted((a: any, b: any) => show(a).localeCompare(show(b)))
  }
  return `${show(rest)}, raw ${rawText}`
}

export function describeError(error: any): string {
  const code = error.driverError?.code ?? error.code
  return `rejects with ${error.name} ${code ?? error.message}`
}
