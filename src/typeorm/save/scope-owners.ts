import type { ObjectLiteral } from "typeorm"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { indexBy } from "../../shared/collections"
import { parentsFirst } from "../../shared/parents-first"
import type { Subject } from "../internals"

/**
 * A scope that is a relation may get its value only while the call runs, as when a new menu is
 * saved with its items. New nodes below those take the same value, in the same way.
 */
export function shareScopeOwners(
  { scope }: TreeMapping,
  nodes: Subject[],
  parents?: Map<ObjectLiteral, ObjectLiteral>,
): void {
  const relations = new Set(scope.flatMap(({ relationMetadata }) => relationMetadata ?? []))
  if (relations.size === 0 || !parents?.size) return
  const byEntity = indexBy(nodes, ({ entity }) => entity)
  const parentOf = ({ entity }: Subject): Subject | undefined => {
    const parent = entity && parents.get(entity)
    return parent && byEntity.get(parent)
  }
  for (const node of parentsFirst(nodes, parentOf).filter((each) => each.mustBeInserted)) {
    for (const relation of relations) {
      const isSet = node.changeMaps.some(
        (change) => change.relation === relation || relation.joinColumns.includes(change.column!),
      )
      const inherited = parentOf(node)?.changeMaps.find((change) => change.relation === relation)
      if (!isSet && inherited) node.changeMaps.push({ ...inherited })
    }
  }
}
