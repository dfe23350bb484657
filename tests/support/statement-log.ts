import type { Logger } from "typeorm"

/** A TypeORM logger that keeps the statements run while it records. */
export class StatementLog implements Logger {
  private recorded?: string[]
  private failed?: string[]

  constructor(private readonly onStatement?: (text: string) => void) {}

  async record(work: () => Promise<unknown>) {
    const statements: string[] = (this.recorded = [])
    try {
      await work()
    } finally {
      this.recorded = undefined
    }
    return statements
  }

  /** The statements that start during `work`, and earlier ones that fail during it. */
  async recordWithFailures(work: () => Promise<unknown>) {
    const failed: string[] = (this.failed = [])
    try {
      return [...new Set([...(await this.record(work)), ...failed])]
    } finally {
      this.failed = undefined
    }
  }

  logQuery(query: string) {
    this.onStatement?.(query)
    this.recorded?.push(query)
  }
  logQueryError(_error: unknown, query: string) {
    this.failed?.push(query)
  }
  logQuerySlow() {}
  logSchemaBuild() {}
  logMigration() {}
  log() {}
}
