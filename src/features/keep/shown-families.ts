import { idOf } from "../../mapping/values"
import { isVisible, type NodeRow } from "../../sql/node-row"
import { and, sql } from "../../sql/sql"
import type { Families } from "../../writes/families"
import { findBridged } from "./bridged-entities"
import { placeBetween, readShownFamily, shownFamilyOf } from "./family-members"
import { reorderAsShown } from "./reorder"

export const shownFamilies: Families = {
  familyOf: shownFamilyOf,

  async findMember(writer, read, family, filter) {
    return (await readShownFamily(writer, family, { filter, read })).find(isVisible)
  },

  async placeAt(writer, family, index, moving) {
    const others = (await readShownFamily(writer, family, { moving })).filter(
      (row) => isVisible(row) && idOf(row.key) !== idOf(moving?.key ?? null),
    )
    const at = index < 0 ? others.length + 1 + index : index
    if (at < 0 || at > others.length) return undefined
    return placeBetween(writer, family, [others[at - 1], others[at]])
  },

  async stepsAway(writer, family, row, steps) {
    const isOwn = ({ key }: NodeRow): boolean => idOf(key) === idOf(row.key)
    const members = await readShownFamily(writer, family, { moving: row })
    const shown = members.filter((member) => isVisible(member) || isOwn(member))
    const from = shown.findIndex(isOwn)
    const others = shown.toSpliced(from, 1)
    const to = Math.min(Math.max(from + steps, 0), others.length)
    return to === from ? undefined : placeBetween(writer, family, [others[to - 1], others[to]], row)
  },

  placeBetween,
  reorder: reorderAsShown,

  passedOver: ({ table, read }, condition) =>
    read.where(
      and(condition, sql`NOT (${table.isLive(undefined)})`),
      sql`ORDER BY ${table.siblingOrder(undefined, [])}`,
    ),

  findShownParents: findBridged,
}
