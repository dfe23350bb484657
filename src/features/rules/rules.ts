import { keyIfSet } from "../../mapping/keys"
import { idOf, type Values } from "../../mapping/values"
import { depthAt, type Place } from "../../numbering/numbering"
import { takeAll } from "../../shared/collections"
import type { OutlineEntry } from "../../shared/outline"
import { storesExactly } from "../../sql/exact-values"
import type { NodeRow } from "../../sql/node-row"
import type { Extension, Moved, NewRow, NewRows } from "../../writes/extension"
import type { Writer } from "../../writes/writer"
import { checkDepth, checkDepthBelow } from "./max-depth"
import { sortAmongSiblings, sortedPlace } from "./sibling-order"
import { checkUnique } from "./unique-siblings"

/** Sorts at each flush, so that reads see the order, but judges only the rows that a call ends with. */
export class Rules implements Extension {
  private readonly unsorted = new Map<string, Values>()
  private readonly unjudged = new Map<string, Values>()
  /** The ids of those among them whose whole subtrees may lie too deep. */
  private readonly deepened = new Set<string>()
  private readonly sorts: boolean

  constructor(private readonly writer: Writer) {
    this.sorts = writer.mapping.orderBy.length > 0
  }

  get mayAlterNewRows(): boolean {
    return this.sorts
  }

  placing({ place, entries }: NewRows): void {
    const { mapping, attempt } = this.writer
    // Otherwise nothing moves these rows afterwards, and they need not be written first.
    if (attempt.isUsersBatch || !("entity" in entries[0].node)) return
    const levels = entries.reduce((most, { level }) => Math.max(most, level), 0)
    checkDepth(mapping, depthAt(mapping, place) + levels)
  }

  async placed(groups: NewRows[]): Promise<void> {
    const { mapping } = this.writer
    const { unique, maxDepth = Infinity } = mapping
    for (const group of groups) {
      const mayBreakRule = ({ level }: OutlineEntry<NewRow>): boolean =>
        this.sorts || unique.length > 0 || depthAt(mapping, group.place) + level > maxDepth
      if (group.entries.some(mayBreakRule))
        for (const key of await this.keysOf(group)) this.note(key)
    }
  }

  private async keysOf({ place, entries, leftOf }: NewRows): Promise<Values[]> {
    const { mapping, table, read } = this.writer
    const keys = entries.map(({ node }) =>
      "entity" in node ? keyIfSet(mapping, node.entity) : node.key,
    )
    const [first] = keys
    // Only a single row can come from TypeORM's INSERT, which need not tell its key.
    if (keys.length > 1 || !("entity" in entries[0].node)) return keys as Values[]
    if (first && !table.facts.mayAlterRows && storesExactly(table, mapping.primary, first))
      return [first]
    const left = leftOf(entries[0])
    return (await read.where(table.inRange(undefined, place.line, left, left))).map(
      ({ key }) => key,
    )
  }

  async moving(
    node: NodeRow,
    place: Place,
    awaited?: ReadonlyMap<string, NodeRow>,
  ): Promise<Place> {
    return this.sorts ? sortedPlace(this.writer, node, place, awaited) : place
  }

  moved(rows: NodeRow[], { goesDeeper, isBookkeeping }: Moved): void {
    for (const { key } of isBookkeeping ? [] : rows) {
      this.note(key)
      // It may be leaving a subtree that has gone deeper, and whose check would then miss it.
      if (goesDeeper || this.deepened.size > 0) this.deepened.add(idOf(key))
    }
  }

  updated(before: NodeRow, { key }: NodeRow): void {
    this.note(key)
    if (this.deepened.has(idOf(before.key))) this.deepened.add(idOf(key))
  }

  private note(key: Values): void {
    const { unique, maxDepth } = this.writer.mapping
    if (this.sorts) this.unsorted.set(idOf(key), key)
    if (unique.length > 0 || maxDepth !== undefined) this.unjudged.set(idOf(key), key)
  }

  get hasPendingWork(): boolean {
    return this.unsorted.size > 0 && !this.writer.isMidway
  }

  get hasPendingChecks(): boolean {
    return this.unsorted.size + this.unjudged.size > 0
  }

  async flush(isLast: boolean): Promise<void> {
    if (!isLast && !this.hasPendingWork) return
    const { writer } = this
    const unsorted = takeAll(this.unsorted)
    const unjudged = isLast ? takeAll(this.unjudged) : new Map<string, Values>()
    const rows = await writer.read.byKeys([...new Map([...unsorted, ...unjudged]).values()])
    if (isLast) await this.judge(rows)
    // The database may spell a key otherwise than it was given, so a row that is in neither list counts.
    const isSorted = ({ key }: NodeRow): boolean =>
      unjudged.has(idOf(key)) && !unsorted.has(idOf(key))
    if (this.sorts)
      await sortAmongSiblings(
        writer,
        rows.filter((row) => !isSorted(row)),
      )
  }

  private async judge(rows: NodeRow[]): Promise<void> {
    const { writer, deepened } = this
    const { mapping } = writer
    for (const row of mapping.maxDepth === undefined ? [] : rows) {
      checkDepth(mapping, row.depth)
      if (row.mayHaveChildren && deepened.has(idOf(row.key))) await checkDepthBelow(writer, row)
    }
    deepened.clear()
    if (mapping.unique.length > 0) await checkUnique(writer, rows)
  }
}
