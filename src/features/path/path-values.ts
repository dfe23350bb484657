import { randomBytes } from "node:crypto"
import { nodeName } from "../../mapping/keys"
import { show } from "../../shared/checks"
import { NestedSetError } from "../../shared/errors"
import { causedBy } from "../../sql/damage"
import type { NodeRow } from "../../sql/node-row"
import type { TextCapacity } from "../../sql/table-facts"
import { fits } from "../../sql/text-capacity"
import type { TreeTable } from "../../sql/tree-table"

let lastPlaceholder = BigInt(`0x${randomBytes(12).toString("hex")}`)

export function pathCapacity({ facts, mapping }: TreeTable): TextCapacity {
  return facts.capacities.get(mapping.path!.column)!
}

/** What a row holds until the flush gives it its path. It suits NOT NULL and a unique index. */
export function placeholderPath(table: TreeTable): string {
  return (++lastPlaceholder).toString(36).slice(-pathCapacity(table).characters)
}

export function checkFits(table: TreeTable, path: string): void {
  const capacity = pathCapacity(table)
  if (fits(capacity, path)) return
  // Another process may widen the column before the next write.
  table.knowsFacts = false
  const { name, path: mapped } = table.mapping
  const limit =
    capacity.bytes < Infinity ? `${capacity.bytes} bytes` : `${capacity.characters} characters`
  throw new NestedSetError(
    "PATH_TOO_LONG",
    `${name}.${mapped!.column.propertyPath} holds ${limit}, too few for ${show(path)}. ` +
      `Widen the column, or shorten a ${mapped!.from.propertyPath}.`,
  )
}

/** What the paths of a row's children start with. Undefined among the roots. */
export function pathOfParent({ mapping }: TreeTable, parent: NodeRow | null): string | undefined {
  if (parent?.path !== null) return parent?.path
  const message = `${nodeName(mapping, parent.key)} has no ${mapping.path!.column.propertyPath} yet. Run rebuild() once to fill the column.`
  throw causedBy({ mapping, key: parent.key }, new NestedSetError("NOT_NUMBERED", message))
}
