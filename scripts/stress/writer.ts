import { setTimeout as sleep } from "node:timers/promises"
import { isRetryable, NestedSetError } from "../../src"
import { readRows } from "../../tests/support/stored-tree"
import { hearsMoves, type AuditClaims } from "./audit"
import type { AnchorMove, Guest } from "./claims"
import type { Tree } from "./connect"
import { countReplicaStatements, disableStandIns } from "./interference"
import { Ledger } from "./ledger"
import type { Link } from "./link"
import { count, type Assignment, type Counts, type Report } from "./messages"
import { unknownId, writeOnce, type Draft } from "./operations"
import { Random } from "./random"
import { scopesOf, table, type Id, type Row } from "./scenario"

const writesPerAudit = 10
const mostFailuresInARow = 1000
const rollback = new Error("The caller changed its mind.")

/** The clock is the same in all processes of a machine. */
const now = () => Number(process.hrtime.bigint())

const methodsOf = ({ writes }: Draft) => writes.map(({ method }) => method)

/** Makes one process's share of the writes, and keeps account of what was acknowledged. */
export class Writer {
  private readonly counts: Counts = {}
  private readonly anchorMoves: AnchorMove[] = []
  private readonly guests: Guest[] = []
  private readonly audits: AuditClaims = { acknowledged: [], unanswered: [] }
  private readonly random: Random
  private ledger: Ledger
  private hosts: Id[] = []
  private names = 0
  private done = 0

  constructor(
    private readonly assignment: Assignment,
    private readonly link: Link,
    private readonly onAcknowledged: (writes: number) => void,
  ) {
    this.ledger = new Ledger(`w${assignment.index}.`)
    this.random = new Random(JSON.stringify([assignment.scenario, assignment.index]))
  }

  async run(): Promise<Report> {
    const { scenario, quota } = this.assignment
    const { counts, link, anchorMoves, guests, audits } = this
    if (scenario.isControl) disableStandIns(link.source, scenario.database, counts)
    countReplicaStatements(link.source, counts, "writers' statements on the replica")
    let problems: string[] = []
    for (let round = 1; this.done < quota && problems.length === 0; round++) {
      await this.transact(this.random.chance(0.3))
      if (round % writesPerAudit === 0 && !scenario.isControl) problems = await this.audit()
    }
    return { counts, problems, claims: { ledger: this.ledger, anchorMoves, guests, audits } }
  }

  /** One write in a transaction of its own, or up to three in the caller's. */
  private async transact(isCallers: boolean): Promise<void> {
    for (let failures = 0; failures < mostFailuresInARow; failures++) {
      const ledger = this.ledger.copy()
      const draft: Draft = { ledger, anchorMoves: [], guests: [], writes: [], refusals: [] }
      const startedAt = now()
      try {
        await (isCallers ? this.writeAsCaller(draft) : this.write(this.link.tree, draft))
        return this.acknowledge(draft, startedAt, isCallers)
      } catch (error) {
        if (error === rollback) return count(this.counts, "rolled back by the caller")
        if (this.link.isOutage(error)) return this.resolveUnknown(draft, startedAt)
        const code = error instanceof NestedSetError ? error.code : undefined
        if (isRetryable(error) || code === "LOCK_TIMEOUT") {
          count(this.counts, "repeated")
          if (code === "LOCK_TIMEOUT") count(this.counts, "lock timeouts")
          else if (!isCallers) count(this.counts, "out of retries")
          await sleep(Math.random() * Math.min(100, 2 ** failures))
        } else if (this.assignment.scenario.isControl) {
          this.done++
          return count(this.counts, "errors")
        } else {
          throw new Error(`${methodsOf(draft).join(", ")} failed`, { cause: error })
        }
      }
    }
    throw new Error(`A transaction met a conflict ${mostFailuresInARow} times in a row.`)
  }

