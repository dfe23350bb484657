// `onSoftRemove: "keep"`.
import { idOf } from "../../mapping/values"
import { hierarchies } from "../../sql/hierarchy"
import type { Tree } from "../../sql/tree"
import { callExtensionsOf } from "../../typeorm/call-extension"
import { familiesByTree } from "../../writes/families"
import { compareAsStored } from "./bridged-subjects"
import { shownFamilies } from "./shown-families"
import { ShownHierarchy } from "./shown-hierarchy"
import { givenParents } from "./shown-parents"

export function useKeep(tree: Tree): void {
  const { mapping } = tree
  hierarchies.set(mapping, (table) => new ShownHierarchy(table))
  familiesByTree.set(mapping, shownFamilies)
  callExtensionsOf(mapping).push({
    comparing: (call, subjects, compare) => compareAsStored(tree, call, subjects, compare),
    loaded(entity) {
      // TypeORM joins a hidden parent as null.
      if (mapping.parentRelation?.getEntityValue(entity) === null)
        givenParents.set(entity, idOf(null))
    },
  })
}
