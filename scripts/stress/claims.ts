import type { AuditClaims } from "./audit"
import { familyOf, Ledger, type Family } from "./ledger"
import type { Id, Row } from "./scenario"

/** A move of a shared node, timed by the machine's monotonic clock. */
export interface AnchorMove {
  id: Id
  family: Family
  startedAt: number
  /** Infinity if the commit was never answered: the move may or may not have happened. */
  acknowledgedAt: number
}

/** A leaf that was inserted under another writer's node, which that writer may remove. */
export interface Guest {
  name: string
  host: Id
}

/** All that one writer expects of the table. */
export interface Claims {
  ledger: Pick<Ledger, "prefix" | "nodes">
  anchorMoves: AnchorMove[]
  guests: Guest[]
  audits: AuditClaims
}

/** The acknowledged writes that the rows contradict. `anchors` are the rows before any write. */
export function findLostWrites(
  rows: Row[],
  anchors: Row[],
  claims: Claims[],
  keepsDescendants: boolean,
): string[] {
  const byId = new Map(rows.map((row) => [row.id, row]))
  const byName = new Map(rows.map((row) => [row.name, row]))
  const moves = claims.flatMap(({ anchorMoves }) => anchorMoves)
  const isWith = (guest: Row | undefined, host: Row): boolean =>
    guest?.parentId === host.id && !guest.deletedAt === (keepsDescendants || !host.deletedAt)
  const lostGuests = claims
    .flatMap(({ guests }) => guests)
    .filter(({ name, host }) => byId.has(host) && !isWith(byName.get(name), byId.get(host)!))
  const misplaced = anchors.filter((anchor) => {
    const row = byId.get(anchor.id)
    return !row || !possibleFamilies(anchor, moves).includes(familyOf(row))
  })
  return [
    ...claims.flatMap(({ ledger }) => new Ledger(ledger.prefix, ledger.nodes).differences(rows)),
    ...lostGuests.map(
      ({ name, host }) =>
        `Lost write: ${name} is not under ${host}, or not hidden and shown with it`,
    ),
    ...misplaced.map(({ name }) => `Lost write: ${name} is not where its last move put it`),
  ]
}

/** A move can have been the last unless an acknowledged one began after it had ended. */
function possibleFamilies(anchor: Row, allMoves: AnchorMove[]): Family[] {
  const planting = { family: familyOf(anchor), startedAt: -1, acknowledgedAt: 0 }
  const moves = [planting, ...allMoves.filter(({ id }) => id === anchor.id)]
  const lastStart = moves
    .filter(({ acknowledgedAt }) => acknowledgedAt !== Infinity)
    .reduce((latest, { startedAt }) => Math.max(latest, startedAt), -1)
  return moves.filter((move) => move.acknowledgedAt >= lastStart).map(({ family }) => family)
}
