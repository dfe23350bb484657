// The application's subscriber, and the check of what it wrote.
import { Column, Entity, EventSubscriber, PrimaryGeneratedColumn } from "typeorm"
import type { DataSource, EntityManager } from "typeorm"
import { readRows } from "../../tests/support/stored-tree"
import type { Row } from "./scenario"

export type AuditEvent = "insert" | "update" | "move" | "remove" | "softRemove" | "recover"

@Entity("audit")
export class AuditRow {
  @PrimaryGeneratedColumn("uuid") id!: string
  @Column("varchar") write!: string
  @Column("varchar") event!: AuditEvent
  /** The key of the node, where each row is heard. */
  @Column("varchar", { nullable: true }) node!: string | null
}

/** One call. When a caller repeats its transaction, the calls get new names. */
export interface AuditedWrite {
  name: string
  method: string
  /** Must be stored exactly once. Unset where the call may rightly fire no hook. */
  event?: AuditEvent
}

export interface AuditClaims {
  acknowledged: AuditedWrite[]
  /** Transactions that may or may not have been committed. */
  unanswered: AuditedWrite[][]
}

/** A process makes one write at a time. */
let currentWrite: string | undefined

export function auditAs(write: string | undefined): void {
  currentWrite = write
}

/** Move hooks add steps to a move, so half of the writers go without them. */
export const hearsMoves = (writer: number): boolean => writer % 2 === 0

export function defineAuditor(entity: object, writer: number, notesNodes: boolean): object {
  const record =
    (event: AuditEvent) =>
    async ({ manager, entity: heard }: { manager: EntityManager; entity?: { id?: string } }) => {
      const node = notesNodes ? heard?.id : null
      if (currentWrite) await manager.insert(AuditRow, { write: currentWrite, event, node })
    }
  @EventSubscriber()
  class Auditor {
    listenTo = () => entity
    afterInsert = record("insert")
    afterUpdate = record("update")
    afterRemove = record("remove")
    afterSoftRemove = record("softRemove")
    afterRecover = record("recover")
    afterMove = hearsMoves(writer) ? record("move") : undefined
  }
  return Auditor
}

export function storedAudit(source: DataSource): Promise<AuditRow[]> {
  return readRows(source, "audit")
}

/** Each acknowledged write has its row, and no refused, repeated or undone one has left any. */
export function findAuditProblems(rows: AuditRow[], claims: AuditClaims[]): string[] {
  const stored = new Map<string, AuditEvent[]>()
  for (const { write, event, node } of rows) {
    const events = stored.get(write) ?? []
    // `findUnheardRows` counts the events of descendants.
    const isForDescendant = node && /remove|recover/i.test(event) && events.includes(event)
    if (!isForDescendant) stored.set(write, [...events, event])
  }
  const committed = claims.flatMap(({ acknowledged, unanswered }) => [
    ...acknowledged,
    ...unanswered.filter((writes) => writes.some(({ name }) => stored.has(name))).flat(),
  ])
  const problems = committed.flatMap(({ name, method, event }) => {
    const events = stored.get(name) ?? []
    stored.delete(name)
    // Only a removal moves several nodes: the children that it promotes.
    const single = event === "remove" ? events.filter((each) => each !== "move") : events
    if (new Set(single).size === single.length && (!event || events.includes(event))) return []
    return `Wrong audit: ${name} (${method}) was acknowledged, and [${events}] is stored`
  })
  const strays = [...stored].map(
    ([name, events]) => `Wrong audit: ${name} was not acknowledged, but [${events}] is stored`,
  )
  return [...problems, ...strays]
}

/** With hooks for descendants, the audit alone must tell what became of each inserted node. */
export function findUnheardRows(audit: AuditRow[], rows: Row[]): string[] {
  const stored = new Map(rows.map((row) => [row.id, row]))
  const events = new Map<string | null, AuditEvent[]>()
  for (const { node, event } of audit) events.set(node, [...(events.get(node) ?? []), event])
  return [...events].flatMap(([node, heard]) => {
    const times = (event: AuditEvent) => heard.filter((each) => each === event).length
    const row = stored.get(node!)
    const isRight = row
      ? times("remove") === 0 && times("softRemove") - times("recover") === (row.deletedAt ? 1 : 0)
      : times("remove") === 1
    return !node || isRight ? [] : `Wrong audit: [${heard}] does not fit the node ${node}`
  })
}
