import type { ObjectLiteral } from "typeorm"
import type { Column } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { checkChoice, invalidInput, show } from "../shared/checks"
import { anchorAt } from "../sql/anchor"
import { comparedWith, type Side } from "../sql/relations"
import type { Sql } from "../sql/sql"
import { refuseIgnored, type AnyFindOptions, type FindSiblingsOptions } from "./options"
import { loadPage } from "./paging"
import { loadEntities, type Listing, type NodeQuery } from "./query"
import type { Reader } from "./reader"

/** Builds the query for the nodes that stand in some relation to the given ones. */
export type Relative<Query = NodeQuery, Options = AnyFindOptions> = (
  reader: Reader,
  keys: Values[],
  options: Options,
) => Query

const oneLevel = { depth: [1], minDepth: [0, 1], includeSelf: [false] }
const noLevels = { depth: [], minDepth: [0] }

/** The columns of the parent in which all rows of a family agree. */
function commonParent(reader: Reader, options: AnyFindOptions): Column[] {
  return reader.hierarchy(options).isStored ? reader.mapping.parent : []
}

export const parentQuery: Relative = (reader, keys, options) => {
  refuseIgnored(options, { ...oneLevel, keepAncestors: [false] })
  const hierarchy = reader.hierarchy(options)
  return { where: hierarchy.parentOf(reader.alias, hierarchy.anchorAt(keys)), options }
}

export const childrenQuery: Relative<Listing> = (reader, keys, options) => {
  refuseIgnored(options, oneLevel)
  const { mapping, alias } = reader
  const hierarchy = reader.hierarchy(options)
  const holds = (row: Sql): Sql => hierarchy.childrenOf(row, hierarchy.anchorAt(keys))
  const constants = { given: commonParent(reader, options), shared: mapping.line }
  return { where: holds(alias), options, holds, constants }
}

export const siblingsQuery: Relative<Listing, FindSiblingsOptions<ObjectLiteral>> = (
  reader,
  keys,
  options,
) => {
  const { mapping, alias } = reader
  refuseIgnored(options, noLevels)
  checkChoice("side", options.side, ["before", "after"])
  const hierarchy = reader.hierarchy(options)
  const anchor = hierarchy.anchorAt(keys)
  return {
    where: hierarchy.siblingsOf(alias, anchor, options),
    options,
    holds: (row) => hierarchy.siblingsOf(row, anchor, { includeSelf: true }),
    // Roots may have a line each.
    constants: { shared: [...commonParent(reader, options), ...mapping.scope] },
  }
}

export function childQuery(index: number): Relative {
  if (!Number.isSafeInteger(index))
    throw invalidInput(`index must be a whole number, not ${show(index)}.`)
  const fromEnd = index < 0
  return (reader, keys, options) => {
    refuseIgnored(options, { skip: [0], fromEnd: [fromEnd] })
    return childrenQuery(reader, keys, { ...options, fromEnd, skip: fromEnd ? -index - 1 : index })
  }
}

/** The siblings on one side, nearest first. */
export function nearestSiblingsQuery(side: Side): Relative {
  return (reader, keys, options) => ({
    ...siblingsQuery(reader, keys, { ...options, side }),
    isReversed: side === "before",
  })
}

/** All nodes of the scope on one side in tree order, nearest first. */
export function treeOrderQuery(side: Side): Relative {
  return ({ table, alias }, keys, options) => {
    refuseIgnored(options, { ...noLevels, includeSelf: [false], keepAncestors: [false] })
    const anchor = anchorAt(table, keys, options.withDeleted)
    return {
      where: comparedWith(table, alias, anchor, side === "before" ? "<" : ">"),
      options,
      isReversed: side === "before",
    }
  }
}

export function findRelatives<Options extends AnyFindOptions>(
  reader: Reader,
  node: unknown,
  relative: Relative<Listing, Options>,
  options: Options,
): Promise<ObjectLiteral[]> {
  const keys = reader.keysOf([node])
  return loadPage(reader, keys, relative(reader, keys, options), loadEntities)
}

export async function findRelative(
  reader: Reader,
  node: unknown,
  relative: Relative,
  options: AnyFindOptions,
): Promise<ObjectLiteral | null> {
  const keys = reader.keysOf([node])
  const found = await loadEntities(reader, relative(reader, keys, { ...options, take: 1 }))
  await reader.confirm(keys, found.length, options.withDeleted)
  return found[0] ?? null
}
