// Finds the first thing that a caller would see differently on the two sides.
import type { Database } from "../../ormconfig"
import type { Shape } from "./program"
import type { Observation } from "./run"
import type { Trace } from "./trace"

export interface Difference {
  /** Shrinking keeps this the same, so that it does not wander to another fault. */
  kind: string
  details: string[]
  /** The decorated side's calls, up to the one that differs. */
  observations: Observation[]
}

const aspects = [
  "outcome",
  "rows",
  "hook calls",
  "hooks for rows",
  "hook effects",
  "transaction hooks",
] as const

const isCoded = (error: any) => error?.name === "NestedSetError"

/** abortedTransaction: where TypeORM rejects too, its error or the code will do. */
const reportsAbort = (twin: Observation, tree: Observation) =>
  twin.isLost && tree.errors?.[0]?.code === "TRANSACTION_ABORTED"

function contrast(twin: string[], tree: string[]): string[] {
  const only = (lines: string[], others: string[]) => lines.filter((l) => !others.includes(l))
  const [missing, extra] = [only(twin, tree), only(tree, twin)]
  const [left, right] = missing.length + extra.length > 0 ? [missing, extra] : [twin, tree]
  return [...left.map((line) => `twin:      ${line}`), ...right.map((line) => `decorated: ${line}`)]
}

export function compare(twin: Trace, tree: Trace, shape: Shape, database: Database) {
  const stopped = (side: string, trace: Trace): Difference => ({
    kind: `the ${side} stops: ${trace.error.message.split(":")[0]}`,
    details: [trace.error.stack],
    observations: trace.observations,
  })
  if (twin.error) return stopped("twin", twin)
  const hasLossyKeys = shape.key === "object" || (shape.key === "bigint" && database === "sqlite")
  if (hasLossyKeys && isCoded(tree.error) && tree.observations.length === 0) return undefined

  let rowsBefore: string[] | undefined
  for (const [index, seen] of tree.observations.entries()) {
    const expected = twin.observations[index]
    const isLast = index === tree.observations.length - 1
    if (isLast && tree.error) break
    for (const aspect of aspects) {
      const [left = [], right = []] = [expected?.[aspect], seen[aspect]]
      if (left.join("\n") === right.join("\n")) continue
      if (aspect === "outcome" && reportsAbort(expected, seen)) continue
      // keys: after such a refusal the sides have other rows, so the comparison ends.
      if (aspect === "outcome" && (hasLossyKeys || seen.changesKey) && seen.errors?.some(isCoded)) {
        const isUnchanged = !rowsBefore || !seen.rows || String(seen.rows) === String(rowsBefore)
        if (isUnchanged || seen.errors.length > 1) return undefined
      }
      const errors = (seen.errors ?? []).filter(Boolean).map(({ message }) => `error: ${message}`)
      return {
        kind: `other ${aspect}`,
        details: [...contrast(left, right), ...errors],
        observations: tree.observations.slice(0, index + 1),
      }
    }
    if (seen.rows || seen.outcome) rowsBefore = seen.rows
  }
  return tree.error && stopped("decorated side", tree)
}
