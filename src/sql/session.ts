import type { ObjectLiteral } from "typeorm"
import type { Values } from "../mapping/values"
import type { Query } from "./dialect"
import type { Sql } from "./sql"
import type { TableNames } from "./table-names"

/** By id, the rows whose parent column holds a temporary parent, with their true parents. */
export type LiftedRows = Map<string, { key: Values; parent: Values | null }>

/** Where lifted rows wait, in the order of trying. An index on the roots alone may refuse the first. */
export const ways = ["without a parent", "below a leaf"] as const
export type Way = (typeof ways)[number]

/** What statements need from the write that they are part of. */
export interface Session {
  readonly query: Query
  /** A read ahead of the lock. It does not start a transaction that has sent nothing yet. */
  readUnlocked(select: Sql): Promise<ObjectLiteral[]>
  /** Whether a plain read could miss what was committed before the lock was taken. */
  readonly hasOldSnapshot: boolean
  /** Whether a row's need of a repair ends the attempt. */
  readonly looksForDamage: boolean
  /** A row that was read at this version is current. */
  readonly rowVersion: number
  invalidateRows(): void
  liftedRows(table: TableNames): LiftedRows
  /** Notes that a unique index may refuse the next step, and that another attempt could avoid it. */
  allowMakingWay(): void
  /** How to avoid such steps. Undefined unless a unique index has refused an earlier attempt. */
  readonly way: Way | undefined
}
