import type { DataSourceOptions } from "typeorm"
import type { Comparison } from "../meter"
import { buildShape } from "../shapes"
import { close, openPair } from "./entity"
import { loadTenants } from "./load"
import { compareReads, shapesForReads } from "./reads"
import { Writes } from "./writes"

export interface EverydayTask {
  parts: string[]
  size: number
  seconds: number
  /** The same database over the slow link. */
  slow?: DataSourceOptions
}

const tenant = "acme"

export function titleAt(title: string, size: number): string {
  return `${title}, ${size.toLocaleString("en")} nodes`
}

/** The parts that can share one pair of loaded tables, by name. */
export async function measureEveryday(
  options: DataSourceOptions,
  { parts, size, seconds, slow }: EverydayTask,
): Promise<Record<string, Comparison>> {
  const shape = buildShape("bushy", size)
  const hasReads = parts.includes("reads")
  const sides = await openPair(options)
  for (const side of sides)
    await loadTenants(side, hasReads ? shapesForReads(tenant, shape) : { [tenant]: shape })

  const results: Record<string, Comparison> = {}
  if (hasReads) results.reads = await compareReads(sides, tenant, shape, (2 * seconds) / 3)
  const writes = new Writes(tenant, shape)
  const note = (part: string, comparison: Comparison): void => {
    results[part] = Object.fromEntries(
      Object.entries(comparison).map(([title, pair]) => [titleAt(title, size), pair]),
    )
  }
  if (parts.includes("everyday")) note("everyday", await writes.compare(sides, seconds))
  if (parts.includes("transaction"))
    note("transaction", await writes.compare(sides, (2 * seconds) / 3, true))
  if (parts.includes("link") && slow) {
    const distant = await openPair({ ...slow, synchronize: false })
    note("link", await writes.compare(distant, (2 * seconds) / 3))
    await close(distant)
  }
  if (!(await sides[0].tree().verify()).ok) throw new Error("The benchmark left a corrupt tree.")
  await close(sides)
  return results
}
