import type { ObjectLiteral } from "typeorm"
import { nodeName, toNodeKey, type NodeKey } from "../mapping/keys"
import { pathsFrom } from "../mapping/path-column"
import { scopeOption, type Scope } from "../mapping/scope-values"
import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf } from "../mapping/values"
import { checkChoice, checkOptionNames } from "../shared/checks"
import { chunks, groupBy } from "../shared/collections"
import { keysPerStatement } from "../sql/row-reader"
import { parentFinder, rowFinder, scanRows, type ScannedRow } from "../sql/scan"
import { readEnclosure } from "./enclosure"
import { findLooseEnds } from "./loose-ends"
import type { Reader } from "./reader"
import { checkRules, ranksIn, selectRanks, type Ranks } from "./verify-rules"

/** The kinds of damage that `verify` tells apart. docs/upkeep.md explains each. */
export type ProblemKind =
  | "unnumbered"
  | "duplicate-bounds"
  | "crossing-bounds"
  | "gap"
  | "wrong-parent"
  | "wrong-depth"
  | "wrong-scope"
  | "wrong-tree-id"
  | "orphan"
  | "cycle"
  | "wrong-path"
  | "wrong-order"
  | "too-deep"
  | "duplicate-sibling"
  | "under-hidden"

/** One piece of damage. Branch on `kind`; the message may be reworded. */
export interface Problem {
  kind: ProblemKind
  /** The primary keys of the rows concerned. */
  ids: NodeKey[]
  message: string
}

/** The options of `verify`. */
export interface VerifyOptions {
  /** Only this scope. */
  scope?: Scope
  /** Also checks `orderBy`, `maxDepth`, `uniqueAmongSiblings`, and visible rows under hidden ones. */
  rules?: boolean
}

/** What `verify` found. `ok` says that there are no problems. */
export interface VerifyResult {
  ok: boolean
  problems: Problem[]
}

const descriptions: Record<ProblemKind, string> = {
  unnumbered: "has no valid bounds",
  "duplicate-bounds": "share a bound",
  "crossing-bounds": "overlap, though neither contains the other",
  gap: "has a bound that follows unused numbers",
  "wrong-parent": "does not lie directly inside its parent's bounds",
  "wrong-depth": "has a depth that disagrees with its bounds",
  "wrong-scope": "is in another scope than its parent",
  "wrong-tree-id": "has a tree id that is not its tree's alone",
  "wrong-path": "has a path that disagrees with its ancestors",
  orphan: "has a parent that is not there",
  cycle: "form a cycle of parents",
  "wrong-order": "are siblings that stand against their orderBy",
  "too-deep": "lies deeper than maxDepth",
  "duplicate-sibling": "are siblings with the same values of uniqueAmongSiblings",
  "under-hidden": "is visible under a soft-deleted parent",
}

type Report = (kind: ProblemKind, ...rows: (ScannedRow | ScannedRow[])[]) => void

export async function verify(reader: Reader, options: VerifyOptions): Promise<VerifyResult> {
  const { mapping, table, tree } = reader
  checkOptionNames("verify", options, ["scope", "rules"])
  checkChoice("rules", options.rules, [true, false])
  const inScope = table.inScope(undefined, scopeOption(mapping, options.scope ?? {}))
  const ranks = new Map<ScannedRow, Ranks>()
  const read = (record: ObjectLiteral, row: ScannedRow): void =>
    void ranks.set(row, ranksIn(record))
  const extras = options.rules ? { selection: selectRanks(table), read } : undefined
  const rows = await scanRows(tree, reader.records, inScope, { extras })
  const parentOf = parentFinder(tree, rows)

  const problems: Problem[] = []
  const { orphans, cycles } = findLooseEnds(rows, parentOf)
  const elsewhere = options.scope ? await parentsOutside(reader, orphans) : []
  const findElsewhere = rowFinder(tree, elsewhere, "link")
  for (const row of orphans) {
    problems.push(problemOf(mapping, findElsewhere(row.parent!) ? "wrong-scope" : "orphan", [row]))
  }
  for (const cycle of cycles) problems.push(problemOf(mapping, "cycle", cycle))
  const report: Report = (kind, ...concerned) =>
    problems.push(problemOf(mapping, kind, concerned.flat()))
  for (const line of groupBy(rows, ({ lineId }) => lineId).values())
    checkLine(mapping, line, parentOf, report)
  if (mapping.path) {
    const children = groupBy(rows, parentOf)
    for (const [row, path] of pathsFrom(mapping.path, children.get(null) ?? [], children))
      if (row.path !== path) report("wrong-path", row)
  }
  if (options.rules) checkRules(mapping, ranks, parentOf, report)
  return { ok: problems.length === 0, problems }
}

/** A parent that is missing from the scope being checked may be in another. */
async function parentsOutside(reader: Reader, orphans: ScannedRow[]): Promise<ScannedRow[]> {
  const { mapping, table, tree } = reader
  const found: ScannedRow[] = []
  for (const some of chunks(orphans, keysPerStatement)) {
    const links = some.map(({ parent }) => parent!)
    found.push(
      ...(await scanRows(tree, reader.records, table.isIn(undefined, mapping.link, links))),
    )
  }
  return found
}

function checkLine(
  mapping: TreeMapping,
  line: ScannedRow[],
  parentOf: (row: ScannedRow) => ScannedRow | null | undefined,
  report: Report,
): void {
  const { nesting, unnumbered, duplicates, crossings, afterGaps } = readEnclosure(mapping, line)
  for (const row of unnumbered) report("unnumbered", row)
  for (const pair of duplicates) report("duplicate-bounds", ...pair)
  for (const pair of crossings) report("crossing-bounds", ...pair)
  for (const row of afterGaps) report("gap", row)

  let roots = 0
  for (const [row, { parent: enclosing, level }] of nesting) {
    const parent = parentOf(row)
    if (parent && parent.scopeId !== row.scopeId) report("wrong-scope", row)
    else if (parent && parent.lineId !== row.lineId) report("wrong-tree-id", row)
    else if (parent !== undefined && parent !== enclosing) report("wrong-parent", row)
    if (mapping.depth && row.depth !== mapping.rootDepth + level) report("wrong-depth", row)
    if (mapping.treeId && parent === null) {
      const treeId = row.line.slice(-1)
      const isOwn =
        mapping.treeId.holds === "rootKey" ? idOf(treeId) === idOf(row.key) : Number(treeId[0]) >= 1
      if (!isOwn || (roots++ > 0 && mapping.treeId.holds === "ordinal"))
        report("wrong-tree-id", row)
    }
  }
}

export function problemOf(
  mapping: TreeMapping,
  kind: ProblemKind,
  rows: readonly Pick<ScannedRow, "key">[],
): Problem {
  const names = rows.slice(0, 5).map(({ key }) => nodeName(mapping, key))
  const others = rows.length > 5 ? ` and ${rows.length - 5} more` : ""
  const description =
    kind === "cycle" && rows.length === 1 ? "is its own parent" : descriptions[kind]
  const ids = rows.map(({ key }) => toNodeKey(mapping, key))
  return { kind, ids, message: `${names.join(", ")}${others} ${description}.` }
}
