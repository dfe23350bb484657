import type { ObjectLiteral } from "typeorm"
import type { Builder, Expression } from "../internals"
import type { PersistCall } from "../save/persist-call"

/** A caller's write on a tree's table, about to run. */
export interface Statement {
  builder: Builder
  /** The `save` or `remove` that made it, unless the user did. */
  partOf?: PersistCall
  /** Runs it with some of its parts replaced, and gives TypeORM's result. */
  run(overrides: Partial<Expression>): Promise<ObjectLiteral>
}
