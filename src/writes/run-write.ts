import type { Tree } from "../sql/tree"
import { runWrite, type Caller } from "../transactions/run"
import type { Session } from "../transactions/write"
import { flush } from "./flush"
import { Writer } from "./writer"

export function writerFor(session: Session, tree: Tree): Writer {
  let writer = session.writers.get(tree) as Writer | undefined
  if (!writer) session.writers.set(tree, (writer = new Writer(tree, session, flush)))
  return writer
}

export function writeTree<T>(
  caller: Caller,
  tree: Tree,
  work: (writer: Writer) => Promise<T>,
): Promise<T> {
  return runWrite(caller, (session) => work(writerFor(session, tree)), tree.mapping.lockTimeout)
}

/** Makes the calls inside `work` part of this write, to be numbered and checked at its end. */
export async function asBatch<T>(writer: Writer, work: () => Promise<T>): Promise<T> {
  await writer.begin()
  writer.session.isBatch = true
  return work()
}
