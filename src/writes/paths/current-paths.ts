// Paths wait for the flush, but a caller's statement must find them as it would outside a batch.
import { NestedSetError } from "../../shared/errors"
import type { Tree } from "../../sql/tree"
import type { Attempt } from "../../transactions/attempt"
import type { Writer } from "../writer"
import { rewritePaths } from "./rewrite-paths"

/** Whether a statement only gives paths back, or may pick its rows by them. */
export type PathUse = "shows" | "goes by"

/** Of `write` and the writes around it, the tree's writers whose stored paths may be out of date. */
export function writersBehind(attempt: Attempt | undefined, tree: Tree): Writer[] {
  const writers: Writer[] = []
  for (let each = attempt; each; each = each.outer) {
    const writer = each.participants.get(tree) as Writer | undefined
    if (writer?.hasPendingPaths) writers.push(writer)
  }
  return writers
}

export async function bringPathsUpToDate(
  attempt: Attempt,
  tree: Tree,
  use: PathUse,
): Promise<void> {
  if (writersBehind(attempt, tree).length === 0) return
  await attempt.flush()
  // What is left waits for the last state, because a unique index has refused an earlier one.
  for (const writer of writersBehind(attempt, tree)) {
    const refusal = await attempt.step(() => tryRewriting(attempt, writer))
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
  writer: Writer,
): Promise<{ cause: unknown } | undefined> {
  const stale = [...writer.stalePaths]
  try {
    await attempt.inSavepoint(() => rewritePaths(writer))
    return undefined
  } catch (cause) {
    if (writer.table.dialect.classify(Object(cause)) !== "duplicate") throw cause
    return { cause }
  } finally {
    // Even after success, since a savepoint further out may be rolled back.
    for (const [id, row] of stale) writer.stalePaths.set(id, row)
  }
}
