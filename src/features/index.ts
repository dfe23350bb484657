import type { Tree } from "../sql/tree"
import { hasRules, useRules } from "./rules"

/** Gives a tree the code of its options. The extensions of a write run in this order. */
export function addFeatures(tree: Tree): void {
  const { mapping } = tree
  // Ahead of the paths, so that two namesakes are DUPLICATE_SIBLING and not a unique index's error.
  if (hasRules(mapping)) useRules(tree)
}