  private writeAsCaller(draft: Draft): Promise<void> {
    const { scenario, anchors, quota } = this.assignment
    return this.link.source.transaction(scenario.isolation, async (manager) => {
      const tree = manager.getRepository(this.link.tree.target) as Tree
      // The read fixes a snapshot that is older than the lock.
      await tree.findOneByOrFail({ id: this.random.pick(anchors).id })
      const writes = Math.min(this.random.pick([1, 1, 2, 3]), quota - this.done)
      for (let written = 0; written < writes; written++) await this.write(tree, draft)
      if (this.random.chance(0.1)) throw rollback
    })
  }

  private write(tree: Tree, draft: Draft): Promise<void> {
    const { random, hosts, assignment } = this
    const scopes = scopesOf(assignment.scenario)
    const anchors = assignment.anchors.map(({ id }) => id)
    const newName = () => String(this.names++)
    const can = {
      softDelete: assignment.scenario.entity !== "bare",
      keepDescendants: assignment.scenario.entity === "comments",
      rename: assignment.scenario.entity === "pages",
      hearMoves: hearsMoves(assignment.index),
    }
    return writeOnce({ tree, draft, random, scopes, anchors, hosts, newName, can })
  }

  private acknowledge(draft: Draft, startedAt: number, isCallers: boolean): void {
    const writes = draft.writes.length
    this.ledger = draft.ledger
    this.guests.push(...draft.guests)
    this.audits.acknowledged.push(...draft.writes)
    this.noteAnchorMoves(draft, startedAt, now())
    for (const name of [...methodsOf(draft), ...draft.refusals]) count(this.counts, name)
    count(this.counts, "writes", writes)
    if (isCallers) count(this.counts, "writes in caller's", writes)
    this.done += writes
    this.onAcknowledged(writes)
  }

  private noteAnchorMoves(draft: Draft, startedAt: number, acknowledgedAt: number): void {
    const lastOfEach = new Map(draft.anchorMoves.map((move) => [move.id, move])).values()
    for (const move of lastOfEach) this.anchorMoves.push({ ...move, startedAt, acknowledgedAt })
  }

  /** An unanswered transaction is not acknowledged, but must be stored wholly or not at all. */
  private async resolveUnknown(draft: Draft, startedAt: number): Promise<void> {
    count(this.counts, "unknown")
    this.noteAnchorMoves(draft, startedAt, Infinity)
    await this.link.failOver()
    const rows = await this.committedRows()
    if (this.ledger.differences(rows).length === 0) {
      // It may have touched only nodes that are not in the ledger.
      if (draft.ledger.differences(rows).length === 0) this.audits.unanswered.push(draft.writes)
      return
    }
    const inserted = draft.ledger.nodes.find(({ id }) => id === unknownId)
    if (inserted) inserted.id = rows.find(({ name }) => name === inserted.name)?.id ?? unknownId
    const differences = draft.ledger.differences(rows)
    if (differences.length > 0) throw new Error(`Neither before nor after. ${differences[0]}`)
    count(this.counts, "unknown but committed")
    this.audits.acknowledged.push(...draft.writes)
    this.ledger = draft.ledger
  }

  /** Later writes could cover up a lost one, so the end is not the only time to look. */
  private async audit(): Promise<string[]> {
    const rows = await this.committedRows()
    const isHost = ({ name }: Row) => name.startsWith("w") && !name.startsWith(this.ledger.prefix)
    this.hosts = rows.filter(isHost).map(({ id }) => id)
    return this.ledger.differences(rows)
  }

  private async committedRows(): Promise<Row[]> {
    for (let failures = 0; ; failures++) {
      const { source } = this.link
      try {
        return await (this.assignment.scenario.isolation === "READ UNCOMMITTED"
          ? source.transaction("READ COMMITTED", (manager) => readRows(manager, table))
          : readRows(source, table))
      } catch (error) {
        if (this.link.isOutage(error)) await this.link.failOver()
        else if (!isRetryable(error) || failures >= mostFailuresInARow) throw error
      }
    }
  }
}
