import type { EntityManager, ObjectLiteral } from "typeorm"
import { nodeNotFound } from "../mapping/keys"
import { scopeMismatch, scopeOfLine } from "../mapping/scope-values"
import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf, storedValuesOf, type Values } from "../mapping/values"
import { numberingOf } from "../numbering"
import type { Numbering, Place, Store } from "../numbering/numbering"
import { isRecord } from "../shared/checks"
import { takeAll } from "../shared/collections"
import { memoize } from "../shared/memoize"
import { checkNumbered, type NodeRow } from "../sql/node-row"
import { RowReader } from "../sql/row-reader"
import { RowWriter } from "../sql/row-writer"
import type { LiftedRows } from "../sql/session"
import type { Tree } from "../sql/tree"
import type { TreeTable } from "../sql/tree-table"
import type { Attempt, FlushKind, Participant } from "../transactions/attempt"
import { hasSingleLock } from "../transactions/lock-names"
import { Locks } from "../transactions/locks"
import type { Changing, Extension } from "./extension"
import { Pending } from "./pending"

/** For each tree, what makes the extensions of a write, in the order that they run. */
export const extensionsOf = memoize<TreeMapping, ((writer: Writer) => Extension)[]>(() => [])

/** One tree, as one write sees it. */
export class Writer implements Store, Participant {
  readonly mapping: TreeMapping
  readonly table: TreeTable
  readonly numbering: Numbering
  readonly read: RowReader
  readonly rowWriter: RowWriter
  readonly extensions: Extension[]
  /** The entities of the running `save`, in the order that siblings are to take. */
  savedEntities: ObjectLiteral[] = []
  /** The lines that the call's entities claim to be in. Only rows read under the lock confirm that. */
  likelyLines: Values[] = []
  /** The end of a parent's children, as it was last read. */
  knownEnd?: Place
  /** The scope that a row has stated, by its id, to be compared with where it ends up. */
  readonly statedScopes = new Map<string, { key: Values; scope: Values }>()

  private readonly locks: Locks
  private current?: Pending
  private applying?: Pending
  private onlyMoves = false

  constructor(
    readonly tree: Tree,
    readonly attempt: Attempt,
    private readonly applyPending: (
      writer: Writer,
      pending: Pending,
      kind: FlushKind,
    ) => Promise<void>,
  ) {
    this.mapping = tree.mapping
    this.table = tree.table
    this.numbering = numberingOf(tree.mapping)
    this.read = new RowReader(tree.table, tree.shape, attempt)
    this.rowWriter = new RowWriter(this.read, attempt)
    this.locks = new Locks(attempt, tree.table)
    attempt.allowRetries(tree.mapping.retries)
    this.extensions = extensionsOf(tree.mapping).map((create) => create(this))
  }

  /** For reads. Writes through a manager need `delegate`. */
  get manager(): EntityManager {
    return this.attempt.runner.manager
  }

  /** Makes calls to the entity manager a part of this write. Their rows are numbered at its end. */
  delegate<T>(work: (manager: EntityManager) => Promise<T>): Promise<T> {
    this.attempt.share("delegate")
    return this.attempt.turn.pause("delegate", ({ manager }) => work(manager))
  }

  get lifted(): LiftedRows {
    return this.attempt.liftedRows(this.table)
  }

  /** The work left for the next flush. Asking for it schedules it. */
  get pending(): Pending {
    return (this.current ??= new Pending())
  }

  /** The work that a flush is in the middle of. A listener of one of its moves may flush again. */
  get flushing(): Pending | undefined {
    return this.applying
  }

  /** Whether rows are between two places, so that their families cannot be judged or sorted. */
  get isMidway(): boolean {
    return this.applying !== undefined || this.lifted.size > 0 || this.hasPendingPlacements
  }

  get hasPendingWork(): boolean {
    if (this.current?.isEmpty === false) return true
    if (this.statedScopes.size > 0 && !this.isMidway) return true
    return this.extensions.some((each) => each.hasPendingWork)
  }

  get hasPendingChecks(): boolean {
    return this.statedScopes.size > 0 || this.extensions.some((each) => each.hasPendingChecks)
  }

  get hasPendingPlacements(): boolean {
    return this.current?.hasPlacements === true
  }

  get hasPendingBounds(): boolean {
    return this.current?.changesBounds === true
  }

  get canWait(): boolean {
    return this.current?.canWait !== false && !this.extensions.some((each) => each.isUrgent)
  }

  /** Whether the running flush is one between two calls of a batch. */
  get isBetweenCalls(): boolean {
    return this.onlyMoves
  }

  /** The tree comes first, and then each extension, in the order of features/index.ts. */
  async flush(kind: FlushKind): Promise<void> {
    const { current, applying, onlyMoves } = this
    const isLast = kind === "last"
    this.current = undefined
    this.applying = current ?? applying
    this.onlyMoves = kind === "between calls"
    try {
      if (current) await this.applyPending(this, current, kind)
    } finally {
      this.applying = applying
      this.onlyMoves = onlyMoves
    }
    if (this.statedScopes.size > 0 && (isLast || !this.isMidway)) await this.checkStatedScopes(kind)
    if (kind !== "between calls") for (const each of this.extensions) await each.flush?.(isLast)
  }

