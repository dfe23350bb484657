import type { Tree } from "../sql/tree"
import { useCompat } from "./compat"
import { useDescendantHooks } from "./descendant-hooks"
import { useKeep } from "./keep"
import { usePath } from "./path"
import { useRepairs } from "./repair"
import { hasRules, useRules } from "./rules"
import { useTreeId } from "./tree-id"

/** Gives a tree the code of its options. The extensions of a write run in this order. */
export function addFeatures(tree: Tree): void {
  const { mapping } = tree
  if (mapping.treeId) useTreeId(tree)
  // Ahead of the paths, so that two namesakes are DUPLICATE_SIBLING and not a unique index's error.
  if (hasRules(mapping)) useRules(tree)
  if (mapping.path) usePath(tree)
  // After those, so that its hooks find the rows as they end up.
  if (mapping.descendantHooks) useDescendantHooks(tree)
  if (mapping.bridgesHidden) useKeep(tree)
  if (mapping.autoRepair) useRepairs(tree)
  if (mapping.isCompatible) useCompat(tree)
}
