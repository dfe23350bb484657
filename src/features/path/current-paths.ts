// Paths wait for the flush, but a caller's statement must find them as it would outside a batch.
import { NestedSetError } from "../../shared/errors"
import type { Tree } from "../../sql/tree"
import type { Attempt } from "../../transactions/attempt"
import type { Writer } from "../../writes/writer"
import { Paths } from "./paths"
import { rewritePaths } from "./rewrite-paths"

/** Whether a statement only gives paths back, or may pick its rows by them. */
export type PathUse = "shows" | "goes by"

/** Of an attempt and those around it, the ones in which the tree's stored paths may be out of date. */
export function pathsBehind(attempt: Attempt | undefined, tree: Tree): Paths[] {
  const behind: Paths[] = []
  for (let each = attempt; each; each = each.outer) {
    const writer = each.participants.get(tree) as Writer | undefined
    const paths = writer?.extensions.find((extension) => extension instanceof Paths)
    if (paths?.isBehind) behind.push(paths)
  }
  return behind
}

export async function bringPathsUpToDate(
  attempt: Attempt,
  tree: Tree,
  use: PathUse,
): Promise<void> {
  if (pathsBehind(attempt, tree).length === 0) return
  await attempt.flush()
  // What is left waits for the last state, because a unique index has refused an earlier one.
  for (const paths of pathsBehind(attempt, tree)) {
    const refusal = await attempt.step(() => tryRewriting(attempt, paths))
    if (!refusal || use === "shows") continue
    const { name, path } = tree.mapping
    const message =
      `Two rows of ${name} have the same ${path!.column.propertyPath} at this point of the write, ` +
      "which a unique index refuses. Go by their keys, or finish renaming and moving them first."
    throw new NestedSetError("UNSAFE_WRITE", message, refusal)
  }
}

async function tryRewriting(
  attempt: Attempt,
  { writer, stale }: Paths,
): Promise<{ cause: unknown } | undefined> {
  try {
    // The rows stay marked, since a savepoint further out may be rolled back.
    await attempt.inSavepoint(() => rewritePaths(writer, new Map(stale)))
    return undefined
  } catch (cause) {
    if (writer.table.dialect.classify(Object(cause)) !== "duplicate") throw cause
    return { cause }
  }
}
