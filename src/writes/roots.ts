import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf, type Values } from "../mapping/values"
import type { Place } from "../numbering/numbering"
import { uniqueBy } from "../shared/collections"
import type { OutlineEntry } from "../shared/outline"
import type { NodeRow } from "../sql/node-row"
import type { Writer } from "./writer"

/** New nodes in tree order, and where they go. */
export interface NewNodes<T> {
  place: Place
  entries: OutlineEntry<T>[]
}

/** How the roots of a scope lie beside each other. */
export interface Roots {
  /** What decides their order, as an error message says it. Unset if that is the caller's to choose. */
  readonly orderedBy?: string
  /** The line of a new root, until it is placed. */
  newLine(scope: Values): Values
  /** Has `store` make room for new nodes and write them, line by line. */
  insert<T>(
    writer: Writer,
    groups: NewNodes<T>[],
    store: (groups: NewNodes<T>[]) => Promise<void>,
  ): Promise<void>
  /** Where the bounds of a node go that moves to a place among the roots. */
  placeFor(writer: Writer, node: NodeRow, place: Place): Promise<Place>
  /** A quicker way than two moves for two roots of one scope. */
  swap?(writer: Writer, a: NodeRow, b: NodeRow): Promise<void>
  /** For a rebuild: the lines of one scope, each with its roots. */
  linesOf<Row extends NodeRow>(scope: Values, roots: Row[], isSorted: boolean): [Values, Row[]][]
  /** Deletes the trees of all roots of some scopes. */
  clear(writer: Writer, roots: NodeRow[]): Promise<void>
}

/** They are siblings like any others, in the line of their scope. */
const inOneLine: Roots = {
  newLine: (scope) => scope,
  insert: (_, groups, store) => store(groups),
  placeFor: async (_writer, _node, place) => place,
  linesOf: (scope, roots) => [[scope, roots]],
  async clear({ table, rowWriter }, roots) {
    for (const { line } of uniqueBy(roots, (root) => idOf(root.line)))
      await rowWriter.deleteSubtrees(table.inLine(undefined, line))
  },
}

export const rootsByTree = new WeakMap<TreeMapping, Roots>()

export function rootsOf(mapping: TreeMapping): Roots {
  return rootsByTree.get(mapping) ?? inOneLine
}
