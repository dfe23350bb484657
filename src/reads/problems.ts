import { nodeName, toNodeKey, type NodeKey } from "../mapping/keys"
import type { TreeMapping } from "../mapping/tree-mapping"
import type { ScannedRow } from "../sql/scan"

/** The kinds of damage that `verify` tells apart. docs/upkeep.md explains each. */
export type ProblemKind =
  | "unnumbered"
  | "duplicate-bounds"
  | "crossing-bounds"
  | "gap"
  | "wrong-parent"
  | "wrong-depth"
  | "wrong-scope"
  | "wrong-tree-id"
  | "orphan"
  | "cycle"
  | "wrong-path"
  | "wrong-order"
  | "too-deep"
  | "duplicate-sibling"
  | "under-hidden"

/** One piece of damage. Branch on `kind`; the message may be reworded. */
export interface Problem {
  kind: ProblemKind
  /** The primary keys of the rows concerned. */
  ids: NodeKey[]
  message: string
}

const descriptions: Record<ProblemKind, string> = {
  unnumbered: "has no valid bounds",
  "duplicate-bounds": "share a bound",
  "crossing-bounds": "overlap, though neither contains the other",
  gap: "has a bound that follows unused numbers",
  "wrong-parent": "does not lie directly inside its parent's bounds",
  "wrong-depth": "has a depth that disagrees with its bounds",
  "wrong-scope": "is in another scope than its parent",
  "wrong-tree-id": "has a tree id that is not its tree's alone",
  "wrong-path": "has a path that disagrees with its ancestors",
  orphan: "has a parent that is not there",
  cycle: "form a cycle of parents",
  "wrong-order": "are siblings that stand against their orderBy",
  "too-deep": "lies deeper than maxDepth",
  "duplicate-sibling": "are siblings with the same values of uniqueAmongSiblings",
  "under-hidden": "is visible under a soft-deleted parent",
}

export function problemOf(
  mapping: TreeMapping,
  kind: ProblemKind,
  rows: readonly Pick<ScannedRow, "key">[],
): Problem {
  const names = rows.slice(0, 5).map(({ key }) => nodeName(mapping, key))
  const others = rows.length > 5 ? ` and ${rows.length - 5} more` : ""
  const description =
    kind === "cycle" && rows.length === 1 ? "is its own parent" : descriptions[kind]
  const ids = rows.map(({ key }) => toNodeKey(mapping, key))
  return { kind, ids, message: `${names.join(", ")}${others} ${description}.` }
}
