import { QueryFailedError } from "typeorm"
import { damageBehind } from "../../sql/damage"
import { isRetryable } from "../../sql/dialects"
import { treeOf } from "../../sql/tree"
import type { Attempts, Work, WritePolicy } from "../../transactions/attempts"
import { writerFor } from "../../writes/run-write"
import { remedyOf, repair } from "./repair"

/** Another program may go on writing rows for as long as it likes. */
const mostRounds = 5

/** The repairs that one call makes, each in a write of its own between two of its tries. */
export class Repairs {
  private rounds = 0
  private wasIdle = false

  constructor(private readonly run: (work: Work<boolean>) => Promise<boolean>) {}

  /** False once a repair has found nothing to do, or too many were needed. */
  get mayHelp(): boolean {
    return !this.wasIdle && this.rounds < mostRounds
  }

  /** Whether rows keep coming without numbers, although this call's repairs take effect. */
  get areOutpaced(): boolean {
    return this.rounds >= mostRounds && !this.wasIdle
  }

  get haveRun(): boolean {
    return this.rounds > 0
  }

  /** Resolves to whether the call should be tried again. */
  async mend(error: unknown): Promise<boolean> {
    const damage = damageBehind(error)
    // The first may have been idle only because another call was quicker.
    if (!damage?.mapping.autoRepair || (!this.mayHelp && this.rounds > 1)) return false
    const tree = treeOf(damage.mapping.metadata)!
    // A call that fails again probably spans scopes, and would fail once for each.
    const isWide = this.rounds++ > 0
    try {
      this.wasIdle = !(await this.run((attempt) =>
        repair(writerFor(attempt, tree), damage, isWide),
      ))
    } catch (cause) {
      // A read-only transaction, server or account.
      throw cause instanceof QueryFailedError && !isRetryable(cause)
        ? Object.assign(error as Error, { cause })
        : cause
    }
    return true
  }
}

export function repairBetweenAttempts(attempts: Attempts): WritePolicy {
  const repairs = new Repairs(attempts.runBetween)
  let refusal: Error | undefined
  return {
    async retries(error) {
      if (refusal && damageBehind(error)) throw refusal
      if (refusal || !attempts.last.looksForDamage) return false
      return repairs.mend(error).catch((cause: Error) => {
        if (!remedyOf.has(cause)) throw cause
        refusal = cause
        return true
      })
    },
    async prepare(attempt) {
      if (!repairs.mayHelp) attempt.ignoreDamage()
      if (refusal) await remedyOf.get(refusal)!(attempt)
    },
  }
}
