// With autoRepair a statement gives no rows while its nodes' line needs a repair, and the next
// statement asks why. If another call repairs in between, that one finds nothing wrong. So it also
// asks whether the first would give rows by now, and then the read starts again.
import { mendedMeanwhile } from "../sql/damage"
import { sql, type Sql } from "../sql/sql"

const mostRepeats = 20

/** The statements of one read that gave no rows. */
export class EmptyResults {
  private last?: () => Sql
  private repeats = 0

  /** `select` gives the rows of the statement that was just sent. Undefined if that is not known. */
  note(select: (() => Sql) | undefined): void {
    this.last = select
  }

  /** Whether the last statement would give rows now. Undefined if that cannot be asked. */
  question(mostParameters: number): Sql | undefined {
    const select = this.last?.()
    this.last = undefined
    if (!select) return undefined
    let parameters = 0
    select.toText(() => String(parameters++))
    if (parameters > mostParameters) return undefined
    return sql`EXISTS (SELECT 1 FROM (${select}) ns_again)`
  }

  /** Starts the read again if the answer is yes. Without an answer, it does so once. */
  settle(hasRowsNow: boolean | undefined): void {
    if (hasRowsNow === false || this.repeats >= (hasRowsNow ? mostRepeats : 1)) return
    this.repeats++
    throw mendedMeanwhile()
  }
}
