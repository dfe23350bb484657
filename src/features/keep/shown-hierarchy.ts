import type { ObjectLiteral } from "typeorm"
import type { Column } from "../../mapping/tree-mapping"
import type { Values } from "../../mapping/values"
import { isLimited, valueAt, type Anchor, type Distance } from "../../sql/anchor"
import { Hierarchy, type ParentJoin } from "../../sql/hierarchy"
import { isAround, keyNames } from "../../sql/pair-parts"
import { isPaired, ownLevel } from "../../sql/relations"
import type { Select } from "../../sql/row-reader"
import { and, or, raw, sql, type Sql } from "../../sql/sql"
import type { TreeTable } from "../../sql/tree-table"
import { bridgedPairs, shownParents } from "./bridges"
import { givenParents, joinShownParents, listedParents, readShownParents } from "./shown-parents"

const oneLevel: Distance = { min: 1, max: 1 }

/** The tree as reads show it: the children of a hidden row stand in its place. */
export class ShownHierarchy extends Hierarchy {
  override readonly isStored = false

  override pairs(
    direction: "up" | "down",
    anchor: Anchor,
    maxDistance?: number,
    needsDistance = true,
  ): Sql {
    if (!needsDistance) return super.pairs(direction, anchor, maxDistance, false)
    return bridgedPairs(this.table, direction, anchor.where, maxDistance)
  }

  override levelOf(anchor: Anchor): Sql {
    return this.countLevels(anchor, raw("MAX(ns_next) - 1"))
  }

  override atLevels(alias: Sql, distance: Distance, scope: Values): Sql {
    const { table } = this
    if (!isLimited(distance)) return super.atLevels(alias, distance, scope)
    const isRoot = (row: Sql): Sql => table.isChildOf(row, null, scope)
    return isPaired(table, alias, bridgedPairs(table, "down", isRoot, distance.max), distance)
  }

  override startsPath(alias: Sql, isOnPath: (alias: Sql) => Sql): Sql {
    const { table } = this
    const above = raw("ns_ancestor")
    return sql`${table.left(alias)} = (SELECT MIN(${table.left(above)}) FROM ${table.name} ${above}
      WHERE ${isOnPath(above)} AND ${table.isLive(above)})`
  }

  override childrenOf(alias: Sql, anchor: Anchor): Sql {
    return this.descendantsOf(alias, anchor, oneLevel)
  }

  override parentOf(alias: Sql, anchor: Anchor): Sql {
    return this.ancestorsOf(alias, anchor, oneLevel)
  }

  protected override hasSameParent(alias: Sql, anchor: Anchor): Sql {
    const { table } = this
    const { parent, scope } = table.mapping
    const shown = (column: Column): Sql =>
      sql`(SELECT ${keyNames(table, "parent")[parent.indexOf(column)]}
        FROM ${shownParents(table, anchor.where)} ns_shown)`
    const isChild = (row: Sql): Sql =>
      and(
        table.same(row, parent, shown),
        table.same(row, scope, (column) => valueAt(table, anchor, column)),
      )
    return isPaired(
      table,
      alias,
      bridgedPairs(table, "down", isChild, 0, raw("ns_member")),
      ownLevel,
    )
  }

  protected override countsAsChild(alias: Sql): Sql {
    return showsAnything(this.table, alias)
  }

  override joinParents(alias: Sql, condition: Sql): ParentJoin {
    return joinShownParents(this.table, alias, condition)
  }

  override readParents(
    select: Select,
    keys: readonly Values[],
  ): Promise<Map<string, Values | null>> {
    return readShownParents(this.table, select, keys)
  }

  override noteListed(entity: ObjectLiteral, shown: string, stored: string): void {
    listedParents.set(entity, { shown, stored })
  }

  override noteParent(entity: ObjectLiteral, parent: string): void {
    givenParents.set(entity, parent)
  }
}

/**
 * Whether a row, or one below it, is visible. The bounds tell, but planners seek them poorly for
 * each row of a list. So the parent column is asked first, for a few levels.
 */
function showsAnything(table: TreeTable, alias: Sql, levels = 3): Sql {
  const below = raw(`ns_inner_${levels}`)
  const exists = (condition: Sql): Sql =>
    sql`EXISTS (SELECT 1 FROM ${table.name} ${below} WHERE ${condition})`
  const isChild = table.joinsParent(below, alias)
  return or([
    table.isLive(alias),
    levels > 0
      ? exists(and(isChild, showsAnything(table, below, levels - 1)))
      : and(exists(isChild), exists(and(isAround(table, alias, below), table.isLive(below)))),
  ])
}
