import type { ObjectLiteral } from "typeorm"
import { scopeOption, type Scope } from "../mapping/scope-values"
import type { TreeMapping } from "../mapping/tree-mapping"
import { checkChoice, checkOptionNames } from "../shared/checks"
import { chunks, groupBy } from "../shared/collections"
import { memoize } from "../shared/memoize"
import { keysPerStatement } from "../sql/row-reader"
import { parentFinder, rowFinder, scanRows, type ScanExtras, type ScannedRow } from "../sql/scan"
import type { Sql } from "../sql/sql"
import { readEnclosure } from "./enclosure"
import { findLooseEnds } from "./loose-ends"
import { problemOf, type Problem, type ProblemKind } from "./problems"
import type { Reader } from "./reader"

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

export type Report = (kind: ProblemKind, ...rows: (ScannedRow | ScannedRow[])[]) => void

/** Gives null for a root, and undefined for a parent that is missing. */
export type ParentOf = (row: ScannedRow) => ScannedRow | null | undefined

/** An option's part in one `verify`. */
export interface Check {
  /** More to select for each row, which `read` is given. */
  selection?: Sql[]
  read?(record: ObjectLiteral, row: ScannedRow): void
  run(rows: ScannedRow[], parentOf: ParentOf, report: Report): void
}

export const checksOf = memoize<TreeMapping, ((options: VerifyOptions) => Check | undefined)[]>(
  () => [],
)

export async function verify(reader: Reader, options: VerifyOptions): Promise<VerifyResult> {
  const { mapping, table, tree } = reader
  checkOptionNames("verify", options, ["scope", "rules"])
  checkChoice("rules", options.rules, [true, false])
  const inScope = table.inScope(undefined, scopeOption(mapping, options.scope ?? {}))
  const checks = checksOf(mapping).flatMap((create) => create(options) ?? [])
  const extras: ScanExtras = {
    selection: checks.flatMap(({ selection = [] }) => selection),
    read: (record, row) => checks.forEach((check) => check.read?.(record, row)),
  }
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

  for (const row of options.rules && mapping.hidesSubtrees ? rows : [])
    if (row.deletedAt === null && parentOf(row)?.deletedAt) report("under-hidden", row)
  for (const check of checks) check.run(rows, parentOf, report)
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
  parentOf: ParentOf,
  report: Report,
): void {
  const { nesting, unnumbered, duplicates, crossings, afterGaps } = readEnclosure(mapping, line)
  for (const row of unnumbered) report("unnumbered", row)
  for (const pair of duplicates) report("duplicate-bounds", ...pair)
  for (const pair of crossings) report("crossing-bounds", ...pair)
  for (const row of afterGaps) report("gap", row)

  for (const [row, { parent: enclosing, level }] of nesting) {
    const parent = parentOf(row)
    if (parent && parent.scopeId !== row.scopeId) report("wrong-scope", row)
    else if (parent && parent.lineId !== row.lineId) report("wrong-tree-id", row)
    else if (parent !== undefined && parent !== enclosing) report("wrong-parent", row)
    if (mapping.depth && row.depth !== mapping.rootDepth + level) report("wrong-depth", row)
  }
}
