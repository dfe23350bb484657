import type { EntityManager, ObjectLiteral } from "typeorm"
import { nodeNotFound } from "../mapping/keys"
import type { TreeMapping } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { numberingOf } from "../numbering"
import type { Numbering, Store } from "../numbering/numbering"
import { checkNumbered, type NodeRow } from "../sql/node-row"
import { RowReader } from "../sql/row-reader"
import { RowWriter } from "../sql/row-writer"
import type { Tree } from "../sql/tree"
import type { TreeTable } from "../sql/tree-table"
import { hasSingleLock, lockLines } from "../transactions/locks"
import type { Session } from "../transactions/write"
import { lockTable } from "../transactions/table-lock"
import { Pending } from "./pending"

/** One tree, as one write call sees it. */
export class Writer implements Store {
  readonly mapping: TreeMapping
  readonly table: TreeTable
  readonly numbering: Numbering
  readonly read: RowReader
  readonly write: RowWriter
  /** The entities of the running `save`, in the order that siblings are to take. */
  savedEntities: ObjectLiteral[] = []
  private current?: Pending

  constructor(
    readonly tree: Tree,
    readonly session: Session,
    private readonly flush: (writer: Writer, pending: Pending) => Promise<void>,
  ) {
    this.mapping = tree.mapping
    this.table = tree.table
    this.numbering = numberingOf(tree.mapping)
    this.read = new RowReader(tree.table, tree.shape, session)
    this.write = new RowWriter(this.read, session)
    session.allowRetries(tree.mapping.retries)
  }

  get manager(): EntityManager {
    return this.session.runner.manager
  }

  /** The work left for the end of the call. Asking for it schedules it. */
  get pending(): Pending {
    if (this.session.deferred.has(this)) return this.current!
    const pending = (this.current = new Pending(this.mapping))
    this.session.deferred.set(this, {
      get canWait() {
        return pending.canWait
      },
      flush: () => this.flush(this, pending),
    })
    return pending
  }

  get hasPendingBounds(): boolean {
    return (
      this.session.deferred.has(this) &&
      (this.pending.hasPlacements || this.pending.holes.length > 0)
    )
  }

  /** Must precede anything that goes by bounds. */
  async flushBounds(): Promise<void> {
    if (this.hasPendingBounds) await this.session.flush()
  }

  /** Opens the transaction, and takes the lock if it does not depend on the rows. */
  begin(): Promise<unknown> | undefined {
    const { session, table } = this
    return hasSingleLock(table) ? lockTable(session, table) : session.begin()
  }

  lock(lines: Iterable<Values>): Promise<boolean> {
    return lockLines(this.session, this.table, lines)
  }

  /** Reads rows under the locks of their lines, and of `otherLines`. */
  async lockRows<Rows extends (NodeRow | undefined)[]>(
    find: (read: RowReader) => Promise<Rows>,
    otherLines: Values[] = [],
  ): Promise<Rows> {
    await this.begin()
    if (hasSingleLock(this.table)) return find(this.read)
    const linesOf = (rows: Rows): Values[] => [
      ...otherLines,
      ...rows.flatMap((row) => (row ? [row.line] : [])),
    ]
    if (this.session.locks.size === 0) await this.lock(linesOf(await find(this.read.glance())))
    // A row may have changed lines while this waited for the lock.
    for (;;) {
      const rows = await find(this.read)
      if (!(await this.lock(linesOf(rows)))) return rows
    }
  }

  /** The rows of nodes, in order and under the lock. Each must exist, be visible and be numbered. */
  async lockNodes(keys: Values[], otherLines: Values[] = []): Promise<NodeRow[]> {
    await this.flushBounds()
    const rows = await this.lockRows((read) => read.lookUp(keys), otherLines)
    return rows.map((row, index) => this.usable(row, keys[index]))
  }

  usable(row: NodeRow | undefined, key: Values, columns = this.mapping.primary): NodeRow {
    if (!row || row.deletedAt !== null) throw nodeNotFound(this.mapping, key, columns)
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
