import { randomInt } from "node:crypto"
import type { DataSource, ObjectLiteral, QueryRunner } from "typeorm"
import type { AnyFindOptions } from "./options"

type CacheOption = AnyFindOptions["cache"]

/** How one statement of a read uses TypeORM's query cache. */
export interface CacheUse {
  option: CacheOption
  /** To be selected as `ns_stamp`. Rows that come back with another one are from the cache. */
  stamp?: number
  before?(): Promise<void>
  after?(rows: ObjectLiteral[]): void
}

/**
 * TypeORM finds a result by its id alone, so each statement of a read needs its own. The first has
 * the caller's. Whenever that one is fresh the others are too, so removing the id renews them all.
 */
export class ResultCache {
  private option: CacheOption
  private statements = 0
  private isFresh = true

  constructor(
    private readonly source: DataSource,
    private readonly runner: QueryRunner | undefined,
  ) {}

  /** A statement without an option of its own follows the read's earlier ones. */
  next(given: CacheOption): CacheUse {
    const option = (this.option = given ?? this.option)
    const { queryResultCache } = this.source
    if (typeof option !== "object" || !option?.id || !queryResultCache) return { option }
    if (++this.statements === 1) {
      const stamp = randomInt(2 ** 31)
      const after = ([row]: ObjectLiteral[]): void => {
        this.isFresh = !row || Number(row.ns_stamp) === stamp
      }
      return { option, stamp, after }
    }
    const id = `${option.id}-part-${this.statements}`
    const before = async (): Promise<void> => {
      if (this.isFresh) await queryResultCache.remove([id, `${id}-pagination`], this.runner)
    }
    return { option: { ...option, id }, before }
  }
}

export function usesCache({ queryResultCache, options }: DataSource, option: CacheOption): boolean {
  const isAlwaysEnabled = typeof options.cache === "object" && options.cache.alwaysEnabled
  return Boolean(queryResultCache && (option ?? isAlwaysEnabled))
}
