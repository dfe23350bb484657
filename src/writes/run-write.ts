import type { EntityManager } from "typeorm"
import type { Tree } from "../sql/tree"
import { runWrite } from "../transactions/run"
import type { Caller } from "../transactions/arrival"
import type { Write } from "../transactions/write"
import { flush } from "./flush"
import { Writer } from "./writer"

export function writerFor(write: Write, tree: Tree): Writer {
  let writer = write.participants.get(tree) as Writer | undefined
  if (!writer) write.participants.set(tree, (writer = new Writer(tree, write, flush)))
  return writer
}

export function writeTree<T>(
  caller: Caller,
  tree: Tree,
  work: (writer: Writer) => Promise<T>,
): Promise<T> {
  return runWrite(caller, (write) => work(writerFor(write, tree)), tree.mapping.lockTimeout)
}

/** Makes the user's calls in `work` a part of this write, to be numbered and checked at its end. */
export async function runBatch<T>(
  writer: Writer,
  work: (manager: EntityManager) => Promise<T>,
): Promise<T> {
  const { call } = writer
  await writer.lock()
  call.isBatch = true
  // One of its calls may take a path that a later one frees.
  if (writer.mapping.path) call.mustMakeWay()
  return call.awaitUser(call.turn.pause("batch", ({ manager }) => work(manager)))
}
