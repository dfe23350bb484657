import type { OnRemove } from "../../mapping/options"
import { idOf } from "../../mapping/values"
import type { Hole } from "../../numbering/numbering"
import { chunks } from "../../shared/collections"
import type { NodeRow } from "../../sql/node-row"
import { sql } from "../../sql/sql"
import { broadcastEach, type HookSubject } from "../entities/broadcast"
import type { FilteredStatement } from "../filtered-statement"
import { removeRows } from "../remove/remove-rows"
import { checkSubtree, interiorOf, nestingOf } from "../remove/subtrees"
import type { Writer } from "../writer"
import { rowsPerBatch, subjectsOf, type GivenEntities } from "./subjects"

/**
 * Removes rows from the leaves up, a batch at a time. Both hooks of a row must get the same object,
 * so its `afterRemove` cannot wait for the end.
 */
export class HeardRemoval {
  /** The rows whose `beforeRemove` has run, and that are yet to go. */
  private readonly announced = new Map<string, HookSubject>()

  constructor(
    private readonly writer: Writer,
    private readonly given: GivenEntities,
  ) {}

  async run(locked: NodeRow[], rule: OnRemove, statement: FilteredStatement): Promise<void> {
    const { writer } = this
    const cascades = rule === "cascade"
    const { layers } = await nestingOf(writer, await this.current(locked))
    let groups = [layers.toReversed().flat()]
    if (cascades) groups = statement.returnsRows ? layers.toReversed() : [layers[0]]
    // The caller's statement runs even on no row, for its result.
    if (layers[0].length === 0) return removeRows(writer, [], rule, statement)

    for (const batch of groups.flatMap((group) => [...chunks(group, rowsPerBatch)])) {
      let rows = batch
      do {
        rows = await this.current(rows)
        for (const row of cascades ? rows : []) await this.removeBelow(row)
      } while (await this.announce(rows))
      await removeRows(writer, await this.reread(rows), rule, statement)
      await this.conclude(rows)
    }
  }

  private async removeBelow(start: NodeRow): Promise<void> {
    const { writer } = this
    const { table, read, write, numbering } = writer
    if (!start.mayHaveChildren) return
    let [top] = await this.reread([start])
    if (top) await checkSubtree(writer, top)
    while (top) {
      const rows = await read.where(
        interiorOf(table, top),
        sql`ORDER BY ${table.left()} DESC LIMIT ${rowsPerBatch}`,
      )
      if (await this.announce(rows)) {
        ;[top] = await this.reread([top])
        continue
      }
      if (rows.length > 0) await write.deleteSubtrees(write.hasKeyOf(rows))
      const { line } = top
      for (const hole of numbering.closesHoles ? holesLeftBy(rows) : [])
        writer.pending.holes.push({ line, ...hole })
      await this.conclude(rows)
      if (rows.length < rowsPerBatch) return
      ;[top] = await this.reread([top])
    }
  }

  /** True if the hooks changed the tree, so that the rows must be found again. */
  private async announce(rows: NodeRow[]): Promise<boolean> {
    const { writer, announced } = this
    const { rowVersion } = writer.call
    const unheard = rows.filter(({ key }) => !announced.has(idOf(key)))
    const subjects = await subjectsOf(writer, unheard, this.given)
    for (const [id, subject] of subjects) announced.set(id, subject)
    await broadcastEach(writer, "beforeRemove", [...subjects.values()])
    return writer.call.rowVersion !== rowVersion
  }

  private async conclude(rows: NodeRow[]): Promise<void> {
    const ids = rows.map(({ key }) => idOf(key))
    const subjects = ids.flatMap((id) => this.announced.get(id) ?? [])
    for (const id of ids) this.announced.delete(id)
    await broadcastEach(this.writer, "afterRemove", subjects)
  }

  /** The rows with bounds that hold all their descendants. */
  private async current(rows: NodeRow[]): Promise<NodeRow[]> {
    if (rows.some(({ mayHaveChildren }) => mayHaveChildren)) await this.writer.flushBounds()
    return this.reread(rows)
  }

  /** Those that still exist, in order. */
  private async reread(rows: NodeRow[]): Promise<NodeRow[]> {
    const { read, call } = this.writer
    if (rows.every(({ readAt }) => readAt === call.rowVersion)) return rows
    return (await read.lookUp(rows.map(({ key }) => key))).filter((row) => row !== undefined)
  }
}

/** The runs among the rows' own bounds. What lay between them has left holes of its own. */
function holesLeftBy(rows: NodeRow[]): Hole[] {
  const holes: Hole[] = []
  for (const bound of rows.flatMap(({ left, right }) => [left, right]).sort((a, b) => a - b)) {
    const last = holes.at(-1)
    if (last?.to === bound - 1) last.to = bound
    else holes.push({ from: bound, to: bound })
  }
  return holes
}
