import { scopeOfLine } from "../../mapping/scope-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import type { Values } from "../../mapping/values"
import { outOfRange, type Gap } from "../../numbering/numbering"
import { groupBy } from "../../shared/collections"
import { outline } from "../../shared/outline"
import { encloses, isNumbered, positionOf } from "../../sql/node-row"
import type { ScannedRow } from "../../sql/scan"
import { rootsOf } from "../roots"
import type { Writer } from "../writer"
import type { Parents } from "./parents"

/** What a row should hold. */
export interface Layout {
  row: ScannedRow
  parent: ScannedRow | null
  line: Values
  left: number
  right: number
  depth: number
}

type Children = Map<ScannedRow | null, ScannedRow[]>

/** `rows` come in the order that siblings are to have. */
export function childrenByParent(rows: ScannedRow[], parents: Parents): Children {
  return groupBy(rows, (row) => parents.get(row) as ScannedRow | null)
}

export function layOutLines(writer: Writer, children: Children, isSorted: boolean): Layout[] {
  return [...groupBy(children.get(null) ?? [], ({ scopeId }) => scopeId).values()].flatMap(
    (roots) =>
      rootsOf(writer.mapping)
        .linesOf(scopeOfLine(writer.mapping, roots[0].line), roots, isSorted)
        .flatMap(([line, tops]) => {
          const layouts = layOut(writer, children, tops, {
            line,
            parent: null,
            depth: writer.mapping.rootDepth,
          })
          if (!layouts) throw outOfRange(writer.mapping)
          return layouts
        }),
  )
}

/** The rows below `top` if they can be mended inside its bounds, or else all rows. */
export function layOutBelow(
  writer: Writer,
  rows: ScannedRow[],
  parents: Parents,
  top: ScannedRow,
  hasRightDerivedValues: boolean,
): Layout[] {
  const { mapping } = writer
  const children = childrenByParent(rows, parents)
  const members = new Set(outline([top], (row) => children.get(row)).map(({ node }) => node))
  const isBetween = (bound: number): boolean => bound > top.left && bound < top.right
  const hasIntruders = rows.some(
    (row) =>
      !members.has(row) &&
      row.lineId === top.lineId &&
      (isBetween(row.left) || isBetween(row.right)),
  )
  if (!hasIntruders && hasRightDerivedValues && isInPlace(mapping, top, parents)) {
    const layouts = layOut(writer, children, children.get(top) ?? [], {
      line: top.line,
      parent: top,
      depth: top.depth + 1,
      within: { after: top.left, before: top.right },
    })
    if (layouts) return layouts
  }

  // The rows came sorted for the subtree. Outside it, siblings keep the order of their bounds.
  for (const [parent, siblings] of children) {
    if (parent && members.has(parent)) continue
    const rankOf = (row: ScannedRow): number =>
      isNumbered(row) ? positionOf(mapping, row, !parent) : Infinity
    siblings.sort((a, b) => rankOf(a) - rankOf(b) || 0)
  }
  return layOutLines(writer, children, false)
}

/** Whether a row's own bounds and depth agree with its ancestors, so that others can follow them. */
function isInPlace(mapping: TreeMapping, row: ScannedRow, parents: Parents): boolean {
  let depth = mapping.rootDepth
  for (let above = parents.get(row); above; above = parents.get(above), depth++) {
    if (above.lineId !== row.lineId || !encloses(above, row)) return false
  }
  return isNumbered(row) && (!mapping.depth || row.depth === depth)
}

function layOut(
  { mapping, numbering }: Writer,
  children: Children,
  tops: ScannedRow[],
  {
    line,
    parent,
    depth,
    within,
  }: { line: Values; parent: ScannedRow | null; depth: number; within?: Gap },
): Layout[] | undefined {
  const entries = outline(tops, (row) => children.get(row))
  const current = new Array<number>(2 * entries.length)
  for (const { node, open, close } of entries) {
    current[open] = node.left
    current[close] = node.right
  }
  const numbers = numbering.renumber(mapping, current, within)
  return (
    numbers &&
    entries.map((entry) => ({
      row: entry.node,
      parent: entry.parent?.node ?? parent,
      line,
      left: numbers[entry.open],
      right: numbers[entry.close],
      depth: depth + entry.level,
    }))
  )
}
