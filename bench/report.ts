import type { Database } from "../ormconfig"
import type { BulkOperation } from "./bulk"
import { comparedSections } from "./compared-tables"
import { contenders, type Contender } from "./contenders"
import { ratio, table } from "./markdown"
import type { Operation } from "./operations"
import { cases, databaseNames, figure, median, type Results } from "./results"

const databases = Object.keys(databaseNames) as Database[]
const titles = Object.values(databaseNames)
const singleNodeCalls: Operation[] = [
  "insert",
  "move",
  "remove",
  "rename",
  "findDescendants",
  "findAncestors",
  "countDescendants",
]

const detailsHead = [
  "Database",
  "Call",
  "Tree",
  "Calls",
  "Median",
  "p99",
  "Worst",
  "Statements",
  "Rows written",
]

function bulkTime(
  { bulk }: Results,
  database: Database,
  size: number,
  operation: BulkOperation,
): number {
  return bulk[database]?.[size]?.[operation]?.milliseconds ?? NaN
}

function bare(results: Results): string {
  const call = (
    title: string,
    operation: Operation,
    peer: Contender = "closure-table",
    part = "bushy-100k",
  ) => [
    title,
    ...databases.map((db) =>
      ratio(
        median(results, db, part, operation, "sparse"),
        median(results, db, part, operation, peer),
      ),
    ),
  ]
  const bulk = (title: string, ours: BulkOperation, theirs: BulkOperation) => [
    title,
    ...databases.map((db) =>
      ratio(bulkTime(results, db, 100_000, ours), bulkTime(results, db, 100_000, theirs)),
    ),
  ]
  return table(
    ["Call", ...titles],
    [
      call("`save` of a new leaf", "insert"),
      call("move of a leaf through `save`", "move"),
      call("`remove` of a leaf", "remove"),
      call("`findDescendants`, 111 nodes", "findDescendants"),
      call("`findAncestors`", "findAncestors"),
      call("`countDescendants`, 11,111 nodes", "countDescendants"),
      call("`findTrees`, 10,000 nodes, over `find()`", "findTrees", "adjacency", "bushy-10k"),
      bulk("`insertTree` over raw INSERTs", "insertTree", "rawInsert"),
      bulk("`rebuild` over `insertTree`", "rebuild", "insertTree"),
    ],
  )
}

function medians(results: Results, part: string, operations: Operation[]): string[][] {
  return databases.flatMap((db) =>
    operations
      .filter((operation) => results.calls[db]?.[part]?.[operation])
      .map((operation) => [
        databaseNames[db],
        operation,
        ...contenders.map((name) => figure(median(results, db, part, operation, name))),
      ]),
  )
}

/** Every figure of the given calls, a row for each contender. */
function details(
  results: Results,
  part: string,
  operations: Operation[],
  names: readonly Contender[] = contenders,
): string[][] {
  return databases.flatMap((db) =>
    operations.flatMap((operation) =>
      names.flatMap((name) => {
        const found = results.calls[db]?.[part]?.[operation]?.[name]
        if (!found) return []
        const { calls, median, p99, worst, statements, rowsWritten } = found
        const figures = [calls, median, p99, worst, statements, rowsWritten].map(figure)
        return [[databaseNames[db], operation, name, ...figures]]
      }),
    ),
  )
}

function growth(results: Results): string {
  const at = (db: Database, size: number, operation: Operation): number =>
    median(results, db, "growth", operation, String(size))
  const rows = singleNodeCalls.map((operation) => [
    operation,
    ...databases.map((db) => ratio(at(db, 1_000_000, operation), at(db, 100_000, operation))),
  ])
  return table(["Call", ...titles], rows)
}

function subtrees({ subtrees }: Results): string {
  const sizes = Object.keys(Object.values(subtrees)[0] ?? {}).map(Number)
  const rows = (["move", "remove"] as const).flatMap((call) =>
    sizes.map((size) => [
      call,
      figure(size),
      ...databases.map((db) => {
        const found = subtrees[db]?.[size][call]
        return found ? `${figure(found.median)} ms, ${figure(found.rowsWritten)} rows` : "-"
      }),
    ]),
  )
  return table(["Call", "Nodes", ...titles], rows)
}

function bulk(results: Results): string {
  const rows = (["rawInsert", "insertTree", "findTrees", "verify", "rebuild"] as const).flatMap(
    (operation) =>
      [100_000, 1_000_000].map((size) => [
        operation,
        figure(size),
        ...databases.map((db) => {
          const found = results.bulk[db]?.[size]?.[operation]
          return found
            ? `${figure(found.milliseconds / 1000)} s, ${figure(found.peakMegabytes)} MB`
            : "-"
        }),
      ]),
  )
  return table(["Call", "Nodes", ...titles], rows)
}

const otherShapes = Object.keys(cases).filter((part) => part !== "bushy-100k")

/** The parts that a table is made from, unless that is just the part of its own name. */
const sources: Record<string, string[]> = {
  bare: ["bushy-100k", "bushy-10k", "bulk-100k"],
  medians: ["bushy-100k"],
  spread: ["bushy-100k"],
  memory: ["bushy-100k"],
  growth: ["bulk-1m"],
  bulk: ["bulk-100k", "bulk-1m"],
  shapes: otherShapes,
  details: Object.keys(cases),
}

export function partsOf(section: string): string[] {
  return sources[section] ?? [section]
}

/** Every table, as Markdown. */
export function renderSections(results: Results): Record<string, string> {
  const head = ["Database", "Call", ...contenders]
  const shown: Operation[] = ["insert", "move", "findDescendants", "findAncestors", "findTrees"]
  const otherCases = otherShapes.flatMap((part) =>
    medians(results, part, shown).map((row) => [part, ...row]),
  )
  return {
    ...comparedSections(results),
    bare: bare(results),
    medians: table(head, medians(results, "bushy-100k", singleNodeCalls)),
    spread: table(
      detailsHead,
      details(
        results,
        "bushy-100k",
        ["insert", "move", "remove"],
        ["sparse", "closure-table", "dense"],
      ),
    ),
    memory: table(
      ["Database", ...contenders],
      databases.map((db) => [
        databaseNames[db],
        ...contenders.map((name) => figure(results.memory[db]?.[name])),
      ]),
    ),
    subtrees: subtrees(results),
    rewrites: table(
      ["Inserts", "Mean", "Worst single insert"],
      Object.entries(results.rewrites).map(([pattern, { mean, worst }]) => [
        pattern,
        figure(mean),
        figure(worst),
      ]),
    ),
    growth: growth(results),
    bulk: bulk(results),
    shapes: table(["Shape", ...head], otherCases),
    details: table(
      ["Shape", ...detailsHead],
      Object.keys(cases).flatMap((part) =>
        details(results, part, [...singleNodeCalls, "findTrees"]).map((row) => [part, ...row]),
      ),
    ),
  }
}
