// A visible row under a hidden one is bridged: reads show it under its nearest visible ancestor.
import type { ObjectLiteral } from "typeorm"
import { idOf, type Values } from "../../mapping/values"
import { chunks } from "../../shared/collections"
import type { ParentJoin } from "../../sql/hierarchy"
import { storedValue } from "../../sql/node-row"
import { keyNames, parentInRecord } from "../../sql/pair-parts"
import { keysPerStatement, type Select } from "../../sql/row-reader"
import { and, raw, sql, type Sql } from "../../sql/sql"
import type { TreeTable } from "../../sql/tree-table"
import { hasHiddenParent, shownParents } from "./bridges"

const joined = raw("ns_joined")

function bridgedAmong(table: TreeTable, alias: Sql, condition: Sql): Sql {
  const isBridged = and(condition, table.isLive(alias), hasHiddenParent(table, alias))
  return shownParents(table, () => isBridged, alias)
}

/** What to left-join as `ns_joined` to the rows that meet a condition, and their shown parent. */
export function joinShownParents(table: TreeTable, alias: Sql, condition: Sql): ParentJoin {
  const { mapping } = table
  const origin = keyNames(table, "origin", joined)
  const stored = table.columns(alias, mapping.parent)
  return {
    table: bridgedAmong(table, alias, condition),
    on: table.match(table.columns(alias, mapping.primary), origin),
    parent: keyNames(table, "parent", joined).map(
      (shown, index) => sql`CASE WHEN ${origin[0]} IS NULL THEN ${stored[index]} ELSE ${shown} END`,
    ),
  }
}

/** For those of the nodes that are bridged, by the id of the key: the shown parent, or null. */
export async function readShownParents(
  table: TreeTable,
  records: Select,
  keys: readonly Values[],
): Promise<Map<string, Values | null>> {
  const { mapping } = table
  const row = raw("ns_row")
  const shown = new Map<string, Values | null>()
  for (const some of chunks(keys, keysPerStatement)) {
    const bridged = bridgedAmong(table, row, table.isIn(row, mapping.primary, some))
    for (const record of await records(sql`SELECT * FROM ${bridged} ns_bridged`)) {
      const key = mapping.primary.map((column, index) =>
        storedValue(mapping, column, record[`ns_origin_${index}`]),
      )
      shown.set(idOf(key), parentInRecord(table, record))
    }
  }
  return shown
}

/** The ids of the parent that a nested read listed a bridged entity under, and of its own. */
export const listedParents = new WeakMap<ObjectLiteral, { shown: string; stored: string }>()

/** The id of what a read put into an entity's `parent`, which may stand for a hidden one. */
export const givenParents = new WeakMap<ObjectLiteral, string>()
