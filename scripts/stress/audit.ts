// The application's subscriber, and the check of what it wrote.
import { Column, Entity, EventSubscriber, PrimaryGeneratedColumn } from "typeorm"
import type { DataSource, EntityManager } from "typeorm"
import { readRows } from "../../tests/support/stored-tree"

export type AuditEvent = "insert" | "update" | "move" | "remove" | "softRemove" | "recover"

@Entity("audit")
export class AuditRow {
  @PrimaryGeneratedColumn("uuid") id!: string
  @Column("varchar") write!: string
  @Column("varchar") event!: AuditEvent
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

export function defineAuditor(entity: object, writer: number): object {
  const record =
    (event: AuditEvent) =>
    async ({ manager }: { manager: EntityManager }) => {
      if (currentWrite) await manager.insert(AuditRow, { write: currentWrite, event })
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
  for (const { write, event } of rows) stored.set(write, [...(stored.get(write) ?? []), event])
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
