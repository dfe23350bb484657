import type { ObjectLiteral, QueryRunner } from "typeorm"
import type { Query } from "../sql/dialect"
import type { LiftedRows, Session, Way } from "../sql/session"
import type { Sql } from "../sql/sql"
import type { TableNames } from "../sql/table-names"
import { openBracket, setSavepoint, type Bracket } from "./bracket"
import type { Connection } from "./connection"
import { holderOf, type Turn } from "./turn"

/**
 * - `now`: the rows are about to be read or built on.
 * - `between calls`: a call of a batch has ended. Rows get their places, and all else waits.
 * - `last`: the call has done its work, and only its `after` hooks follow.
 */
export type FlushKind = "now" | "between calls" | "last"

/** What a write has to do on one tree. */
export interface Participant {
  readonly hasPendingWork: boolean
  /** Work that only the result of the whole call needs. */
  readonly hasPendingChecks: boolean
  /** Whether a batch may put that work off beyond the call that caused it. */
  readonly canWait: boolean
  /** Makes the stored bounds agree with the parent columns. */
  flush(kind: FlushKind): Promise<void>
  /** Follows each call of a batch after which that work can wait. */
  endCall(): Promise<void>
  /** Drops that work, whose rows were rolled back. */
  forget(): void
}

const running = new WeakMap<Turn, Attempt>()

/** The innermost attempt that a turn is part of. */
export function attemptIn(turn: Turn | undefined): Attempt | undefined {
  return turn && (running.get(turn) ?? attemptIn(turn.host?.turn))
}

/** One attempt at one call, all or nothing. It is handed down to all that takes part in it. */
export class Attempt implements Session {
  readonly participants = new Map<object, Participant>()
  readonly connection: Connection
  /** The attempt whose hook has made this call. */
  readonly outer: Attempt | undefined

  private phase: "open" | "finishing" | "ended" = "open"
  private sharing?: "delegate" | "batch"
  private mostRetries = 0
  private allowsMakingWay = false
  private chosenWay?: Way
  private ignoresDamage = false
  private isInSavepoint: boolean

  /** Shared with the writes of its hooks, which change the same rows. */
  private readonly rows: { version: number; lifted: Map<TableNames, LiftedRows> }
  private readonly nesting: number
  private readonly finalSteps: (() => Promise<void>)[] = []
  private readonly undoSteps: (() => void)[] = []
  private begun?: Bracket & { locks: Set<string> }
  private completedAt: number
  private isCompleting = false
  private hasLastingWrites = false
  private outerData?: { data: ObjectLiteral }
  private failure?: { error: unknown }

  constructor(private readonly ownTurn: Turn) {
    const outer = (this.outer = attemptIn(ownTurn))
    running.set(ownTurn, this)
    this.connection = ownTurn.connection
    this.isInSavepoint = this.runner.isTransactionActive
    this.rows = outer?.rows ?? { version: 0, lifted: new Map() }
    this.completedAt = this.rows.version
    this.nesting = outer ? outer.nesting + 1 : 0
  }

  /** Calls can join it only while it is open. */
  get isOpen(): boolean {
    return this.phase === "open"
  }

  /** Whether further calls share it, so that their numbering waits for its end. */
  get isBatch(): boolean {
    return this.sharing !== undefined
  }

  /** Whether those calls are the user's, so that any state may yet be changed. */
  get isUsersBatch(): boolean {
    return this.sharing === "batch"
  }

  share(kind: "delegate" | "batch"): void {
    if (!this.isUsersBatch) this.sharing = kind
  }

  get joinsTransaction(): boolean {
    return this.isInSavepoint
  }

  get retries(): number {
    return this.mostRetries
  }

  /** Whether an attempt that makes way could get past a unique index. */
  get couldMakeWay(): boolean {
    return this.allowsMakingWay
  }

  get looksForDamage(): boolean {
    return !this.ignoresDamage
  }

  ignoreDamage(): void {
    this.ignoresDamage = true
  }

  get runner(): QueryRunner {
    return this.connection.runner
  }

  /** The turn that it runs in now. A nested call may flush it from a turn of its own. */
  get turn(): Turn {
    return holderOf(this.connection)!
  }

  readonly query: Query = (statement) => {
    this.begun?.transaction.checkNotLost()
    return this.connection.query(statement)
  }

  async readUnlocked(select: Sql): Promise<ObjectLiteral[]> {
    const { turn } = this
    turn.readsUnlocked = true
    try {
      return (await this.query(select)).records
    } finally {
      turn.readsUnlocked = false
    }
  }

  get hasOldSnapshot(): boolean {
    return this.connection.transaction.hasOldSnapshot
  }

  get rowVersion(): number {
    return this.rows.version
  }

  invalidateRows(): void {
    this.rows.version++
  }

  liftedRows(table: TableNames): LiftedRows {
    const { lifted } = this.rows
    return lifted.get(table) ?? lifted.set(table, new Map()).get(table)!
  }

  get way(): Way | undefined {
    return this.chosenWay
  }

  makeWay(way: Way | undefined): void {
    this.chosenWay = way
  }

  allowMakingWay(): void {
    this.allowsMakingWay = true
  }

  /** Whether an earlier attempt met a unique index, and this one has yet to reach its last state. */
  get isMakingWay(): boolean {
    return this.way !== undefined && !this.isCompleting
  }

  /** The locks that it and the writes around it hold. */
  get locks(): Set<string> {
    return this.hasBegun ? this.begun!.locks : new Set()
  }

  /** Whether the attempt has left nothing behind, so that it could run again. */
  get isUndone(): boolean {
    const { hasLastingWrites, ownTurn, connection } = this
    return !hasLastingWrites && !ownTurn.hasGuests && !connection.transaction.isLost
  }

