import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import { idOf, type Values } from "../../mapping/values"
import { chunks } from "../../shared/collections"
import type { OutlineEntry } from "../../shared/outline"
import { isNumbered, type NodeRow } from "../../sql/node-row"
import { keysPerStatement } from "../../sql/row-reader"
import { and } from "../../sql/sql"
import { hasListeners } from "../../writes/entities/broadcast"
import type {
  Changing,
  Derivation,
  Extension,
  Moved,
  NewRow,
  NewRows,
  ParkedRows,
} from "../../writes/extension"
import type { Writer } from "../../writes/writer"
import { pathsFrom } from "./join-paths"
import { certainPaths, parkPaths, placeholderBelow } from "./new-paths"
import { rewritePaths, storingPaths, vacatePaths } from "./rewrite-paths"

/** Keeps the path column during one write. */
export class Paths implements Extension {
  /** By id, the rows whose paths, with all below them, are to be worked out at the flush. */
  readonly stale = new Map<string, NodeRow>()
  /** The new rows that are being stored with their true paths. */
  private readonly certain = new WeakSet<OutlineEntry<NewRow>>()

  constructor(readonly writer: Writer) {}

  parking(rows: ParkedRows): void {
    parkPaths(this.writer, rows)
  }

  placing(rows: NewRows): (entry: OutlineEntry<NewRow>) => Values {
    const { writer } = this
    // A stale path may be the parent's, or one that is about to be given up.
    const isSettled = this.stale.size === 0 && !writer.attempt.isMakingWay && !writer.isBetweenCalls
    const paths = isSettled ? certainPaths(writer, rows) : undefined
    for (const entry of paths?.keys() ?? []) this.certain.add(entry)
    return (entry) => [
      paths?.get(entry) ?? placeholderBelow(writer, rows.place.parent?.path, entry.node),
    ]
  }

  /** Finds the topmost rows with a placeholder by their bounds, since their keys may be generated. */
  async placed(groups: NewRows[]): Promise<void> {
    const { certain } = this
    const { mapping, table, read } = this.writer
    const lefts: Values[] = []
    for (const { entries, leftOf } of groups) {
      for (const entry of entries.filter((each) => !certain.has(each))) {
        if ("entity" in entry.node)
          mapping.path!.column.setEntityValue(entry.node.entity, undefined)
        if (entry.level === 0 || certain.has(entry.parent!)) lefts.push([leftOf(entry)])
      }
    }
    const inLine = table.inLine(undefined, groups[0].place.line)
    for (const some of chunks(lefts, keysPerStatement))
      this.markStale(await read.where(and(inLine, table.isIn(undefined, [mapping.left], some))))
  }

  get mayAlterNewRows(): boolean {
    return this.stale.size > 0
  }

  async changing(
    rows: readonly NodeRow[],
    { scopes, withSubtrees, restores }: Changing,
  ): Promise<void> {
    const { read, attempt } = this.writer
    if (scopes) await this.leaveScope(withSubtrees ? await read.subtree(rows[0]) : rows, scopes)
    if (restores === "too" || (restores && (attempt.isMakingWay || this.stale.size > 0)))
      await this.leaveHiding(rows)
  }

  /** In another scope, their old paths may be in use. */
  private async leaveScope(rows: readonly NodeRow[], scopes: readonly Values[]): Promise<void> {
    const mayLeave = ({ line }: NodeRow): boolean =>
      scopes.some((scope) =>
        scope.some((value, index) => value !== undefined && idOf([value]) !== idOf([line[index]])),
      )
    const leaving = rows.filter(mayLeave)
    await vacatePaths(this.writer, leaving)
    this.markStale(leaving)
  }

  /** A partial index has let others take their old paths. */
  private async leaveHiding(rows: readonly NodeRow[]): Promise<void> {
    const { mapping, read } = this.writer
    for (const row of rows.filter(({ deletedAt }) => deletedAt !== null)) {
      const hasSubtree = row.mayHaveChildren && mapping.hidesSubtrees && isNumbered(row)
      await vacatePaths(this.writer, hasSubtree ? await read.subtree(row) : [row])
      this.markStale([row])
    }
  }

  moved(rows: NodeRow[], { hasNewParent }: Moved): void {
    if (hasNewParent) this.markStale(rows)
  }

  updated(before: NodeRow, after: NodeRow): void {
    const hasNewParent = idOf(before.parent) !== idOf(after.parent)
    // A mark under its old key is lost.
    const hasNewKey = idOf(before.key) !== idOf(after.key)
    if (before.segment !== after.segment || hasNewParent || hasNewKey) this.markStale([after])
  }

  private markStale(rows: readonly NodeRow[]): void {
    for (const row of rows) this.stale.set(idOf(row.key), row)
  }

  rebuilding(children: ReadonlyMap<NodeRow | null, NodeRow[]>): Derivation {
    const paths = pathsFrom(this.writer.mapping.path!, children.get(null) ?? [], children)
    const isCurrent = (row: NodeRow): boolean => row.path === paths.get(row)
    return {
      valuesOf: (row) => [paths.get(row)],
      isCurrent,
      storing: (rows, store) =>
        storingPaths(
          this.writer,
          rows.filter((row) => !isCurrent(row)).map((row) => [row, paths.get(row)!]),
          store,
        ),
    }
  }

  /** Gives entities their paths, unless rows still await their places. */
  async showing(entities: ObjectLiteral[]): Promise<void> {
    const { writer } = this
    const { mapping, read, attempt } = writer
    if (writer.hasPendingBounds || attempt.isMakingWay) return
    if (!hasListeners(writer, "afterInsert", "afterUpdate")) return
    if (this.hasPendingWork) await rewritePaths(writer, this.stale)
    const keyed = entities.filter((entity) => keyIfSet(mapping, entity) && !Object.isFrozen(entity))
    const rows = await read.lookUp(keyed.map((entity) => keyIfSet(mapping, entity)!))
    rows.forEach((row, index) => row && mapping.path!.column.setEntityValue(keyed[index], row.path))
  }

  /** After a unique index has refused a state in between, paths wait for the last one. */
  get hasPendingWork(): boolean {
    return this.stale.size > 0 && !this.writer.attempt.isMakingWay
  }

  /** Whether the stored paths may be out of date. */
  get isBehind(): boolean {
    return this.stale.size > 0 || this.writer.hasPendingPlacements
  }

  async flush(): Promise<void> {
    if (this.hasPendingWork && this.writer.pending.isEmpty)
      await rewritePaths(this.writer, this.stale)
  }

  forget(): void {
    // Paths that make way were not flushed ahead of the savepoint.
    if (!this.writer.attempt.isMakingWay) this.stale.clear()
  }
}