  private async checkStatedScopes(kind: FlushKind): Promise<void> {
    const { mapping, read } = this
    const stated = takeAll(this.statedScopes)
    for (const row of await read.byKeys([...stated.values()].map(({ key }) => key))) {
      const { scope } = stated.get(idOf(row.key))!
      if (await read.isIn(row, scope)) continue
      if (kind !== "between calls")
        throw scopeMismatch(mapping, scope, scopeOfLine(mapping, row.line))
      // A later call may take its ancestors there.
      this.statedScopes.set(idOf(row.key), { key: row.key, scope })
    }
  }

  forget(): void {
    this.current = undefined
    this.statedScopes.clear()
    for (const each of this.extensions) each.forget?.()
  }

  /** For a write with several steps, between which a derived column may break a unique index. */
  expectSteps(): void {
    if (this.mapping.derived.length > 0) this.attempt.allowMakingWay()
  }

  async announceChange(rows: readonly NodeRow[], how: Changing): Promise<void> {
    for (const each of this.extensions) await each.changing?.(rows, how)
  }

  /** Precedes the `after` hooks of these entities. */
  async prepareEntities(entities: ObjectLiteral[]): Promise<void> {
    for (const each of this.extensions) await each.showing?.(entities)
  }

  /** Follows a call of a batch, so that a later one finds the moved rows in place. */
  async endCall(): Promise<void> {
    if (this.current?.reparentings.size) await this.placeEarlierRows()
  }

  /** Precedes a call's moves. The rows that a batch has parked so far must keep their order among them. */
  async placeEarlierRows(): Promise<void> {
    const isDue = this.attempt.isUsersBatch && this.hasPendingPlacements && !this.pending.holdsCycle
    if (isDue) await this.flush("between calls")
  }

  /** Must precede anything that goes by bounds. */
  async flushBounds(): Promise<void> {
    if (this.hasPendingBounds) await this.attempt.flush()
  }

  /** Notes the lines of those nodes that are given with their scope, which saves looking them up. */
  expect(nodes: readonly unknown[]): void {
    const columns = this.mapping.lockedBy
    this.likelyLines = (columns.length > 0 ? nodes.filter(isRecord) : [])
      .map((node) => storedValuesOf(this.mapping, columns, node))
      .filter((line) => line.every((value) => value !== undefined && typeof value !== "function"))
  }

  /** Takes the locks of these lines and of the likely ones, or the table's only lock. */
  async lock(lines: Iterable<Values> = []): Promise<void> {
    await this.locks.prepare()
    const missing = await this.locks.missing([...lines, ...this.likelyLines])
    if (missing.length > 0) await this.locks.take(missing)
  }

  /** Whether only a look at the rows can tell which lock to take. */
  get needsUnlockedRead(): boolean {
    return !hasSingleLock(this.table) && this.likelyLines.length === 0 && this.locks.holdsNone
  }

  /** Reads rows under the locks of their lines, and of `otherLines`. */
  async lockRows<Rows extends (NodeRow | undefined)[]>(
    find: (read: RowReader) => Promise<Rows>,
    otherLines: Values[] = [],
  ): Promise<Rows> {
    const { locks, attempt } = this
    await locks.prepare()
    const isSingle = hasSingleLock(this.table)
    const linesOf = (rows: Rows): Values[] => rows.flatMap((row) => (row ? [row.line] : []))
    const guessed = this.needsUnlockedRead ? linesOf(await find(this.read.unlocked())) : []
    let missing = await locks.missing([...otherLines, ...guessed, ...this.likelyLines])
    for (;;) {
      const { hasOldSnapshot } = attempt
      const reader = this.read.through((select) => locks.take(missing.splice(0), select))
      const rows = await find(missing.length > 0 ? reader : this.read)
      if (missing.length > 0) await locks.take(missing)
      // The guess may have been wrong, or a row may have changed lines during the wait.
      missing = isSingle ? [] : await locks.missing(linesOf(rows))
      if (missing.length === 0 && hasOldSnapshot === attempt.hasOldSnapshot) return rows
    }
  }

  /** The rows of nodes, in order and under the lock. Each must be usable. */
  async lockNodes(keys: Values[], otherLines: Values[] = []): Promise<NodeRow[]> {
    await this.flushBounds()
    const rows = await this.lockRows((read) => read.lookUp(keys), otherLines)
    return rows.map((row, index) => this.usable(row, keys[index]))
  }

  /** A row must exist and be numbered, and be visible if hidden rows hide what is below them. */
  usable(row: NodeRow | undefined, key: Values, columns = this.mapping.primary): NodeRow {
    if (!row || (row.deletedAt !== null && this.mapping.hidesSubtrees))
      throw nodeNotFound(this.mapping, key, columns)
    checkNumbered(this.mapping, row)
    return row
  }

  async parentOf(row: NodeRow): Promise<NodeRow | null> {
    if (!row.parent) return null
    const [parent] = await this.read.lookUp([row.parent], "link")
    if (!parent) throw nodeNotFound(this.mapping, row.parent, this.mapping.link)
    return parent
  }
}
