import { QueryFailedError } from "typeorm"
import type { TreeMapping } from "../mapping/tree-mapping"
import { damageBehind, wasMendedMeanwhile, type Damage } from "../sql/damage"
import { isRetryable } from "../sql/dialects"
import type { Attempt } from "./attempt"

/** Mends the scope of a row, and with `isWide` all others too. Resolves to whether it wrote a row. */
export type Repair = (attempt: Attempt, damage: Damage, isWide: boolean) => Promise<boolean>

const repairOf = new WeakMap<TreeMapping, Repair>()

export function allowRepairs(mapping: TreeMapping, repair: Repair): void {
  repairOf.set(mapping, repair)
}

/** The first step of an attempt that may itself do away with what a repair has refused. */
type Remedy = (attempt: Attempt) => Promise<void>

const remedyOf = new WeakMap<object, Remedy>()

/** Marks a repair's error as one that the write which needed the repair may get past. */
export function withRemedy(error: Error, remedy: Remedy): Error {
  remedyOf.set(error, remedy)
  return error
}

/** Another program may go on writing rows for as long as it likes. */
const mostRounds = 5

/** The repairs that one call makes, each in a write of its own between two of its attempts. */
export class Repairs {
  private rounds = 0
  private wasIdle = false
  private refusal?: Error

  constructor(
    private readonly run: (work: (attempt: Attempt) => Promise<boolean>) => Promise<boolean>,
  ) {}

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

  /** Precedes each further attempt of a write. */
  async prepare(attempt: Attempt): Promise<void> {
    if (!this.mayHelp) attempt.ignoreDamage()
    if (this.refusal) await remedyOf.get(this.refusal)!(attempt)
  }

  /** Like `mend`, after an attempt of a write. */
  async mendAfter(attempt: Attempt, error: unknown): Promise<boolean> {
    if (this.refusal && damageBehind(error)) throw this.refusal
    if (!attempt.looksForDamage || this.refusal) return false
    return this.mend(error).catch((cause: Error) => {
      if (!remedyOf.has(cause)) throw cause
      this.refusal = cause
      return true
    })
  }

  /** Resolves to whether the call should be tried again. */
  async mend(error: unknown): Promise<boolean> {
    if (wasMendedMeanwhile(error)) return true
    const damage = damageBehind(error)
    const repair = damage && repairOf.get(damage.mapping)
    // The first may have been idle only because another call was quicker.
    if (!repair || (!this.mayHelp && this.rounds > 1)) return false
    // A call that fails again probably spans scopes, and would fail once for each.
    const isWide = this.rounds++ > 0
    try {
      this.wasIdle = !(await this.run((attempt) => repair(attempt, damage, isWide)))
    } catch (cause) {
      // A read-only transaction, server or account.
      throw cause instanceof QueryFailedError && !isRetryable(cause)
        ? Object.assign(error as Error, { cause })
        : cause
    }
    return true
  }
}
