import {
  InstanceChecker,
  type EntityMetadata,
  type ObjectLiteral,
  type SelectQueryBuilder,
} from "typeorm"
import { isRecord } from "../shared/checks"
import { bindTo } from "../sql/named-parameters"
import { or, sql, type Sql } from "../sql/sql"
import type { AnyFindOptions } from "./options"

// With `keepAncestors`, `where` no longer picks the nodes. But as in `find`, its parts about a
// to-many relation still pick which of the joined rows are loaded.

export const keptAncestors = Symbol("kept ancestors")

export interface KeptAncestors {
  where: AnyFindOptions["where"]
  /** Whether `where` matches the node. */
  isMatch: Sql
  /** Whether a row, by its alias, is one of those that some conditions match. */
  isAmong(alias: string, metadata: EntityMetadata, where: ObjectLiteral[]): Sql
}

/** The conditions that the alternatives of `where` have for the rows at the end of a path. */
export function partsAt(where: unknown, path: string): ObjectLiteral[] {
  const isCondition = (value: unknown): value is ObjectLiteral =>
    isRecord(value) && !InstanceChecker.isFindOperator(value)
  const inside = (values: unknown[]): ObjectLiteral[] => values.flat().filter(isCondition)
  return path
    .split(".")
    .reduce((parts, name) => inside(parts.map((part) => part[name])), inside([where]))
}

/** `applyOptions` gives the builder its find options, `where` included. */
export function filterRelationsOnly(
  builder: SelectQueryBuilder<ObjectLiteral>,
  { where, isMatch, isAmong }: KeptAncestors,
  applyOptions: () => void,
): void {
  const { expressionMap } = builder
  const earlier = expressionMap.wheres.splice(0)
  applyOptions()
  if (expressionMap.wheres.length > 0) {
    builder.orWhere(bindTo(builder, sql`NOT (${isMatch})`))
    expressionMap.wheres = [
      { type: "and", condition: { operator: "brackets", condition: expressionMap.wheres } },
    ]
  }
  expressionMap.wheres.unshift(...earlier)
  // An ancestor that does not match stays, with those related rows that meet their own conditions.
  const paths = new Map([[builder.alias, ""]])
  for (const join of expressionMap.joinAttributes) {
    const { relation, parentAlias, alias } = join
    if (!relation) continue
    const path = paths.get(parentAlias!) + relation.propertyPath
    paths.set(alias.name, `${path}.`)
    const parts = relation.isOneToMany || relation.isManyToMany ? partsAt(where, path) : []
    if (parts.length === 0 || !join.isSelected) continue
    const isLoaded = bindTo(
      builder,
      or([isMatch, isAmong(alias.name, relation.inverseEntityMetadata, parts)]),
    )
    join.condition = join.condition ? `(${join.condition}) AND ${isLoaded}` : isLoaded
  }
}
