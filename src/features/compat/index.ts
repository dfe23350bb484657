// `compat: "typeorm"`.
import { NestedSetError } from "../../shared/errors"
import type { Tree } from "../../sql/tree"
import type { Statement } from "../../typeorm/builders/statement"
import { callExtensionsOf } from "../../typeorm/call-extension"

export function useCompat({ mapping }: Tree): void {
  callExtensionsOf(mapping).push({
    aroundStatement: (_, statement, run) => refusedByDatabase(run(), statement),
  })
}

/** Under `@Tree` a foreign key refused these, and programs catch the database's error. */
function refusedByDatabase<T>(result: Promise<T>, statement: Statement): Promise<T> {
  return result.catch(async (error: unknown) => {
    const code = error instanceof NestedSetError && error.code
    // If the database takes the statement, the error undoes it with the rest of the write.
    if (code === "HAS_CHILDREN" || code === "NODE_NOT_FOUND") await statement.run()
    throw error
  })
}
