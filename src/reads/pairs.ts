import type { ObjectLiteral } from "typeorm"
import { toNodeKey, type NodeKey } from "../mapping/keys"
import { idOf, type Values } from "../mapping/values"
import { isWithin } from "../sql/anchor"
import { storedValue } from "../sql/node-row"
import { keyNames } from "../sql/pair-parts"
import { and, list, raw, sql, tuple, type Sql } from "../sql/sql"
import { matchingKeys } from "./builders"
import {
  distanceOf,
  pageOf,
  refuseAfter,
  refuseIgnored,
  refuseScope,
  type AnyFindOptions,
} from "./options"
import { loadNodes } from "./query"
import type { Reader } from "./reader"
import { sortBySiblingOrder } from "./subtrees"

export type Direction = "ancestors" | "descendants"

/** A node's primary key, and how many levels it is from the node that the read was given. */
export interface NodeDistance {
  id: NodeKey
  distance: number
}

const joined = raw("ns_joined")
const distance = raw("ns_joined.ns_distance")

function pairsOf(
  reader: Reader,
  direction: Direction,
  keys: Values[],
  options: AnyFindOptions,
): Sql {
  if (options.where) refuseIgnored(options, { keepAncestors: [false] })
  if (direction === "descendants") refuseScope(options)
  const hierarchy = reader.hierarchy(options)
  const way = direction === "ancestors" ? "up" : "down"
  return hierarchy.pairs(way, hierarchy.anchorAt(keys), distanceOf(options).max)
}

function joinsPair({ mapping, table, alias }: Reader): Sql {
  return table.match(table.columns(alias, mapping.primary), keyNames(table, "key", joined))
}

/** One list for each key. `skip` and `take` apply to each list. */
export async function findGrouped(
  reader: Reader,
  direction: Direction,
  keys: Values[],
  { skip, take, fromEnd, ...options }: AnyFindOptions,
): Promise<ObjectLiteral[][]> {
  const { mapping, table } = reader
  const origins = keyNames(table, "origin", joined)
  let found = await loadNodes(reader, {
    where: isWithin(distance, distanceOf(options)),
    options: { ...options, siblingOrder: undefined },
    join: { table: pairsOf(reader, direction, keys, options), on: joinsPair(reader) },
    extras: Object.fromEntries(origins.map((origin, index) => [`ns_origin_${index}`, origin])),
    isByBounds: true,
  })
  if (options.siblingOrder && direction === "descendants")
    found = await sortBySiblingOrder(reader, keys, options, found)
  const groups = new Map<string, Set<ObjectLiteral>>()
  for (const { entity, records } of found) {
    for (const record of records!) {
      const id = idOf(
        mapping.primary.map((column, i) => storedValue(mapping, column, record[`ns_origin_${i}`])),
      )
      groups.set(id, (groups.get(id) ?? new Set<ObjectLiteral>()).add(entity))
    }
  }
  const storedKeys = keys.every((key) => groups.has(idOf(key)))
    ? keys
    : (await reader.requireRowsAfter(keys, found.length, options.withDeleted)).map(({ key }) => key)
  return storedKeys.map((key) =>
    pageOf([...(groups.get(idOf(key)) ?? [])], { skip, take, fromEnd }),
  )
}

export async function findIds(
  reader: Reader,
  direction: Direction,
  keys: Values[],
  options: AnyFindOptions,
): Promise<NodeDistance[]> {
  const { manager, metadata, mapping, table, alias } = reader
  refuseAfter(options)
  refuseIgnored(options, { skip: [0], take: [], order: [], siblingOrder: [] })
  const key = table.columns(alias, mapping.primary)
  const isFiltered = options.where !== undefined || metadata !== mapping.metadata
  const condition = and(
    isWithin(distance, distanceOf(options)),
    table.isLive(alias, options.withDeleted),
    isFiltered && sql`${tuple(key)} IN (${matchingKeys(manager, metadata, options)})`,
  )
  const select = sql`SELECT ${list(key)}, ${distance} FROM ${table.name} ${alias}
    JOIN ${pairsOf(reader, direction, keys, options)} ${joined} ON ${joinsPair(reader)}
    WHERE ${condition} ORDER BY ${table.left(alias)}`
  const records = await reader.records(select)
  await reader.confirm(keys, records.length, options.withDeleted)
  return records.map((record) => ({
    id: toNodeKey(
      mapping,
      mapping.primary.map(({ databaseName }) => record[databaseName]),
    ),
    distance: Number(record.ns_distance),
  }))
}
