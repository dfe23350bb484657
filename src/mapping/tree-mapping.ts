import type { EntityMetadata } from "typeorm"
import type { Typing } from "./column-types"
import type { OnRemove } from "./options"

export type Column = EntityMetadata["columns"][number]
export type Relation = EntityMetadata["relations"][number]

export interface SortColumn {
  column: Column
  direction: "ASC" | "DESC"
}

export interface ParentMapping {
  /** The columns that point at the parent. */
  parent: Column[]
  /** Those of them that mark a root. The others are shared with the node's own key or scope. */
  ownParent: Column[]
  /** The columns that `parent` points at: the primary key, unless a `@JoinColumn` says otherwise. */
  link: Column[]
  parentRelation?: Relation
  childrenRelation?: Relation
}

/** A column that an option works out from another column of the row and of its ancestors. */
export interface DerivedColumn {
  column: Column
  from: Column
}

export interface PathMapping extends DerivedColumn {
  separator: string
}

/** A decorated entity's options and metadata, resolved and checked. */
export interface TreeMapping extends ParentMapping, Typing {
  name: string
  /** With single-table inheritance, that of the base entity. */
  metadata: EntityMetadata

  primary: Column[]
  childrenProperty: string
  left: Column
  right: Column
  depth?: Column
  scope: Column[]
  scopeProperties: Map<string, Column[]>
  treeId?: { column: Column; holds: "ordinal" | "rootKey" }
  path?: PathMapping
  derived: DerivedColumn[]
  /** The columns whose values name a line: the scope, then `treeColumns`. */
  line: Column[]
  /** Columns that give each root a line of its own. Without them the roots of a scope share one. */
  treeColumns: Column[]
  /** The first columns of `line`. Rows that agree in them share a lock. */
  lockedBy: Column[]
  /** The columns that only this package writes. */
  managed: Column[]
  /** The columns whose change needs the lock. */
  watched: Set<Column>
  /** Whether a rule has a column that any write to a row may change. */
  watchesAll: boolean
  deletedAt?: Column
  /** Whether a soft deletion hides the descendants too, so that no visible row is under a hidden one. */
  hidesSubtrees: boolean
  /** Whether reads show the children of a hidden row in its place. */
  bridgesHidden: boolean
  /** Whether calls behave as they do under TypeORM's `@Tree`. */
  isCompatible: boolean
  /** Whether an entity's parent relation decides where it differs from the column, as in TypeORM. */
  relationWins: boolean
  autoRepair: boolean
  /** Whether the rows that go or come back with a node fire hooks of their own. */
  descendantHooks: boolean
  numbering: "sparse" | "dense"
  onRemove: OnRemove
  /** The same for a row that is soft-deleted already. */
  onPurge: OnRemove
  orderBy: SortColumn[]
  unique: Column[]
  maxDepth?: number
  rootParent: number | string | null
  rootDepth: number
  firstBound: number
  /** The greatest bound of a placed row. Rows that await their place are parked above it. */
  lastBound: number
  readonly lockTable: string
  lockTimeout?: number
  retries: number
}

/** What resolving a mapping may add to TypeORM's metadata. */
export interface SchemaEditor {
  addColumn(property: string, options: { type: Column["type"]; length?: string }): Column
  /** Unless the entity has an index that starts so, or with `acceptsUnique` such a constraint. */
  addIndex(columns: Column[], options?: { acceptsUnique: boolean }): void
  /** The lock table beside the entity's table. Its path is settled only after the mapping. */
  lockTable: EntityMetadata
}
