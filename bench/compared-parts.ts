// The parts whose result is one `Comparison` for each database.
import type { Database } from "../ormconfig"
import type { Comparison } from "./meter"
import { compareProcesses, mainFileOf } from "./processes/compare"
import { inScratch } from "./scratch"
import { withSlowLink } from "./slow-link"
import { runTask } from "./task"

/** These share their tables when they run together. */
const onLoadedTables = ["everyday", "transaction", "link", "reads"]
const needServer = ["link", "writers"]

export const comparedParts = [
  ...onLoadedTables,
  "rules",
  "features",
  "writers",
  "roots",
  "unrelated",
]

export interface Run {
  parts: string[]
  run(): Promise<Record<string, Comparison>>
}

export function comparedRuns(
  database: Database,
  chosen: string[],
  { against, quick }: { against?: string; quick?: boolean },
): Run[] {
  const pace = quick ? 0.2 : 1
  const wanted = chosen.filter((part) => database !== "sqlite" || !needServer.includes(part))
  const single: Record<string, () => Promise<Comparison>> = {
    rules: () =>
      inScratch(database, (options) =>
        runTask("measureRules", options, quick ? 5000 : 50_000, 5 * pace),
      ),
    features: () => inScratch(database, (options) => runTask("measureFeatures", options, 5 * pace)),
    writers: () =>
      inScratch(database, (options) =>
        withSlowLink(options, (slow) => runTask("measureWriters", options, slow!, 3 * pace)),
      ),
    roots: () => inScratch(database, (options) => runTask("measureRootMoves", options)),
    unrelated: () => compareProcesses(database, "unrelated", undefined, 1000 * pace),
    against: () => compareProcesses(database, "against", mainFileOf(against!), 480 * pace),
  }
  const runs = [...wanted, ...(against ? ["against"] : [])]
    .filter((part) => part in single)
    .map((part): Run => ({ parts: [part], run: async () => ({ [part]: await single[part]() }) }))

  const shared = onLoadedTables.filter((part) => wanted.includes(part))
  const run = (): Promise<Record<string, Comparison>> =>
    runEveryday(database, shared, quick ? 10_000 : 100_000, 3 * pace)
  return shared.length > 0 ? [{ parts: shared, run }, ...runs] : runs
}

async function runEveryday(
  database: Database,
  chosen: string[],
  large: number,
  seconds: number,
): Promise<Record<string, Comparison>> {
  const results: Record<string, Comparison> = {}
  for (const size of [300, large]) {
    const parts = chosen.filter((part) => part !== "reads" || size === large)
    if (parts.length === 0) continue
    const found = await inScratch(database, (options) =>
      withSlowLink(options, (slow) =>
        runTask("measureEveryday", options, { parts, size, seconds, slow }),
      ),
    )
    for (const part of parts) results[part] = { ...results[part], ...found[part] }
  }
  return results
}
