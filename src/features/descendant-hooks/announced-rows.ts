import { idOf } from "../../mapping/values"
import type { NodeRow } from "../../sql/node-row"

/**
 * The rows whose `beforeRemove` has run. While hooks leave the tree alone no row is met twice, and
 * nobody asks. So until then the ids are kept as text, at a few bytes each.
 */
export class AnnouncedRows {
  private readonly packed: string[] = []
  private ids?: Set<string>

  /** Whether the tree has changed, so that rows may have been missed or may be met again. */
  get isDisturbed(): boolean {
    return this.ids !== undefined
  }

  noteDisturbance(): void {
    this.ids ??= new Set(this.packed.splice(0).flatMap((text) => JSON.parse(text) as string[]))
  }

  /** Adds rows, and gives those that are new. */
  add(rows: NodeRow[]): NodeRow[] {
    const { ids } = this
    if (ids) return rows.filter(({ key }) => ids.size < ids.add(idOf(key)).size)
    this.packed.push(JSON.stringify(rows.map(({ key }) => idOf(key))))
    return rows
  }
}
