import type { DataSource, QueryResult, QueryRunner } from "typeorm"

export interface Sample {
  milliseconds: number
  statements: number
  rowsWritten: number
}

export interface Summary {
  calls: number
  median: number
  p99: number
  worst: number
  /** Means per call. Statements are round trips, BEGIN and COMMIT included. Rows leave out the lock. */
  statements: number
  rowsWritten: number
}

const counts = { statements: 0, rowsWritten: 0 }
const counted = new Set<QueryRunner>()

/** Counts what all data sources of this type send, in the same way for every contender. */
export function countQueries(source: DataSource): void {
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
    counts.statements++
    if (/^(INSERT|UPDATE|DELETE)/.test(text) && !text.includes("nested_set_lock"))
      counts.rowsWritten += result.affected ?? result.records.length
    return isStructured ? result : result.raw
  }
}

export async function measure(call: () => Promise<unknown>): Promise<Sample> {
  Object.assign(counts, { statements: 0, rowsWritten: 0 })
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
  }
}

/** Of the whole process. */
export function peakMegabytes(): number {
  return process.resourceUsage().maxRSS / 1024
}
