/** What becomes of the children of a removed node. */
export type OnRemove = "cascade" | "promote" | "detach" | "restrict"

export const onRemoveRules: readonly OnRemove[] = ["cascade", "promote", "detach", "restrict"]

/** An order of siblings by their own columns, such as `{ name: "ASC" }`. */
export type SiblingOrder = Readonly<Record<string, "ASC" | "DESC">>

/** The options of `@NestedSet()`. Names are property names, not column names. */
export interface NestedSetOptions {
  /** A relation or plain column. Default: the `@TreeParent()`, or the only many-to-one to itself. */
  parent?: string
  /** Default `"lft"`. Used as declared, or else added and kept off the entity. */
  left?: string
  /** Default `"rgt"`. Used as declared, or else added and kept off the entity. */
  right?: string
  /** Default: the `@TreeLevelColumn()`, or `"depth"`. `false` stores none. */
  depth?: string | false
  /** Columns or many-to-one relations that split the table into separately numbered lines. */
  scope?: string | readonly string[]
  /** Default: `"sparse"` for added bounds, `"dense"` for bounds that the entity declares. */
  numbering?: "sparse" | "dense"
  /** Default: what the parent relation's `onDelete` says, or else `"cascade"`. */
  onRemove?: OnRemove
  /** Keeps siblings sorted. An explicit position among siblings is then an error. */
  orderBy?: SiblingOrder
  /** Columns whose values, taken together, no two siblings may share. */
  uniqueAmongSiblings?: string | readonly string[]
  /** The greatest depth that a node may have, counted like the depth column. */
  maxDepth?: number
  /** A managed column that gives each root a line of its own. It holds an ordinal by default. */
  treeId?: string | { property: string; holds?: "ordinal" | "rootKey" }
  /** What the parent column of a root holds. Default `null`. */
  rootParent?: number | string | null
  /** The depth of a root. Default 0. */
  rootDepth?: number
  /** The lowest bound of a line. Default 1. */
  firstBound?: number
  /** Milliseconds to wait for a line's lock before `LOCK_TIMEOUT`. Default: the database's. */
  lockTimeout?: number
  /** How often a write in a transaction of its own is retried after a conflict. Default 50. */
  retries?: number
  /** `"typeorm"` makes the entity behave as it did under `@Tree()`. */
  compat?: "typeorm"
  /** Numbers rows that other programs have written, instead of failing on them. Default `false`. */
  autoRepair?: boolean
  /** A column that holds the `from` values from the root down, joined by `"/"` by default. */
  path?: { property: string; from: string; separator?: string }
  /** `"keep"` hides only the node, and leaves its descendants visible. Default `"cascade"`. */
  onSoftRemove?: "cascade" | "keep"
  /** Runs remove, soft-remove and recover hooks for descendants too. Default `false`. */
  descendantHooks?: boolean
}
