// The points at which an option takes part in a write. docs/architecture.md shows how to add one.
import type { ObjectLiteral } from "typeorm"
import type { Place } from "../numbering/numbering"
import type { OutlineEntry } from "../shared/outline"
import type { NodeRow } from "../sql/node-row"

/** The data of a row that is about to be inserted, or a parked row, which is stored already. */
export type NewRow = { entity: ObjectLiteral } | NodeRow

/** New rows in tree order, with the place that they get. */
export interface NewRows {
  place: Place
  entries: OutlineEntry<NewRow>[]
  leftOf(entry: OutlineEntry<NewRow>): number
}

export interface Moved {
  hasNewParent: boolean
  goesDeeper: boolean
  /** Part of inserting or sorting. */
  isBookkeeping?: boolean
}

/** An option's part in one write on one tree. Each write gets a new one, which may keep state. */
export interface Extension {
  /** New rows are about to get their bounds. It may refuse them. */
  placing?(rows: NewRows): void
  /** They are stored with their bounds. */
  placed?(rows: NewRows[]): Promise<void>
  /** Whether the flush may change them again, so that their entities must be refreshed. */
  readonly mayAlterNewRows?: boolean

  /** Gives the place that a node goes to instead. `awaited` has the rows that have yet to move. */
  moving?(node: NodeRow, place: Place, awaited?: ReadonlyMap<string, NodeRow>): Promise<Place>
  moved?(rows: NodeRow[], how: Moved): void
  /** A caller's statement has written to a row. */
  updated?(before: NodeRow, after: NodeRow): void

  readonly hasPendingWork?: boolean
  /** Whether it has something to do at the last flush, and at no earlier one. */
  readonly hasPendingChecks?: boolean
  /** Runs when all rows are in place. After the last flush of a call, only its `after` hooks follow. */
  flush?(isLast: boolean): Promise<void>
  /** The attempt's rows were rolled back. */
  forget?(): void
}
