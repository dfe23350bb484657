import type { ObjectLiteral } from "typeorm"
import type { Values } from "../mapping/values"
import type { NodeRow } from "../sql/node-row"
import type { RowReader } from "../sql/row-reader"
import type { Change } from "../sql/row-writer"
import type { Sql } from "../sql/sql"

/** A caller's UPDATE or DELETE, which can be held to rows that were read under the lock. */
export interface FilteredStatement {
  /** The key that it goes by, if it is for one entity. */
  key?: Values
  /** Whether its call changes no other structure. */
  isWholeCall: boolean
  /** Whether the caller gets something back for each row. */
  returnsRows: boolean
  matches(read: RowReader): Promise<NodeRow[]>
  /** Runs it on these rows, with other values and further changes. Resolves to the rows it reached. */
  run(rows: NodeRow[], values?: ObjectLiteral, changes?: Change[]): Promise<number>
  /** Runs it with another condition. */
  runWhere(condition: Sql): Promise<number>
}
