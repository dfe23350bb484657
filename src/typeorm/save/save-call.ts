import type { SaveOptions } from "typeorm"
import type { Subject } from "typeorm/persistence/Subject"
import { keyIfSet } from "../../mapping/keys"
import { idOf, type Values } from "../../mapping/values"
import { uniqueBy } from "../../shared/collections"
import type { NodeRow } from "../../sql/node-row"
import type { Tree } from "../../sql/tree"
import type { PersistMode } from "../../writes/entities/entity-graph"
import type { SavePlan } from "../../writes/entities/prepare-save"
import type { TreeRequest } from "../../writes/entities/requests"
import type { Writer } from "../../writes/writer"

/** A `save`, `remove`, `softRemove` or `recover`, as its statements and the options see it. */
export interface SaveCall {
  readonly mode: PersistMode
  readonly options: SaveOptions
  readonly request: TreeRequest
  readonly plans: ReadonlyMap<Tree, SavePlan>
  /** The subjects of all chunks that change the tree's structure. */
  nodesOf(tree: Tree): Subject[]
  /** Whether the next structural statement on the tree is the only one. */
  isOneStatement(tree: Tree): boolean
  /** The key of the entity, if the call removes one of the tree's and changes no other. */
  removedKey(tree: Tree): Values | undefined
}

/** The stored rows of subjects, under the lock. */
export function lockSubjects(writer: Writer, subjects: Subject[]): Promise<NodeRow[]> {
  const keys = subjects.flatMap(({ identifier }) => {
    const key = identifier && keyIfSet(writer.mapping, identifier)
    return key ? [key] : []
  })
  return writer.lockRows((read) => read.byKeys(uniqueBy(keys, idOf)))
}
