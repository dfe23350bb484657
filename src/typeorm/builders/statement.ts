import type { ObjectLiteral } from "typeorm"
import type { Builder } from "../internals"
import type { SaveCall } from "../save/save-call"

/** A caller's write, about to run. */
export interface Statement {
  builder: Builder
  /** The `save` or `remove` that made it, unless the user did. */
  partOf?: SaveCall
  /** Runs it, altered by `change` for this once, and gives TypeORM's result. */
  run(change?: (variant: Builder) => void): Promise<ObjectLiteral>
}

/** The results of a statement that was run in parts, as TypeORM would give them for the whole. */
export function mergeResults([first, ...others]: ObjectLiteral[]): ObjectLiteral {
  for (const result of others) {
    if (result.affected !== undefined) first.affected += result.affected
    for (const list of ["identifiers", "generatedMaps", "raw"])
      if (Array.isArray(first[list])) first[list] = first[list].concat(result[list])
    // SQLite gives the last key, and MySQL a summary.
    if (typeof first.raw === "number") first.raw = result.raw
    for (const count of ["affectedRows", "changedRows"])
      if (first.raw?.[count] !== undefined) first.raw[count] += result.raw[count]
  }
  return first
}
