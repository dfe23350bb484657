import type { EntityMetadata, ObjectLiteral } from "typeorm"
import { fitToColumn, isUnset, type NodeRef } from "../mapping/keys"
import { requireColumns } from "../mapping/properties"
import { scopeOption } from "../mapping/scope-values"
import type { Column, TreeMapping } from "../mapping/tree-mapping"
import { toSought, type Values } from "../mapping/values"
import { invalidInput, show } from "../shared/checks"
import { chunks } from "../shared/collections"
import { ownLevel } from "../sql/relations"
import { and, list, raw, sql, tuple, type Sql } from "../sql/sql"
import { refuseIgnored, type FindNodesOptions } from "./options"
import { loadEntities } from "./query"
import type { Reader } from "./reader"

export interface FindByPathOptions<T> extends FindNodesOptions<T> {
  /** The property that each step of the path is a value of. Default `"name"`. */
  by?: string
  /** The node under which the path starts. Default: among the roots. */
  parent?: NodeRef<T>
}

// MySQL joins at most 61 tables.
const stepsPerStatement = 16

export function resolvePath(
  mapping: TreeMapping,
  metadata: EntityMetadata,
  path: readonly unknown[],
  by = "name",
): { column: Column; steps: Values } {
  if (!Array.isArray(path) || path.length === 0 || path.some(isUnset)) {
    throw invalidInput(`A path is a list of at least one value, not ${show(path)}.`)
  }
  const [column] = requireColumns(metadata, by, "by")
  const steps = path.map((step) => fitToColumn(mapping, column, toSought(mapping, column, step)))
  if (steps.includes(undefined)) throw invalidInput(`${show(path)} is no path of values for ${by}.`)
  return { column, steps }
}

export async function findByPath(
  reader: Reader,
  path: readonly unknown[],
  options: FindByPathOptions<ObjectLiteral>,
): Promise<ObjectLiteral | null> {
  const { mapping, table, alias } = reader
  const { withDeleted } = options
  refuseIgnored(options, { depth: [], minDepth: [0], keepAncestors: [false] })
  const { column, steps } = resolvePath(mapping, reader.metadata, path, options.by)
  const start = "parent" in options ? reader.keysOf([options.parent]) : undefined
  const scope = scopeOption(mapping, options.scope ?? {})
  const hierarchy = reader.hierarchy(options)
  const step = (index: number): Sql => raw(`ns_step_${index}`)

  const ends = (some: Values, parents: Values[] | undefined): Sql => {
    const joins = some.slice(1).map((_, index) => {
      return sql` JOIN ${table.name} ${step(index + 1)} ON ${table.joinsParent(step(index + 1), step(index))}`
    })
    const begins = parents
      ? hierarchy.childrenOf(step(0), hierarchy.anchorAt(parents))
      : hierarchy.isStored
        ? table.isChildOf(step(0), null, scope)
        : hierarchy.atLevels(step(0), ownLevel, scope)
    const matches = some.map((value, index) =>
      and(table.equals(step(index), [column], [value]), table.isLive(step(index), withDeleted)),
    )
    return sql`SELECT ${list(table.columns(step(some.length - 1), mapping.primary))}
      FROM ${table.name} ${step(0)}${list(joins, "")} WHERE ${and(begins, ...matches)}`
  }

  const missAfter = async (parents: Values[] | undefined): Promise<null> => {
    if (parents === start) await reader.confirm(parents ?? [], 0, withDeleted)
    else await reader.suspectDamage(parents!, withDeleted)
    return null
  }

  // A join can only follow the parent column.
  const stages = [...chunks(steps, hierarchy.isStored ? stepsPerStatement : 1)]
  let parents = start
  for (const some of stages.slice(0, -1)) {
    const records = await reader.records(ends(some, parents))
    if (records.length === 0) return missAfter(parents)
    parents = records.map((record) =>
      mapping.primary.map(({ databaseName }) => record[databaseName]),
    )
  }
  const where = sql`${tuple(table.columns(alias, mapping.primary))} IN (${ends(stages.at(-1)!, parents)})`
  const found = await loadEntities(reader, { where, options: { ...options, take: 1 } })
  return found[0] ?? missAfter(parents)
}
