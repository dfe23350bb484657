import { idOf } from "../mapping/values"
import { checkChoice } from "../shared/checks"
import { toArray, uniqueBy } from "../shared/collections"
import { anchorAt } from "../sql/anchor"
import { encloses } from "../sql/node-row"
import type { ScannedRow } from "../sql/scan"
import { sql } from "../sql/sql"
import type { Reader } from "./reader"

export interface PredicateOptions {
  /** Whether the test must hold for all nodes of a list, the default, or for any. */
  match?: "all" | "any"
  /** Lets a node count as its own ancestor, descendant or sibling. */
  includeSelf?: boolean
  withDeleted?: boolean
}

type Relationship = (node: ScannedRow, other: ScannedRow) => boolean

const contains: Relationship = (node, other) =>
  node.lineId === other.lineId && encloses(node, other)

const relationships = {
  child: (node, other) => idOf(node.parent) === idOf(other.link),
  sibling: (node, other) =>
    node.scopeId === other.scopeId && idOf(node.parent) === idOf(other.parent),
  ancestor: contains,
  descendant: (node, other) => contains(other, node),
} satisfies Record<string, Relationship>

export async function areRelated(
  reader: Reader,
  relationship: keyof typeof relationships,
  node: unknown,
  others: unknown,
  options: PredicateOptions,
): Promise<boolean> {
  const keys = reader.keysOf([node, ...toArray(others)])
  const [row, ...otherRows] = await (relationship === "child" || relationship === "sibling"
    ? reader.requireParents(keys, options.withDeleted)
    : reader.requireRows(keys, options.withDeleted))
  const holds = (other: ScannedRow): boolean =>
    (other !== row || options.includeSelf === true) && relationships[relationship](row, other)
  return combine(otherRows.map(holds), options)
}

export async function areRoots(
  reader: Reader,
  nodes: unknown,
  options: PredicateOptions,
): Promise<boolean> {
  const rows = await reader.requireParents(reader.keysOf(toArray(nodes)), options.withDeleted)
  return combine(
    rows.map(({ parent }) => parent === null),
    options,
  )
}

export async function areLeaves(
  reader: Reader,
  nodes: unknown,
  options: PredicateOptions,
): Promise<boolean> {
  const { table, alias } = reader
  const { withDeleted } = options
  const keys = uniqueBy(reader.keysOf(toArray(nodes)), idOf)
  const select = sql`SELECT ${reader.hierarchy(options).isLeaf(alias)} AS ns_is_leaf
    FROM ${table.name} ${alias} WHERE ${anchorAt(table, keys, withDeleted).where(alias)}`
  const records = await reader.records(select)
  if (records.length < keys.length) await reader.confirm(keys, records.length, withDeleted)
  return combine(
    records.map(({ ns_is_leaf }) => Boolean(Number(ns_is_leaf))),
    options,
  )
}

function combine(results: boolean[], { match }: PredicateOptions): boolean {
  checkChoice("match", match, ["all", "any"])
  return match === "any" ? results.includes(true) : !results.includes(false)
}
