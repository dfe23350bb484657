import { Brackets, type ObjectLiteral, type QueryBuilder } from "typeorm"
import type { NodeRef } from "../mapping/keys"
import { scopeOption, type Scope } from "../mapping/scope-values"
import { checkChoice } from "../shared/checks"
import { toArray } from "../shared/collections"
import { anchorAt, type Anchor } from "../sql/anchor"
import { toNamed } from "../sql/named-parameters"
import { ownLevel } from "../sql/relations"
import { and, raw, sql, type Sql } from "../sql/sql"
import { distanceOf, type DistanceOptions } from "./options"
import type { Reader } from "./reader"

type Nodes<T> = NodeRef<T> | readonly NodeRef<T>[]
type Visibility = { withDeleted?: boolean }

/**
 * Conditions for `where`, `andWhere` and `orWhere` of any query builder. `alias` names the tree's
 * table in that query. Each has parameters of its own, so one query can hold several.
 * A node that does not exist matches no rows.
 */
export interface TreeConditions<T> {
  /** Includes the nodes themselves unless `includeSelf` is false. */
  descendantsOf(alias: string, nodes: Nodes<T>, options?: DistanceOptions): Brackets
  /** Includes the nodes themselves unless `includeSelf` is false. */
  ancestorsOf(alias: string, nodes: Nodes<T>, options?: DistanceOptions): Brackets
  childrenOf(alias: string, nodes: Nodes<T>, options?: Visibility): Brackets
  parentOf(alias: string, nodes: Nodes<T>, options?: Visibility): Brackets
  siblingsOf(
    alias: string,
    node: NodeRef<T>,
    options?: Visibility & { side?: "before" | "after"; includeSelf?: boolean },
  ): Brackets
  leaves(alias: string, options?: Visibility): Brackets
  roots(alias: string, options?: { scope?: Scope; withDeleted?: boolean }): Brackets
}

const aliasMark = "\u0001"

type Nested = QueryBuilder<ObjectLiteral>

/** The builder that some brackets are a part of. A subquery has a main alias of its own. */
function outermost(builder: Nested): Nested {
  const outer: Nested | undefined = Reflect.get(builder, "parentQueryBuilder")
  const { mainAlias } = builder.expressionMap
  return mainAlias && outer?.expressionMap.mainAlias === mainAlias ? outermost(outer) : builder
}

export function conditionsFor<T>(reader: Reader): TreeConditions<T> {
  const { mapping, table } = reader
  // Nothing could repair the tree for someone else's query, so it gets the rows that are numbered.
  const anchor = (nodes: unknown, { withDeleted }: Visibility): Anchor =>
    anchorAt(table, reader.keysOf(toArray(nodes)), withDeleted, false)
  const on = (alias: string, condition: (alias: Sql) => Sql): Brackets => {
    const [text, parameters] = toNamed(condition(raw(aliasMark)))
    return new Brackets((brackets) => {
      const inner = brackets.where(text, parameters) as unknown as Nested
      const outer = outermost(inner).expressionMap
      // An UPDATE or DELETE drops its alias, and `update()` may be called after `where()`.
      const get = (): string => {
        const { queryType, mainAlias } = outer
        const isDropped =
          queryType !== "select" &&
          mainAlias?.hasMetadata &&
          mainAlias.metadata.tablePath === mapping.metadata.tablePath
        return text.replaceAll(aliasMark, () =>
          (isDropped ? table.name : table.quote(alias)).toText(String),
        )
      }
      Object.defineProperty(inner.expressionMap.wheres[0], "condition", { get })
    })
  }
  // False instead of NULL, so that it can be negated. The first copy is the one that uses indexes.
  const definite = (alias: string, condition: (alias: Sql) => Sql): Brackets =>
    on(alias, (rows) => sql`${condition(rows)} AND (${condition(rows)}) IS TRUE`)
  // Keeps out the empty side of an outer join.
  const isRow = (alias: Sql): Sql => sql`${table.column(alias, mapping.primary[0])} IS NOT NULL`
  return {
    descendantsOf: (alias, nodes, options = {}) =>
      (toArray(nodes).length === 1 ? definite : on)(alias, (rows) =>
        reader.hierarchy(options).descendantsOf(rows, anchor(nodes, options), distanceOf(options)),
      ),
    ancestorsOf: (alias, nodes, options = {}) =>
      on(alias, (rows) =>
        reader.hierarchy(options).ancestorsOf(rows, anchor(nodes, options), distanceOf(options)),
      ),
    childrenOf: (alias, nodes, options = {}) =>
      definite(alias, (rows) => reader.hierarchy(options).childrenOf(rows, anchor(nodes, options))),
    parentOf: (alias, nodes, options = {}) =>
      definite(alias, (rows) => reader.hierarchy(options).parentOf(rows, anchor(nodes, options))),
    siblingsOf(alias, node, options = {}) {
      checkChoice("side", options.side, ["before", "after"])
      return definite(alias, (rows) =>
        reader.hierarchy(options).siblingsOf(rows, anchor([node], options), options),
      )
    },
    leaves: (alias, options = {}) =>
      on(alias, (rows) => and(isRow(rows), reader.hierarchy(options).isLeaf(rows))),
    roots: (alias, { scope = {}, withDeleted } = {}) =>
      on(alias, (rows) =>
        and(
          isRow(rows),
          reader.hierarchy({ withDeleted }).atLevels(rows, ownLevel, scopeOption(mapping, scope)),
        ),
      ),
  }
}
