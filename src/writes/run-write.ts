import type { EntityManager } from "typeorm"
import type { Tree } from "../sql/tree"
import type { Caller } from "../transactions/arrival"
import type { Attempt } from "../transactions/attempt"
import { runWrite } from "../transactions/run"
import { applyPending } from "./flush"
import { Writer } from "./writer"

export function writerFor(attempt: Attempt, tree: Tree): Writer {
  let writer = attempt.participants.get(tree) as Writer | undefined
  if (!writer) attempt.participants.set(tree, (writer = new Writer(tree, attempt, applyPending)))
  return writer
}

export function writeTree<T>(
  caller: Caller,
  tree: Tree,
  work: (writer: Writer) => Promise<T>,
): Promise<T> {
  return runWrite(caller, (attempt) => work(writerFor(attempt, tree)), tree.mapping.lockTimeout)
}

/** Makes the user's calls in `work` a part of this write, to be numbered and checked at its end. */
export async function runBatch<T>(
  writer: Writer,
  work: (manager: EntityManager) => Promise<T>,
): Promise<T> {
  const { attempt } = writer
  await writer.lock()
  attempt.share("batch")

  writer.expectSteps()
  return attempt.awaitUser(attempt.turn.pause("batch", ({ manager }) => work(manager)))
}
