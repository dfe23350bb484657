import type { EntityManager, ObjectLiteral, Repository } from "typeorm"
import { invalidMapping } from "../mapping/check-options"
import { Reader } from "../reads/reader"
import { treeOf } from "../sql/tree"
import type { Origin } from "../writes/insert/insert-calls"
import { writeTree } from "../writes/run-write"
import type { Writer } from "../writes/writer"
import { checkOneCopy } from "./other-copy"

type AnyRepository = Pick<Repository<ObjectLiteral>, "manager" | "metadata">

// Functions rather than methods, so that they take no names from users' own repositories.

export function originOf({ manager, metadata }: AnyRepository): Origin {
  const tree = treeOf(metadata)
  if (tree) return { tree, manager, metadata }
  checkOneCopy(manager.connection)
  throw invalidMapping(metadata.name, "the decorator is missing. Add it to the entity.")
}

/** Unlike `withRepository`, this runs no constructor, which a subclass may have changed. */
export function boundTo<R extends AnyRepository>(repository: R, manager: EntityManager): R {
  return Object.create(repository, {
    manager: { value: manager },
    queryRunner: { value: manager.queryRunner },
  })
}

export function readerOf(repository: AnyRepository): Reader {
  return new Reader(originOf(repository))
}

/** The layers below handle entities of any class; the repository knows which it is. */
export async function read<Result>(
  repository: AnyRepository,
  work: (reader: Reader) => Promise<unknown>,
): Promise<Result> {
  return (await readerOf(repository).run(work)) as Result
}

export async function write<Result>(
  repository: AnyRepository,
  work: (writer: Writer, origin: Origin) => Promise<unknown>,
): Promise<Result> {
  const origin = originOf(repository)
  return writeTree(origin.manager, origin.tree, (writer) => work(writer, origin)) as Promise<Result>
}
