import type { OnRemove } from "../../mapping/options"
import { idOf } from "../../mapping/values"
import type { Hole } from "../../numbering/numbering"
import { chunks } from "../../shared/collections"
import { encloses, type NodeRow } from "../../sql/node-row"
import { sql } from "../../sql/sql"
import { broadcastEach, hasListeners, type HookSubject } from "../../writes/entities/broadcast"
import type { FilteredStatement } from "../../writes/filtered-statement"
import { byRule } from "../../writes/remove/delete-statement"
import { removeRows } from "../../writes/remove/remove-rows"
import { checkSubtree, interiorOf, nestingOf } from "../../writes/remove/subtrees"
import type { Writer } from "../../writes/writer"
import { AnnouncedRows } from "./announced-rows"
import { rowsPerBatch, subjectsOf, type GivenEntities } from "./subjects"

const removals = new WeakMap<GivenEntities, RemovalWithHooks>()

/** The statements of one call share its entities, and with those its removal. */
export function removalWithHooks(writer: Writer, given: GivenEntities): RemovalWithHooks {
  if (!removals.has(given)) removals.set(given, new RemovalWithHooks(writer, given))
  return removals.get(given)!
}

/**
 * Passes twice from the leaves up, a batch at a time. The first pass runs all `beforeRemove` hooks,
 * and the second deletes the rows and runs their `afterRemove`.
 */
class RemovalWithHooks {
  private readonly announced = new AnnouncedRows()
  /** The subjects of the batch that is going, and of the first rows, whose hooks share one object. */
  private readonly inHand = new Map<string, HookSubject>()
  /** How often the user's code has changed the tree. */
  private changes = 0
  /** If the whole call was announced ahead: the row version at which this last left the tree. */
  private leftAt?: number

  constructor(
    private readonly writer: Writer,
    private readonly given: GivenEntities,
  ) {}

  /** For a call that may delete in several statements, or from other tables first. */
  async announceAhead(locked: NodeRow[], asked: OnRemove | undefined): Promise<void> {
    await this.announceByRule(locked, asked)
    this.leftAt = this.writer.attempt.rowVersion
  }

  async run(
    locked: NodeRow[],
    asked: OnRemove | undefined,
    statement: FilteredStatement,
  ): Promise<void> {
    const { attempt } = this.writer
    if (this.leftAt !== attempt.rowVersion) {
      if (this.leftAt !== undefined) this.announced.noteDisturbance()
      await this.announceByRule(locked, asked)
    }
    await byRule(this.writer, locked, asked, (rows, rule) => this.removeAll(rows, rule, statement))
    if (this.leftAt !== undefined) this.leftAt = attempt.rowVersion
  }

  private announceByRule(locked: NodeRow[], asked: OnRemove | undefined): Promise<void> {
    return byRule(this.writer, locked, asked, (rows, rule) => {
      // A row may be named, and lie below one that has the other rule too.
      if (rows.length < locked.length) this.announced.noteDisturbance()
      return this.announceAll(rows, rule)
    })
  }

  private async announceAll(locked: NodeRow[], rule: OnRemove): Promise<void> {
    const { writer } = this
    if (!hasListeners(writer, "beforeRemove")) return
    const cascades = rule === "cascade"
    await this.untilSettled(async () => {
      const { layers } = await nestingOf(writer, await this.current(locked))
      const rows = cascades ? layers[0] : layers.toReversed().flat()
      for (const top of cascades ? rows : []) await checkSubtree(writer, top)
      for (const batch of chunks(rows, rowsPerBatch)) {
        for (const top of cascades ? batch : [])
          if (top.mayHaveChildren) await this.untilSettled(() => this.announceBelow(top))
        await this.announce(await this.reread(batch))
      }
    })
  }

  /** A hook may have added rows where a pass has been already. */
  private async untilSettled(pass: () => Promise<void>): Promise<void> {
    for (let changes; changes !== this.changes;) {
      changes = this.changes
      await pass()
    }
  }

  private async announceBelow(start: NodeRow): Promise<void> {
    const { table, read } = this.writer
    let [top] = await this.reread([start])
    for (let last: NodeRow | undefined; top; [top] = await this.reread([top])) {
      if (last) [last] = await this.reread([last])
      // If a hook has taken the last row away, it starts over.
      const end =
        last && idOf(last.line) === idOf(top.line) && encloses(top, last) ? last.left : top.right
      const rows = await read.where(
        table.inRange(undefined, top.line, top.left + 1, end - 1),
        sql`ORDER BY ${table.left()} DESC LIMIT ${rowsPerBatch}`,
      )
      await this.announce(rows)
      if (rows.length < rowsPerBatch) return
      last = rows.at(-1)
    }
  }

