import type { ObjectLiteral } from "typeorm"
import type { Values } from "../mapping/values"
import { measures } from "../sql/measures"
import { raw, sql, type Sql } from "../sql/sql"
import type { AnyFindOptions } from "./options"
import type { Reader } from "./reader"
import { regionQuery, visibleIn, type Start } from "./regions"
import { loadListing } from "./subtrees"

/** A row of a flat listing. */
export interface FlatNode<T> {
  node: T
  /** Counted like the depth column: a root is at `rootDepth`. */
  level: number
  isLeaf: boolean
  /** All below the node, whatever `where` and `depth` leave in the listing. */
  descendantCount: number
}

const joined = raw("ns_joined")

function levelOf(reader: Reader, keys: Values[], withDeleted?: boolean): Sql {
  const hierarchy = reader.hierarchy({ withDeleted })
  return hierarchy.levelOf(hierarchy.anchorAt(keys))
}

export async function getLevel(
  reader: Reader,
  keys: Values[],
  { withDeleted }: AnyFindOptions,
): Promise<number> {
  const [{ ns_level }] = await reader.records(
    sql`SELECT ${levelOf(reader, keys, withDeleted)} AS ns_level`,
  )
  await reader.confirm(keys, ns_level === null ? 0 : 1, withDeleted)
  return Number(ns_level)
}

export async function getHeight(
  reader: Reader,
  keys: Values[],
  options: AnyFindOptions,
): Promise<number> {
  const { table, alias } = reader
  const visible = visibleIn(reader, keys, options)
  const column = reader.hierarchy(options).depth
  const depth = column && table.column(alias, column)
  const [{ ns_height }] = await reader.records(
    depth
      ? sql`SELECT MAX(${depth}) - MIN(${depth}) AS ns_height FROM ${table.name} ${alias} WHERE ${visible(alias)}`
      : sql`SELECT MAX(ns_level) AS ns_height FROM ${measures(table, visible)} ${joined}`,
  )
  await reader.confirm(keys, ns_height === null ? 0 : 1, options.withDeleted)
  return Number(ns_height)
}

export async function findFlat(
  reader: Reader,
  start: Start,
  options: AnyFindOptions,
): Promise<FlatNode<ObjectLiteral>[]> {
  const { mapping, table, alias } = reader
  const topLevel = start
    ? levelOf(reader, start, options.withDeleted)
    : table.dialect.integer(mapping.rootDepth)
  const found = await loadListing(reader, start, {
    ...regionQuery(reader, start, options),
    join: {
      table: measures(table, visibleIn(reader, start, options)),
      on: table.match(
        table.columns(alias, mapping.primary),
        table.columns(joined, mapping.primary),
      ),
    },
    extras: {
      ns_level: sql`${joined}.ns_level + ${topLevel}`,
      ns_descendants: sql`${joined}.ns_descendants`,
    },
  })
  return found.map(({ entity, record }) => {
    const descendantCount = Number(record.ns_descendants)
    return {
      node: entity,
      level: Number(record.ns_level),
      isLeaf: descendantCount === 0,
      descendantCount,
    }
  })
}
