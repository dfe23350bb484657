import type { EntityManager, ObjectLiteral, SelectQueryBuilder } from "typeorm"
import type { TreeMapping } from "../mapping/tree-mapping"
import type { Sql } from "../sql/sql"
import type { RetryPolicy } from "../transactions/retry"

export type ReadStatement = Sql | SelectQueryBuilder<ObjectLiteral>

/**
 * Watches over one read of a tree that may be damaged. There a statement gives no rows while the
 * line of its nodes needs a repair, and the next statement asks why.
 */
export interface ReadGuard extends RetryPolicy {
  /** Whether this try is to leave out rows without numbers, and look for no damage. */
  readonly overlooksDamage: boolean
  noteEmpty(statement: ReadStatement): void
  /** What that next statement is to select as well, in at most so many parameters. */
  question(mostParameters: number): Sql | undefined
  /** Throws if the answer shows that the read must start again. */
  settle(answer: boolean | undefined): void
}

export const readGuards = new WeakMap<TreeMapping, (manager: EntityManager) => ReadGuard>()
