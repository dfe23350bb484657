import type { ObjectLiteral } from "typeorm"
import type { Column, TreeMapping } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import {
  anchorAt,
  countsLevels,
  isLimited,
  isWithin,
  valueAt,
  type Anchor,
  type Distance,
} from "./anchor"
import { inLineOfRange } from "./pair-parts"
import { ancestorPairs, descendantPairs } from "./pairs"
import { atStoredLevels, comparedWith, follows, isPaired, type Side } from "./relations"
import type { Select } from "./row-reader"
import { and, or, raw, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

/** What to left-join as `ns_joined` to some rows, and the parent that each then has. */
export interface ParentJoin {
  table: Sql
  on: Sql
  parent: Sql[]
}

/** What "parent", "child" and "level" mean to a read. By default, what the columns say. */
export class Hierarchy {
  /** Whether a query may go by the parent and depth columns themselves. */
  readonly isStored: boolean = true

  constructor(
    protected readonly table: TreeTable,
    private readonly withDeleted = false,
  ) {}

  anchorAt(keys: readonly Values[], isStrict?: boolean): Anchor {
    return anchorAt(this.table, keys, this.withDeleted, isStrict)
  }

  /** The column that holds each row's level, if there is one. */
  get depth(): Column | undefined {
    return this.isStored ? this.table.mapping.depth : undefined
  }

  /** A derived table of each anchor (origin), each row above or below it (key), and their distance. */
  pairs(direction: "up" | "down", anchor: Anchor, maxDistance?: number, needsDistance = true): Sql {
    const pairs = direction === "up" ? ancestorPairs : descendantPairs
    return pairs(this.table, anchor, maxDistance, needsDistance)
  }

  /** The level of a single anchor, counted like the depth column. */
  levelOf(anchor: Anchor): Sql {
    return this.depth
      ? valueAt(this.table, anchor, this.depth)
      : this.countLevels(anchor, raw("MAX(ns_distance)"))
  }

  protected countLevels(anchor: Anchor, highest: Sql): Sql {
    const { dialect, mapping } = this.table
    return sql`(SELECT ${highest} + ${dialect.integer(mapping.rootDepth)}
      FROM ${this.pairs("up", anchor)} ns_pairs)`
  }

  ancestorsOf(alias: Sql, anchor: Anchor, distance: Distance): Sql {
    const pairs = this.pairs("up", anchor, distance.max, countsLevels(distance))
    return isPaired(this.table, alias, pairs, distance)
  }

  /** `mayScan` is for a read that takes no locks and does not negate the condition. */
  descendantsOf(alias: Sql, anchor: Anchor, distance: Distance, mayScan = false): Sql {
    const { table, depth } = this
    const { line, left, right } = table.mapping
    const needsDepth = countsLevels(distance)
    // Planners misjudge a join of ranges, but scan a few named ones well.
    if (anchor.few && !(needsDepth && !depth)) {
      const ranges = anchor.few.map((each) => sql`(${this.descendantsOf(alias, each, distance)})`)
      return and(or(ranges), anchor.parts?.isSound)
    }
    if (!anchor.isSingle || (needsDepth && !depth))
      return isPaired(table, alias, this.pairs("down", anchor, distance.max, needsDepth), distance)
    const own = (column: Column): Sql => valueAt(table, anchor, column)
    return and(
      mayScan ? inLineOfRange(table, alias, own) : table.same(alias, line, own),
      sql`${table.left(alias)} ${raw(distance.min > 0 ? ">" : ">=")} ${own(left)}`,
      sql`${table.left(alias)} < ${own(right)}`,
      needsDepth && isWithin(sql`${table.column(alias, depth!)} - ${own(depth!)}`, distance),
      anchor.parts?.isSound,
    )
  }

  /** The rows of a scope whose level, counted from 0 at the roots, is within the distance. */
  atLevels(alias: Sql, distance: Distance, scope: Values): Sql {
    const { table } = this
    return and(
      table.inScope(alias, scope),
      isLimited(distance) && atStoredLevels(table, alias, distance),
    )
  }

  /** For a row on a node's path, whether it is the root. `isOnPath` holds for all rows of that. */
  startsPath(alias: Sql, _isOnPath: (alias: Sql) => Sql): Sql {
    return this.table.isRoot(alias)
  }

  childrenOf(alias: Sql, anchor: Anchor): Sql {
    const { table } = this
    const { parent, link, scope } = table.mapping
    return and(
      follows(table, alias, anchor, parent, link),
      // Redundant, but the index on the parent has the scope before the left bound.
      anchor.isSingle && table.same(alias, scope, (column) => valueAt(table, anchor, column)),
    )
  }

  parentOf(alias: Sql, anchor: Anchor): Sql {
    const { table } = this
    return follows(table, alias, anchor, table.mapping.link, table.mapping.parent)
  }

  siblingsOf(
    alias: Sql,
    anchor: Anchor,
    { side, includeSelf }: { side?: Side; includeSelf?: boolean },
  ): Sql {
    const { table } = this
    const { scope, left } = table.mapping
    const own = (column: Column): Sql => valueAt(table, anchor, column)
    const sameParent = this.hasSameParent(alias, anchor)
    if (!side && includeSelf) {
      return and(sameParent, table.same(alias, scope, own), sql`${own(left)} IS NOT NULL`)
    }
    const strict = side === "before" ? "<" : side === "after" ? ">" : "<>"
    return and(sameParent, comparedWith(table, alias, anchor, includeSelf ? `${strict}=` : strict))
  }

  protected hasSameParent(alias: Sql, anchor: Anchor): Sql {
    const { table } = this
    return table.same(alias, table.mapping.parent, (column) => valueAt(table, anchor, column))
  }

  /** `isSought` is for a few rows, for which a planner would still collect the parents of all. */
  isLeaf(alias: Sql, isSought = false): Sql {
    const { table } = this
    const { parent, link } = table.mapping
    const child = raw("ns_child")
    const children = sql`FROM ${table.name} ${child} WHERE`
    const counts = this.countsAsChild(child)
    const isChild = and(table.joinsParent(child, alias), counts)
    if (!isSought) return sql`NOT EXISTS (SELECT 1 ${children} ${isChild})`
    const probe =
      parent.length === 1 &&
      table.dialect.probeIndex?.(table.column(child, parent[0]), table.column(alias, link[0]))
    // Of IS NULL, PostgreSQL would expect so few rows that it tests and sorts them all.
    return sql`(SELECT TRUE ${children} ${probe ? and(counts, probe) : sql`${isChild} LIMIT 1`}) IS NOT TRUE`
  }

  protected countsAsChild(alias: Sql): Sql {
    return this.table.isLive(alias, this.withDeleted)
  }

  // Only a hierarchy that is not stored has the methods below.

  /** Gives the rows that meet a condition their parents. */
  joinParents?(alias: Sql, condition: Sql): ParentJoin
  /** For those of the nodes that have another parent than they store: that one, by the id of the key. */
  readParents?(select: Select, keys: readonly Values[]): Promise<Map<string, Values | null>>
  /** A read has put an entity into the `children` of such a parent. These are ids. */
  noteListed?(entity: ObjectLiteral, parent: string, stored: string): void
  /** A read has set an entity's `parent` to the one with this id. */
  noteParent?(entity: ObjectLiteral, parent: string): void
}

/** What a tree's reads see instead, unless they include soft-deleted rows. */
export const hierarchies = new WeakMap<TreeMapping, (table: TreeTable) => Hierarchy>()

export function hierarchyOf(table: TreeTable, withDeleted?: boolean): Hierarchy {
  const create = withDeleted ? undefined : hierarchies.get(table.mapping)
  return create ? create(table) : new Hierarchy(table, withDeleted)
}
