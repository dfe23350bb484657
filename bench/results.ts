import type { Database } from "../ormconfig"
import type { BulkOperation, BulkResult } from "./bulk"
import type { CallResults, Case } from "./calls"
import { contenders, type Contender } from "./contenders"
import type { Comparison } from "./meter"
import type { Operation } from "./operations"
import type { Rewrites } from "./rewrites"
import type { SubtreeResults } from "./subtrees"

export interface Results {
  /** The parts that have run. */
  parts: string[]
  /** By part, then by database. */
  compared: Record<string, Partial<Record<Database, Comparison>>>
  /** By database, then by the name of a case, or "growth". */
  calls: Partial<Record<Database, Record<string, CallResults>>>
  /** By database, then by size. */
  bulk: Partial<Record<Database, Record<number, Partial<Record<BulkOperation, BulkResult>>>>>
  /** Peak megabytes of single calls. */
  memory: Partial<Record<Database, Partial<Record<Contender, number>>>>
  subtrees: Partial<Record<Database, SubtreeResults>>
  rewrites: Record<string, Rewrites>
}

export function noResults(): Results {
  return { parts: [], compared: {}, calls: {}, bulk: {}, memory: {}, subtrees: {}, rewrites: {} }
}

const ours = ["sparse", "dense"] as const

export const cases: Record<string, Case> = {
  "bushy-100k": { shape: "bushy", size: 100_000, contenders, seconds: 5 },
  "bushy-10k": { shape: "bushy", size: 10_000, contenders, seconds: 0.5, hasFindTrees: true },
  "wide-10k": { shape: "wide", size: 10_000, contenders, seconds: 0.5 },
  "deep-10k": { shape: "deep", size: 10_000, contenders, seconds: 0.5 },
  shopify: { shape: "shopify", size: 10_596, contenders, seconds: 0.5 },
  "wide-100k": { shape: "wide", size: 100_000, contenders, seconds: 0.5 },
  "deep-100k": { shape: "deep", size: 100_000, contenders, seconds: 0.5 },
  "bushy-1m": { shape: "bushy", size: 1_000_000, contenders: ours, seconds: 0.5 },
  "wide-1m": { shape: "wide", size: 1_000_000, contenders: ours, seconds: 0.5 },
  "deep-1m": { shape: "deep", size: 1_000_000, contenders: ours, seconds: 0.5 },
}

export const databaseNames: Record<Database, string> = {
  postgres: "PostgreSQL",
  mariadb: "MariaDB",
  sqlite: "SQLite",
}

export function median(
  { calls }: Results,
  database: Database,
  part: string,
  operation: Operation,
  entrant: string,
): number {
  return calls[database]?.[part]?.[operation]?.[entrant]?.median ?? NaN
}

/** Three significant digits at most. */
export function figure(value: number | undefined): string {
  if (value === undefined || Number.isNaN(value)) return "-"
  return (
    value >= 100 ? Math.round(value) : Number(value.toPrecision(value < 1 ? 2 : 3))
  ).toLocaleString("en", { maximumFractionDigits: 6 })
}
