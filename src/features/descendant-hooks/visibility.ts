// Soft-deleted rows stay, so their hooks run in a pass of their own on each side of the change.
import { idOf } from "../../mapping/values"
import { indexBy } from "../../shared/collections"
import { encloses, type NodeRow } from "../../sql/node-row"
import { raw, sql } from "../../sql/sql"
import { broadcastEach, hasListeners } from "../../writes/entities/broadcast"
import type { Extension } from "../../writes/extension"
import { nestingOf } from "../../writes/remove/subtrees"
import type { Writer } from "../../writes/writer"
import { rowsPerBatch, subjectsOf, type GivenEntities } from "./subjects"

type Hook = `${"before" | "after"}${"SoftRemove" | "Recover"}`

export function hasVisibilityHooks(writer: Writer): boolean {
  return (
    writer.mapping.deletedAt !== undefined &&
    hasListeners(writer, "beforeSoftRemove", "afterSoftRemove", "beforeRecover", "afterRecover")
  )
}

/** Runs the `before` hooks of all that will be hidden, or brought back, with these locked rows. */
export function announceVisibility(
  writer: Writer,
  rows: NodeRow[],
  hides: boolean,
  given: GivenEntities,
): Promise<void> {
  const changing = rows.filter(({ deletedAt }) => (deletedAt === null) === hides)
  return broadcastWithSubtrees(
    writer,
    hides ? "beforeSoftRemove" : "beforeRecover",
    changing,
    given,
  )
}

/** Leaves the `after` hooks of rows that a caller's statement may hide or restore for the flush. */
export class VisibilityHooks implements Extension {
  /** Set while an upsert runs that may do so. */
  upserted?: GivenEntities
  private noted?: { rows: Map<string, NodeRow>; given: GivenEntities }

  constructor(private readonly writer: Writer) {}

  static of(writer: Writer): VisibilityHooks {
    return writer.extensions.find((each) => each instanceof VisibilityHooks)!
  }

  /** The rows are as they were ahead of the statement. */
  note(rows: NodeRow[], given: GivenEntities): void {
    const noted = (this.noted ??= { given, rows: new Map() })
    for (const row of rows) if (!noted.rows.has(idOf(row.key))) noted.rows.set(idOf(row.key), row)
  }

  updated(before: NodeRow, { key }: NodeRow): void {
    if (this.upserted) this.note([{ ...before, key }], this.upserted)
  }

  get isUrgent(): boolean {
    return this.noted !== undefined
  }

  get hasPendingWork(): boolean {
    return this.isUrgent && !this.writer.flushing
  }

  async flush(): Promise<void> {
    if (!this.hasPendingWork) return
    const { rows, given } = this.noted!
    this.forget()
    await concludeVisibility(this.writer, rows, given)
  }

  forget(): void {
    this.noted = undefined
  }
}

/** Runs the `after` hooks of those of the rows that have changed, and of all that went with them. */
async function concludeVisibility(
  writer: Writer,
  before: ReadonlyMap<string, NodeRow>,
  given: GivenEntities,
): Promise<void> {
  for (const hook of ["afterSoftRemove", "afterRecover"] as const) {
    const hides = hook === "afterSoftRemove"
    const candidates = [...before.values()].filter(
      ({ deletedAt }) => (deletedAt === null) === hides,
    )
    const rows = await writer.read.byKeys(candidates.map(({ key }) => key))
    const changed = rows.filter(({ deletedAt }) => (deletedAt !== null) === hides)
    await broadcastWithSubtrees(writer, hook, changed, given)
  }
}

/** On either side of the change, the rows that go with one share its deletion time, or its NULL. */
async function broadcastWithSubtrees(
  writer: Writer,
  hook: Hook,
  rows: NodeRow[],
  given: GivenEntities,
): Promise<void> {
  if (rows.length === 0 || !hasListeners(writer, hook)) return
  const childrenFirst = hook.endsWith("SoftRemove")
  const batch: NodeRow[] = []
  const fire = async (): Promise<void> => {
    const subjects = await subjectsOf(writer, batch.splice(0), given)
    await broadcastEach(writer, hook, [...subjects.values()])
  }
  for (const [top, inner] of (await nestingOf(writer, rows)).inside) {
    const hasSubtree = writer.mapping.hidesSubtrees && top.mayHaveChildren
    const named = childrenFirst ? [top, ...inner].reverse() : [top, ...inner]
    for await (const row of hasSubtree ? goingWith(writer, top, inner, childrenFirst) : named)
      if (batch.push(row) === rowsPerBatch) await fire()
  }
  await fire()
}

/** Reads a subtree page by page. Hooks may shift its bounds in between, so it goes on from a row. */
async function* goingWith(
  { table, read, attempt }: Writer,
  start: NodeRow,
  inner: NodeRow[],
  isReversed: boolean,
): AsyncGenerator<NodeRow> {
  // Rows of earlier deletions, which come back in the same call.
  let named = [start, ...inner.filter(({ deletedAt }) => deletedAt !== start.deletedAt)]
  let last: NodeRow | undefined
  for (;;) {
    const landmarks: NodeRow[] = last ? [...named, last] : named
    if (landmarks.some(({ readAt }) => readAt !== attempt.rowVersion)) {
      const found = indexBy(await read.byKeys(landmarks.map(({ key }) => key)), ({ key }) =>
        idOf(key),
      )
      const current = (row: NodeRow): NodeRow => found.get(idOf(row.key)) ?? row
      if (!found.has(idOf(start.key))) return
      named = named.map((row) => ({ ...current(row), deletedAt: row.deletedAt }))
      last &&= current(last)
    }
    const [top] = named
    const low: number = last && !isReversed ? last.left + 1 : top.left
    const high: number = last && isReversed ? last.left - 1 : top.right
    const page = await read.where(
      table.inRange(undefined, top.line, Math.max(low, top.left), Math.min(high, top.right)),
      sql`ORDER BY ${table.left()} ${raw(isReversed ? "DESC" : "ASC")} LIMIT ${rowsPerBatch}`,
    )
    yield* page.filter((row) =>
      named.some((each) => each.deletedAt === row.deletedAt && encloses(each, row)),
    )
    if (page.length < rowsPerBatch) return
    last = page.at(-1)
  }
}
