import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf, type Values } from "../mapping/values"
import { NestedSetError } from "../shared/errors"
import type { NodeRow } from "../sql/node-row"
import type { RowReader } from "../sql/row-reader"
import type { Change, RowWriter } from "../sql/row-writer"
import { always, type Sql } from "../sql/sql"
import type { TreeTable } from "../sql/tree-table"

/** A tree's rows, under the lock. */
export interface Store {
  readonly mapping: TreeMapping
  readonly table: TreeTable
  readonly read: RowReader
  readonly rowWriter: RowWriter
}

/** A point between siblings. At least one neighbour is known; `null` means that there is none. */
export interface Place {
  line: Values
  parent: NodeRow | null
  previous?: NodeRow | null
  next?: NodeRow | null
}

/** The children of a parent, or the roots of a line. */
export type Family = Pick<Place, "line" | "parent">

/** The bounds `first`, `first + step`, `first + 2 * step` and so on. */
export interface Spacing {
  first: number
  step: number
}

/** New rows for one place. They need two bounds each. */
export interface Arrival {
  place: Place
  size: number
}

/** The numbers from `from` to `to`, which removed rows no longer use. */
export interface Hole {
  from: number
  to: number
}

/** A check of a move that needs no statement of its own, as long as its condition holds. */
export interface Guard {
  /** The same for all rows. It may fail for a move that `check` then allows. */
  condition: Sql
  /** Throws if the move must not be made. */
  check(): Promise<void>
}

/** Sends a statement with the guard's condition. `send` resolves to the number of rows reached. */
export async function guarded(
  guard: Guard | undefined,
  send: (condition: Sql) => Promise<number>,
): Promise<void> {
  if (guard && (await send(guard.condition)) > 0) return
  await guard?.check()
  await send(always)
}

/** All that sparse and dense numbering do differently. */
export interface Numbering {
  /**
   * Makes room for arrivals at distinct places of one line. `fill` may be called several times,
   * and must store the rows unless there is only one arrival.
   */
  makeRoom<A extends Arrival>(
    store: Store,
    arrivals: A[],
    fill: (rooms: [A, Spacing][]) => Promise<void>,
  ): Promise<void>
  /**
   * Gives a subtree the bounds, depths and line of a place outside it. It may leave changes of the
   * node's own row to the caller, who stores them along with the new parent.
   */
  move(store: Store, node: NodeRow, place: Place, guard?: Guard): Promise<Change[]>
  /** Whether removed rows leave numbers that `giveBack` must be told of. */
  readonly closesHoles: boolean
  giveBack(store: Store, line: Values, holes: Hole[]): Promise<void>
  /**
   * Numbers for bounds listed in their right order, as close to `current` as this numbering
   * allows. `within` names the bounds around them. Undefined if they do not fit.
   */
  renumber(mapping: TreeMapping, current: number[], within?: Gap): number[] | undefined
}

/** The numbers strictly between two bounds. */
export interface Gap {
  after: number
  before: number
}

export function depthAt(mapping: TreeMapping, place: Place): number {
  return place.parent ? place.parent.depth + 1 : mapping.rootDepth
}

/** What a node needs to be in a line. The other columns keep each row's own spelling. */
export function changedLineColumns(mapping: TreeMapping, node: NodeRow, line: Values): Change[] {
  return mapping.line
    .map((column, index): Change => [column, line[index]])
    .filter(([, value], index) => idOf([value]) !== idOf([node.line[index]]))
}

/** The same place with current bounds. A neighbour that was only looked up is looked up anew. */
export async function refreshPlace({ read }: Store, place: Place): Promise<Place> {
  const parent = place.parent && (await read.refresh(place.parent))
  const line = parent?.line ?? place.line
  if (place.next === null) {
    return parent && parent === place.parent ? place : { line, parent, next: null }
  }
  if (place.previous === null) return { line, parent, previous: null }
  if (place.next) return { line, parent, next: await read.refresh(place.next) }
  return { line, parent, previous: await read.refresh(place.previous!) }
}

export function outOfRange({ name, left }: TreeMapping): Error {
  return new NestedSetError(
    "OUT_OF_RANGE",
    `${name}.${left.propertyName} has no numbers left for this many nodes. Make the bounds bigint.`,
  )
}
