import { keyIfSet } from "../mapping/keys"
import { idOf } from "../mapping/values"
import type { FlushKind } from "../transactions/attempt"
import { placeParked } from "./insert/parked-rows"
import { applyReparentings } from "./move/reparenting"
import type { Pending, Ranking } from "./pending"
import { checkRestoredParents, hideSubtrees, restoreSubtrees } from "./remove/soft-deletion"
import type { Writer } from "./writer"

/** Brings bounds, depths and hidden subtrees in line with what the callers' statements wrote. */
export async function applyPending(
  writer: Writer,
  pending: Pending,
  kind: FlushKind,
): Promise<void> {
  // Holes are plain numbers, which any other step would shift.
  for (const holes of await writer.read.groupByLine(pending.holes, ({ line }) => line))
    await writer.numbering.giveBack(writer, holes[0].line, holes)
  await restoreSubtrees(writer, pending)
  if (pending.hasPlacements) {
    const rank = rankingOf(writer)
    await placeParked(writer, pending, rank)
    await applyReparentings(writer, pending, rank, kind)
  }
  await hideSubtrees(writer, pending)
  await checkRestoredParents(writer, pending)
}

/** TypeORM writes the rows of a save class by class, but siblings follow the order given. */
function rankingOf({ mapping, savedEntities }: Writer): Ranking {
  const ranks = new Map<string, number>()
  savedEntities.forEach((entity, index) => {
    const key = keyIfSet(mapping, entity)
    if (key) ranks.set(idOf(key), index)
  })
  return (key, ticket) => ranks.get(idOf(key)) ?? savedEntities.length + ticket
}
