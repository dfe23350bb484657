import type { NestedSetOptions, SiblingOrder } from "../mapping/options"
import type { RebuildOptions } from "../writes/rebuild/rebuild"

/**
 * A tree as a migration describes it. The options are those of `@NestedSet()`, but all names are
 * the database's own, so that the migration does not depend on any entity.
 */
export interface NestedSetTable extends Pick<
  NestedSetOptions,
  "treeId" | "rootParent" | "rootDepth" | "firstBound"
> {
  /** As `queryRunner.getTable` takes it: with any prefix, and as `schema.table` if need be. */
  table: string
  /** Default: the columns of the table's only foreign key to itself. */
  parent?: string | readonly string[]
  /** Default `"lft"`. */
  left?: string
  /** Default `"rgt"`. */
  right?: string
  /** Default `"depth"`. `false` stores none. */
  depth?: string | false
  /** The columns that split the table into separately numbered lines. */
  scope?: string | readonly string[]
  /** The entity's rule of this name. It sorts the rows, and adds the rule's index. */
  orderBy?: SiblingOrder
  /** The entity's rule of this name, for its index. */
  uniqueAmongSiblings?: string | readonly string[]
  /** The path column, which the table must have, and the column that it is filled from. */
  path?: NestedSetOptions["path"]
  /** The bounds, depth and tree id that the entity declares. They are neither added nor dropped. */
  existing?: readonly string[]
  /** Default: `"dense"` for existing bounds, otherwise `"sparse"`. */
  numbering?: "sparse" | "dense"
}

/** How a migration numbers the rows. As for `rebuild`, but `orderBy` names columns. */
export type TableRebuildOptions = Pick<
  RebuildOptions<never>,
  "from" | "orderBy" | "findParent" | "makeRoots" | "onProgress"
>

/** The options of `removeNestedSet`. */
export interface RemoveNestedSetOptions {
  /** Also drops the lock table. All trees of a schema share it, so this is for the last of them. */
  dropLockTable?: boolean
}