  private async removeAll(
    locked: NodeRow[],
    rule: OnRemove,
    statement: FilteredStatement,
  ): Promise<void> {
    const { writer } = this
    const cascades = rule === "cascade"
    const { layers } = await nestingOf(writer, await this.current(locked))
    let groups = [layers.toReversed().flat()]
    if (cascades) groups = statement.returnsRows ? layers.toReversed() : [layers[0]]
    // The caller's statement runs even on no row, for its result.
    if (layers[0].length === 0) return removeRows(writer, [], rule, statement)

    for (const batch of groups.flatMap((group) => [...chunks(group, rowsPerBatch)])) {
      let rows = batch
      await this.untilSettled(async () => {
        rows = await this.current(rows)
        for (const row of cascades ? rows : []) await this.removeBelow(row)
        await this.prepare(rows)
      })
      await removeRows(writer, await this.reread(rows), rule, statement)
      await this.conclude(rows)
    }
  }

  private async removeBelow(start: NodeRow): Promise<void> {
    const { writer } = this
    const { table, read, rowWriter, numbering } = writer
    if (!start.mayHaveChildren) return
    let [top] = await this.reread([start])
    if (top) await checkSubtree(writer, top)
    while (top) {
      const rows = await read.where(
        interiorOf(table, top),
        sql`ORDER BY ${table.left()} DESC LIMIT ${rowsPerBatch}`,
      )
      if (await this.prepare(rows)) {
        ;[top] = await this.reread([top])
        continue
      }
      if (rows.length > 0) await rowWriter.deleteSubtrees(rowWriter.hasKeyOf(rows))
      const { line } = top
      for (const hole of numbering.closesHoles ? holesLeftBy(rows) : [])
        writer.pending.holes.push({ line, ...hole })
      await this.conclude(rows)
      if (rows.length < rowsPerBatch) return
      ;[top] = await this.reread([top])
    }
  }

  private async announce(rows: NodeRow[], keepsAll = false): Promise<void> {
    const { writer, inHand } = this
    const unannounced = this.announced.add(rows)
    await this.watching(async () => {
      const subjects = await subjectsOf(writer, unannounced, this.given)
      for (const [id, subject] of subjects)
        if (keepsAll || inHand.size < rowsPerBatch) inHand.set(id, subject)
      await broadcastEach(writer, "beforeRemove", [...subjects.values()])
    })
  }

  /** Precedes the deletion of rows. True if hooks changed the tree, so that they must be found again. */
  private async prepare(rows: NodeRow[]): Promise<boolean> {
    const { writer, inHand, changes } = this
    // An `afterRemove` may have added some.
    if (this.announced.isDisturbed && hasListeners(writer, "beforeRemove"))
      await this.announce(rows, true)
    const missing = rows.filter(({ key }) => !inHand.has(idOf(key)))
    await this.watching(async () => {
      if (!hasListeners(writer, "afterRemove")) return
      for (const [id, subject] of await subjectsOf(writer, missing, this.given))
        inHand.set(id, subject)
    })
    return changes !== this.changes
  }

  private async conclude(rows: NodeRow[]): Promise<void> {
    const ids = rows.map(({ key }) => idOf(key))
    const subjects = ids.flatMap((id) => this.inHand.get(id) ?? [])
    for (const id of ids) this.inHand.delete(id)
    await this.watching(() => broadcastEach(this.writer, "afterRemove", subjects))
  }

  private async watching(runHooks: () => Promise<void>): Promise<void> {
    const { attempt } = this.writer
    const { rowVersion } = attempt
    await runHooks()
    if (attempt.rowVersion === rowVersion) return
    this.changes++
    this.announced.noteDisturbance()
  }

  /** The rows with bounds that hold all their descendants. */
  private async current(rows: NodeRow[]): Promise<NodeRow[]> {
    if (rows.some(({ mayHaveChildren }) => mayHaveChildren)) await this.writer.flushBounds()
    return this.reread(rows)
  }

  /** Those that still exist, in order. */
  private async reread(rows: NodeRow[]): Promise<NodeRow[]> {
    const { read, attempt } = this.writer
    if (rows.every(({ readAt }) => readAt === attempt.rowVersion)) return rows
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
