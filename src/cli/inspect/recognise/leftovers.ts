import { columnOf, integersAmong, isText } from "../catalog/table"
import { findSpans } from "./bounds"
import type { Depth } from "./depth"
import { bookkeepingName, leftName, rightName } from "./names"
import type { Sample } from "./sample"
import { resemblesTreeId } from "./tree-id"

/** Columns that follow the tree, or seem to, and are not taken over. */
export interface Leftover {
  columns: string[]
  resembles?: "bounds" | "depth" | "treeId"
}

export function findLeftovers(sample: Sample, free: string[], depths: Depth[]): Leftover[] {
  const integers = integersAmong(sample.table, free)
  const numbers = free.filter((name) => !isText(columnOf(sample.table, name)))
  const named = [leftName, rightName].flatMap((hint) => numbers.find((n) => hint.test(n)) ?? [])
  const [span] = findSpans(sample, integers)
  const bounds = named.length === 2 ? named : span && [span.left, span.right]
  const each = (names: string[], resembles?: Leftover["resembles"]): Leftover[] =>
    names.map((name) => ({ columns: [name], resembles }))
  return [
    ...(bounds ? [{ columns: bounds, resembles: "bounds" as const }] : []),
    ...each(
      depths.map(({ column }) => column),
      "depth",
    ),
    ...each(
      free.filter((name) => resemblesTreeId(sample, name)),
      "treeId",
    ),
    ...each(free.filter((name) => bookkeepingName.test(name))),
  ]
}
