// The points at which an option takes part in TypeORM's own calls.
import type { EntityMetadata, ObjectLiteral, QueryRunner } from "typeorm"
import type { Subject } from "typeorm/persistence/Subject"
import type { TreeMapping } from "../mapping/tree-mapping"
import { allEnded } from "../shared/all-ended"
import { memoize } from "../shared/memoize"
import { treesAmong, type Tree } from "../sql/tree"
import type { Attempt } from "../transactions/attempt"
import type { FilteredStatement } from "../writes/filtered-statement"
import type { Writer } from "../writes/writer"
import type { Statement } from "./builders/statement"
import type { Builder } from "./internals"
import type { SaveCall } from "./save/save-call"

export interface CallExtension {
  /** It fires the tree's remove, soft-remove and recover hooks itself, so TypeORM must not. */
  readonly firesRemovalHooks?: boolean
  /** Precedes a writing builder on any entity that runs as a part of a write. */
  beforeWrite?(attempt: Attempt, builder: Builder): Promise<void> | undefined
  /** Precedes every SELECT of the data source, so it must be quick. */
  beforeSelect?(builder: Builder, runner: QueryRunner | undefined): Promise<void> | undefined
  /** Runs a structural statement on the tree. */
  aroundStatement?(
    writer: Writer,
    statement: Statement,
    run: () => Promise<ObjectLiteral>,
  ): Promise<ObjectLiteral>
  /** Runs the part of an UPDATE or DELETE that finds and changes rows. Resolves to how many matched. */
  aroundRows?(
    writer: Writer,
    statement: Statement,
    rows: FilteredStatement,
    run: (rows: FilteredStatement) => Promise<number>,
  ): Promise<number>
  /** TypeORM has loaded an entity of the tree. */
  loaded?(entity: ObjectLiteral): void
  /** Has TypeORM compare a call's entities, of this tree or not, with their rows. */
  comparing?(call: SaveCall, subjects: Subject[], compare: () => unknown): unknown
  /** The `before` hooks of a call have run, and the tree is locked. `nodes` are those of one chunk. */
  locked?(writer: Writer, call: SaveCall, nodes: Subject[]): Promise<void>
}

export const callExtensionsOf = memoize<TreeMapping, CallExtension[]>(() => [])

/** Those of all trees in a data source's list of metadata. */
export const callExtensionsAmong = memoize((entities: EntityMetadata[]) =>
  treesAmong(entities).flatMap(({ mapping }) => callExtensionsOf(mapping)),
)

export function firesRemovalHooks(tree: Tree | undefined): boolean {
  return !!tree && callExtensionsOf(tree.mapping).some((each) => each.firesRemovalHooks)
}

export const selectWatchersAmong = memoize((entities: EntityMetadata[]) =>
  callExtensionsAmong(entities).filter((each) => each.beforeSelect),
)

/** Undefined if the SELECT need not wait. */
export function beforeSelect(
  builder: Builder,
  runner: QueryRunner | undefined,
): Promise<void> | undefined {
  const watchers = selectWatchersAmong(builder.connection.entityMetadatas)
  const waits = watchers.flatMap((each) => each.beforeSelect!(builder, runner) ?? [])
  return waits.length > 0 ? allEnded(waits) : undefined
}
