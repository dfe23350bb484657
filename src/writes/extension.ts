// The points at which an option takes part in a write. docs/architecture.md shows how to add one.
import type { ObjectLiteral } from "typeorm"
import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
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

/** Rows that go into the table before their place is known. Parents come first. */
export interface ParkedRows {
  rows: ObjectLiteral[]
  parentOf(row: ObjectLiteral): { stored?: NodeRow; given?: ObjectLiteral }
  /** Present if the INSERT has a conflict clause. Empty if that covers every unique index. */
  conflictTarget?: Column[]
}

/** What may happen to rows in the next statement. */
export interface Changing {
  /** The scopes that it states, in which undefined leaves a column as it is. */
  scopes?: readonly Values[]
  /** Whether all below the rows goes to that scope too. */
  withSubtrees?: boolean
  /** Whether it brings hidden rows back, and if so whether it does nothing else. */
  restores?: "only" | "too"
}

/** What a rebuild is to store in the extension's `derived` columns. */
export interface Derivation {
  valuesOf(row: NodeRow): Values
  isCurrent(row: NodeRow): boolean
  /** Runs `store`, which writes these rows. */
  storing(rows: NodeRow[], store: () => Promise<void>): Promise<void>
}

/** An option's part in one write on one tree. Each write gets a new one, which may keep state. */
export interface Extension {
  /** Sets its `derived` columns on rows that are about to be parked. */
  parking?(rows: ParkedRows): void
  /** New rows are about to get their bounds. Gives the values of its `derived` columns, if it has any. */
  placing?(rows: NewRows): ((entry: OutlineEntry<NewRow>) => Values) | void
  /** They are stored with their bounds. */
  placed?(rows: NewRows[]): Promise<void>
  /** Whether the flush may change them again, so that their entities must be refreshed. */
  readonly mayAlterNewRows?: boolean

  /** The next statement may take these rows to another scope, or bring them back. */
  changing?(rows: readonly NodeRow[], how: Changing): Promise<void>
  /** Gives the place that a node goes to instead. `awaited` has the rows that have yet to move. */
  moving?(node: NodeRow, place: Place, awaited?: ReadonlyMap<string, NodeRow>): Promise<Place>
  moved?(rows: NodeRow[], how: Moved): void
  /** A caller's statement has written to a row. */
  updated?(before: NodeRow, after: NodeRow): void

  /** A caller's DELETE is about to reach these rows. All below them has gone. */
  removing?(rows: NodeRow[]): Promise<void>
  /** `children` has the roots under null. */
  rebuilding?(children: ReadonlyMap<NodeRow | null, NodeRow[]>): Derivation
  /** The `after` hooks of these entities are about to run. */
  showing?(entities: ObjectLiteral[]): Promise<void>

  readonly hasPendingWork?: boolean
  /** Whether a batch must not put that work off beyond the call that caused it. */
  readonly isUrgent?: boolean
  /** Whether it has something to do at the last flush, and at no earlier one. */
  readonly hasPendingChecks?: boolean
  /** Runs when all rows are in place. After the last flush of a call, only its `after` hooks follow. */
  flush?(isLast: boolean): Promise<void>
  /** The attempt's rows were rolled back. */
  forget?(): void
}
