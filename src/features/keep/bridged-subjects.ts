import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import type { Relation } from "../../mapping/tree-mapping"
import { idOf, setRelated } from "../../mapping/values"
import { treeOf, type Tree } from "../../sql/tree"
import type { Subject } from "../../typeorm/internals"
import type { SaveCall } from "../../typeorm/save/save-call"
import type { BridgedEntities } from "./bridged-entities"

/** Has TypeORM compare entities with their rows, blind to the parents that a read only showed. */
export function compareAsStored(
  own: Tree,
  { plans }: SaveCall,
  subjects: Subject[],
  compare: () => unknown,
): unknown {
  const covered: [ObjectLiteral, Relation, unknown][] = []
  for (const subject of subjects) {
    const { metadata, entity, identifier } = subject
    const tree = treeOf(metadata)
    const bridged = tree && (plans.get(tree)?.shownParents as BridgedEntities | undefined)
    const relation = tree?.mapping.parentRelation
    if (tree !== own || !bridged || !relation || !identifier) continue
    const owner = bridged.listedBy.get(idOf(keyIfSet(tree.mapping, identifier) ?? null))
    if (owner)
      subject.changeMaps = subject.changeMaps.filter(({ value }) => value?.entity !== owner)
    const visibleParent = entity && bridged.visibleParents.get(entity)
    // A hook may have given it another parent since.
    if (visibleParent !== undefined && visibleParent === relation.getEntityValue(entity!))
      covered.push([entity!, relation, visibleParent])
  }
  for (const [entity, relation] of covered) setRelated(entity, relation, undefined)
  try {
    return compare()
  } finally {
    for (const [entity, relation, visibleParent] of covered)
      setRelated(entity, relation, visibleParent)
  }
}
