import type { EntityManager } from "typeorm"
import { keysIn } from "../../reads/builders"
import type { ReadGuard, ReadStatement } from "../../reads/guard"
import { sleep } from "../../shared/clock"
import { NestedSetError } from "../../shared/errors"
import { damageBehind } from "../../sql/damage"
import { flatten } from "../../sql/prepare"
import { sql, Sql } from "../../sql/sql"
import { runWrite } from "../../transactions/run"
import { Repairs } from "./repairs"

const mostRepeats = 20
/** The milliseconds that a replica gets to receive a repair. */
const replicaLag = 250

/**
 * If another call repairs between a statement without rows and the one that asks why, the second
 * finds nothing wrong. So it also asks whether the first would give rows by now.
 */
export class RepairingGuard implements ReadGuard {
  /** Set for the last try, while another program goes on inserting: its rows came after the call. */
  overlooksDamage = false
  private readonly repairs: Repairs
  private lastEmpty?: ReadStatement
  private repeats = 0
  private restart?: Error

  constructor(private readonly manager: EntityManager) {
    this.repairs = new Repairs((work) => runWrite(manager, work))
  }

  noteEmpty(statement: ReadStatement): void {
    this.lastEmpty = statement
  }

  question(mostParameters: number): Sql | undefined {
    const select = this.lastEmpty && asSelect(this.lastEmpty)
    this.lastEmpty = undefined
    if (!select || flatten(select).values.length > mostParameters) return undefined
    return sql`EXISTS (SELECT 1 FROM (${select}) ns_again)`
  }

  /** Without an answer, the read starts again once. */
  settle(hasRowsNow: boolean | undefined): void {
    if (hasRowsNow === false || this.repeats >= (hasRowsNow ? mostRepeats : 1)) return
    this.repeats++
    this.restart = new NestedSetError("NOT_NUMBERED", "The tree was repaired during this read.")
    throw this.restart
  }

  async retries(error: unknown): Promise<boolean> {
    const { repairs } = this
    const { connection, queryRunner } = this.manager
    const usesReplica = connection.driver.isReplicated && !queryRunner
    if (error === this.restart || (await repairs.mend(error))) {
      if (usesReplica) await sleep(replicaLag)
      return true
    }
    // A replica or a snapshot may still show what another call has repaired.
    const isCurrent = !usesReplica && !queryRunner?.isTransactionActive
    const isNew = isCurrent ? repairs.haveRun : repairs.areOutpaced
    if (this.overlooksDamage || !isNew || !damageBehind(error)) return false
    return (this.overlooksDamage = true)
  }
}

/** Undefined for a builder whose plain SELECT of keys could find rows that it leaves out itself. */
function asSelect(statement: ReadStatement): Sql | undefined {
  if (statement instanceof Sql) return statement
  const { lockMode, skip, joinAttributes, groupBys, havings, mainAlias } = statement.expressionMap
  const isOpaque =
    lockMode || groupBys.length + havings.length > 0 || (skip && joinAttributes.length > 0)
  return isOpaque ? undefined : keysIn(statement, mainAlias!.metadata)
}
