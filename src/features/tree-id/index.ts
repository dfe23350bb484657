// `treeId`.
import { idOf } from "../../mapping/values"
import { checksOf } from "../../reads/verify"
import { isNumbered } from "../../sql/node-row"
import type { Tree } from "../../sql/tree"
import { rootsByTree } from "../../writes/roots"
import { extensionsOf } from "../../writes/writer"
import { rootsByOrdinal } from "./ordinals"
import { rootKeyExtension, rootsByKey } from "./root-keys"

export function useTreeId({ mapping }: Tree): void {
  const holdsKey = mapping.treeId!.holds === "rootKey"
  rootsByTree.set(mapping, holdsKey ? rootsByKey(mapping) : rootsByOrdinal(mapping))
  if (holdsKey) extensionsOf(mapping).push(rootKeyExtension)
  checksOf(mapping).push(() => ({
    run(rows, _, report) {
      const roots = rows
        .filter((row) => !row.parent && isNumbered(row))
        .sort((a, b) => a.left - b.left)
      const taken = new Set<string>()
      for (const root of roots) {
        const treeId = root.line.slice(-1)
        const isOwn = holdsKey
          ? idOf(treeId) === idOf(root.key)
          : Number(treeId[0]) >= 1 && !taken.has(root.lineId)
        if (!isOwn) report("wrong-tree-id", root)
        taken.add(root.lineId)
      }
    },
  }))
}
