import type { DataSource, Logger, QueryResult, QueryRunner } from "typeorm"

export interface Sample {
  milliseconds: number
  statements: number
  rowsWritten: number
  /** Round trips after the one that takes the lock, COMMIT included. */
  underLock: number
}

export interface Summary {
  calls: number
  median: number
  p99: number
  worst: number
  /** Means per call. Statements are round trips, BEGIN and COMMIT included. Rows leave out the lock. */
  statements: number
  rowsWritten: number
  underLock: number
}

/** A call as this package makes it, beside what it is compared with. */
export type Comparison = Record<string, { ours: Summary; peer?: Summary }>

const counts = { statements: 0, rowsWritten: 0, underLock: 0 }
const counted = new Set<QueryRunner>()
const lockHolders = new WeakSet<QueryRunner>()

/** Counts round trips. A driver logs just what it sends, which a wrapper of `query` may not see. */
export const tripCounter: Logger = {
  logQuery(text, _, runner) {
    counts.statements++
    if (!runner) return
    if (lockHolders.has(runner)) counts.underLock++
    else if (text.includes("nested_set_lock")) lockHolders.add(runner)
    if (/\b(COMMIT|ROLLBACK)\b(?! TO)/.test(text)) lockHolders.delete(runner)
  },
  logQueryError() {},
  logQuerySlow() {},
  logSchemaBuild() {},
  logMigration() {},
  log() {},
}

/** Counts the rows that all data sources of this type write, in the same way for every contender. */
export function countRows(source: DataSource): void {
  const prototype: QueryRunner = Object.getPrototypeOf(source.createQueryRunner())
  if (counted.has(prototype)) return
  counted.add(prototype)
  const { query } = prototype
  prototype.query = async function (
    this: QueryRunner,
    text: string,
    parameters?: unknown[],
    isStructured?: boolean,
  ) {
    const result: QueryResult = await Reflect.apply(query, this, [text, parameters, true])
    if (/^(INSERT|UPDATE|DELETE)/.test(text) && !text.includes("nested_set_lock"))
      counts.rowsWritten += result.affected ?? result.records.length
    return isStructured ? result : result.raw
  }
}

export async function measure(call: () => Promise<unknown>): Promise<Sample> {
  Object.assign(counts, { statements: 0, rowsWritten: 0, underLock: 0 })
  const start = performance.now()
  await call()
  return { milliseconds: performance.now() - start, ...counts }
}

export function summarize(samples: Sample[]): Summary {
  const times = samples.map(({ milliseconds }) => milliseconds).sort((a, b) => a - b)
  const rank = (share: number): number => times[Math.ceil(share * times.length) - 1]
  const mean = (name: keyof Sample): number =>
    samples.reduce((sum, sample) => sum + sample[name], 0) / samples.length
  return {
    calls: samples.length,
    median: rank(0.5),
    p99: rank(0.99),
    worst: rank(1),
    statements: mean("statements"),
    rowsWritten: mean("rowsWritten"),
    underLock: mean("underLock"),
  }
}

/** Leaves out the first third, as warm-up. */
export function warmed(samples: Sample[]): Sample[] {
  return samples.slice(Math.floor(samples.length / 3))
}

/** Of the whole process. */
export function peakMegabytes(): number {
  return process.resourceUsage().maxRSS / 1024
}
