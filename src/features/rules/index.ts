// `orderBy`, `uniqueAmongSiblings` and `maxDepth`.
import type { TreeMapping } from "../../mapping/tree-mapping"
import { checksOf } from "../../reads/verify"
import type { Tree } from "../../sql/tree"
import { extensionsOf } from "../../writes/writer"
import { Rules } from "./rules"
import { ruleCheck } from "./verify"

export function hasRules({ orderBy, unique, maxDepth }: TreeMapping): boolean {
  return orderBy.length > 0 || unique.length > 0 || maxDepth !== undefined
}

export function useRules({ mapping, table }: Tree): void {
  extensionsOf(mapping).push((writer) => new Rules(writer))
  checksOf(mapping).push(({ rules }) => (rules ? ruleCheck(table) : undefined))
}
