import type { Values } from "../mapping/values"
import type { Hole } from "../numbering/numbering"
import type { NodeRow } from "../sql/node-row"

/** A row whose parent or scope a caller's statement has changed, and whose bounds have yet to follow. */
export interface Reparenting {
  row: NodeRow
  /** Where the bounds still have it. */
  from: Values | null
  to: Values | null
  scope: Values
  ticket: number
  /** A new row that only needs to follow a moved sibling. */
  isNew?: boolean
}

/** The order in which a row joins its siblings. */
export type Ranking = (key: Values, ticket: number) => number

/** What the callers' statements have left to do on one tree. */
export class Pending {
  /** The lines that hold parked rows. */
  readonly parkedLines = new Map<string, Values>()
  /** Parents of parked rows that are known to exist. */
  readonly knownParents = new Map<string, NodeRow>()
  readonly reparentings = new Map<string, Reparenting>()
  readonly holes: (Hole & { line: Values })[] = []
  readonly hidden = new Map<string, Values>()
  readonly restored = new Map<string, { key: Values; deletedAt: string }>()

  /** Counts rows in the order that statements reach them. */
  tickets = 0
  parkedCount = 0
  /** Whether the database may have put a parked row in another line than it was sent to. */
  mayStray = false
  /** Whether moves of a batch make a cycle so far. All its further moves then wait too. */
  holdsCycle = false

  get hasPlacements(): boolean {
    return this.parkedLines.size > 0 || this.reparentings.size > 0
  }

  get changesBounds(): boolean {
    return this.hasPlacements || this.holes.length > 0
  }

  get isEmpty(): boolean {
    return !this.changesBounds && this.canWait
  }

  /** Each soft deletion must get a time of its own. */
  get canWait(): boolean {
    return this.hidden.size === 0 && this.restored.size === 0
  }
}
