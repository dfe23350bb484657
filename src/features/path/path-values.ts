import { randomInt } from "node:crypto"
import { nodeName } from "../../mapping/keys"
import { NestedSetError } from "../../shared/errors"
import { causedBy } from "../../sql/damage"
import type { NodeRow } from "../../sql/node-row"
import type { TextCapacity } from "../../sql/table-facts"
import { countCharacters, fits } from "../../sql/text-capacity"
import type { TreeTable } from "../../sql/tree-table"

let lastPlaceholder = randomInt(2 ** 47)

export function pathCapacity({ facts, mapping }: TreeTable): TextCapacity {
  return facts.capacities.get(mapping.path!.column)!
}

/**
 * What a row holds until the flush gives it its path. It suits NOT NULL and a unique index. For a
 * CHECK on the column it is shaped like a true path: that of the row below a made-up namesake.
 */
export function placeholderPath(table: TreeTable, likely: string, segment: string): string {
  const capacity = pathCapacity(table)
  const count = ++lastPlaceholder
  const [end] = /[^\p{L}\d]{0,20}$/u.exec(likely)!
  const stem = likely.slice(0, likely.length - end.length)
  const path =
    stem + markLike(stem.at(-1) ?? "a", count) + end + table.mapping.path!.separator + segment
  return fits(capacity, path) ? path : count.toString(36).slice(-capacity.characters)
}

/** A number in digits, or in letters of the same case that hexadecimal text has too. */
function markLike(character: string, count: number): string {
  if (/\d/.test(character)) return String(count)
  const letters = count.toString(6).replace(/\d/g, (digit) => "abcdef"[Number(digit)])
  return character === character.toLowerCase() ? letters : letters.toUpperCase()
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
    `${name}.${mapped!.column.propertyPath} holds ${limit}, too few for a path of ${countCharacters(path)} characters. ` +
      `Widen the column, or shorten a ${mapped!.from.propertyPath}.`,
  )
}

/** What the paths of a row's children start with. Undefined among the roots. */
export function pathOfParent({ mapping }: TreeTable, parent: NodeRow | null): string | undefined {
  if (parent?.path !== null) return parent?.path
  const message = `${nodeName(mapping, parent.key)} has no ${mapping.path!.column.propertyPath} yet. Run rebuild() once to fill the column.`
  throw causedBy({ mapping, key: parent.key }, new NestedSetError("NOT_NUMBERED", message))
}