  /** Follows each statement of the caller's. Outside a transaction, nothing can undo it. */
  noteStatement(): void {
    if (!this.runner.isTransactionActive) this.markLasting()
  }

  private markLasting(): void {
    this.hasLastingWrites = true
    this.outer?.markLasting()
  }

  allowRetries(retries: number): void {
    this.mostRetries = Math.max(this.mostRetries, retries)
    this.outer?.allowRetries(retries)
  }

  /** Puts the `data` of a call's options on the runner, where hooks find it up to the commit. */
  showData(data: ObjectLiteral): void {
    const { runner } = this
    if (this.isBatch) return
    this.outerData ??= { data: runner.data }
    runner.data = data
  }

  /** After `finish` or `abort`. */
  end(): void {
    this.phase = "ended"
    running.delete(this.ownTurn)
    Object.assign(this.runner, this.outerData)
  }

  /** A last step inside the transaction, run if any structure changed. */
  beforeCommit(step: () => Promise<void>): void {
    this.finalSteps.push(step)
  }

  /** Puts something in memory back when the attempt fails. */
  onFailure(undo: () => void): void {
    this.undoSteps.push(undo)
  }

  private get hasBegun(): boolean {
    return this.begun?.transaction === this.connection.transaction
  }

  /** Opens a transaction, or a savepoint in the caller's. */
  begin({ isImplicit = false } = {}): Promise<void> | undefined {
    return this.hasBegun ? undefined : this.open(isImplicit)
  }

  private async open(isImplicit: boolean): Promise<void> {
    const { outer, ownTurn, nesting } = this
    this.begun?.transaction.checkNotLost()
    // A hook has committed what came before.
    if (this.begun) this.markLasting()
    // A rollback to the savepoint must find no unfinished work from before.
    if (outer?.hasPendingWork) await outer.flush()
    const bracket = await openBracket(ownTurn, nesting, isImplicit)
    this.isInSavepoint = bracket.isSavepoint
    this.begun = { ...bracket, locks: new Set(bracket.isSavepoint ? outer?.locks : []) }
  }

  /** Runs statements of ours whose failure leaves the transaction as it was. */
  async inSavepoint(work: () => Promise<void>): Promise<void> {
    const savepoint = (await setSavepoint(this.connection, this.nesting + 1))!
    try {
      await work()
    } catch (error) {
      await savepoint.undo(error)
      this.invalidateRows()
      throw error
    }
    await savepoint.keep()
  }

  /**
   * Runs a part of the call. Once a part has failed no other runs, even if the error was caught:
   * the server may have rolled back, and a statement would then commit on its own.
   */
  async step<T>(work: () => Promise<T> | T): Promise<T> {
    if (this.failure) throw this.failure.error
    try {
      const probe = this.begun?.transaction.checkAlive()
      if (probe) await probe
      return await work()
    } catch (error) {
      this.failure ??= { error }
      throw error
    }
  }

  /** Runs the user's code, and fails if that has caught an error which ended the transaction. */
  async awaitUser<T>(paused: Promise<T>): Promise<T> {
    const result = await paused
    await this.begun?.transaction.checkAlive()
    return result
  }

  runHooks<T>(fire: () => Promise<T> | T): Promise<T> {
    return this.awaitUser(this.turn.runHooks(fire))
  }

  get hasPendingWork(): boolean {
    for (const each of this.participants.values()) if (each.hasPendingWork) return true
    return this.outer?.hasPendingWork === true
  }

  /** Follows each call of a batch. */
  async endCall(): Promise<void> {
    for (const each of this.participants.values())
      await (each.canWait ? each.endCall() : this.flush())
  }

  /** Numbers what this write, and those around it, have stored so far. */
  flush(kind: "now" | "last" = "now"): Promise<void> {
    return this.step(async () => {
      if (this.outer?.hasPendingWork) await this.outer.flush()
      while (kind === "last" ? this.isUnsettled : this.hasPendingWork)
        for (const each of this.participants.values()) await each.flush(kind)
    })
  }

  /** Whether the last flush has anything to do. */
  get isUnsettled(): boolean {
    for (const each of this.participants.values()) if (each.hasPendingChecks) return true
    return this.hasPendingWork
  }

  /** Everything that must precede the commit. */
  async complete(): Promise<void> {
    if (this.failure) throw this.failure.error
    this.isCompleting = true
    if (this.hasBegun && this.isUnsettled) await this.flush("last")
    if (this.completedAt === this.rows.version) return
    for (const step of this.finalSteps) await step()
    this.completedAt = this.rows.version
  }

  async finish(): Promise<void> {
    this.phase = "finishing"
    await this.complete()
    await (this.hasBegun ? this.begun!.keep() : this.begun?.transaction.checkNotLost())
    if (this.isCommitted) this.markLasting()
    for (const undo of this.joinsTransaction ? this.undoSteps : []) this.outer?.onFailure(undo)
  }

  private get isCommitted(): boolean {
    return this.begun?.transaction.outcome === "committed"
  }

  /** A rollback took the locks with it, and all that was written since the last flush. */
  forgetWrites(): void {
    for (const each of this.participants.values()) each.forget()
    this.begun?.locks.clear()
    this.invalidateRows()
  }

  async abort(error: unknown): Promise<void> {
    this.phase = "finishing"
    this.failure ??= { error }
    if (this.isCommitted) return this.markLasting()
    this.forgetWrites()
    for (const undo of this.undoSteps.reverse()) undo()
    if (!this.hasBegun) return
    const { undo, isSavepoint, transaction } = this.begun!
    await undo(error)
    if (isSavepoint && this.ownTurn.hasGuests) transaction.markLost(error)
  }
}
