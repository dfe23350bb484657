// Finds the callers' statements that need the paths which a batch has put off writing.
import type { ObjectLiteral, QueryRunner } from "typeorm"
import { toArray } from "../../shared/collections"
import { memoize } from "../../shared/memoize"
import type { Tree } from "../../sql/tree"
import { arrivalOf, type Arrival } from "../../transactions/arrival"
import { attemptIn, type Attempt } from "../../transactions/attempt"
import { knownConnection } from "../../transactions/connection"
import { takeTurn } from "../../transactions/take-turn"
import { holderOf } from "../../transactions/turn"
import { conflictTargetOf } from "../../typeorm/builders/insert"
import type { Statement } from "../../typeorm/builders/statement"
import { clausesOf, type Builder } from "../../typeorm/internals"
import type { Writer } from "../../writes/writer"
import { bringPathsUpToDate, pathsBehind, type PathUse } from "./current-paths"
import { pathConflictOf } from "./new-paths"

const patternsOf = memoize(({ mapping: { metadata, path } }: Tree) => {
  const word = (name: string): string => `(?<!\\w)${name.replace(/[^\w]/g, "\\$&")}(?!\\w)`
  const column = word(path!.column.databaseName)
  return {
    table: new RegExp(word(metadata.tableName), "i"),
    shows: new RegExp(`${column}|[.\\s]\\*`, "i"),
    // TypeORM gives an alias to each column that it selects for an entity.
    goesBy: new RegExp(`${column}(?!["\`] AS ["\`])`, "i"),
  }
})

/** Goes by the text, which covers subqueries and SQL. A namesake of the column only costs a flush. */
function useOfPaths(tree: Tree, builder: Builder): PathUse | undefined {
  const { table, shows, goesBy } = patternsOf(tree)
  const text = textOf(builder)
  if (!table.test(text)) return undefined
  if (goesBy.test(text)) return "goes by"
  return shows.test(text) ? "shows" : undefined
}

/** Of a write, the parts that can read a column. */
function textOf(builder: Builder): string {
  const { queryType, valuesSet, mainAlias } = builder.expressionMap
  if (queryType === "select") return builder.getQuery()
  const computed = toArray<ObjectLiteral>(valuesSet ?? [])
    .flatMap((values) => Object.values(values))
    .flatMap((value) => (typeof value === "function" ? String(value()) : []))
  const clauses = queryType === "insert" ? [] : Object.values(clausesOf(builder))
  const table = mainAlias?.hasMetadata ? mainAlias.metadata.tableName : mainAlias?.tablePath
  return [table, ...computed, ...clauses].join("\n")
}

/** Precedes a caller's statement, in its turn. */
export async function preparePaths(tree: Tree, attempt: Attempt, builder: Builder): Promise<void> {
  const use = pathsBehind(attempt, tree).length > 0 && useOfPaths(tree, builder)
  if (use) await bringPathsUpToDate(attempt, tree, use)
}

/** The same for a statement that takes no turn by itself, such as a `find`. */
export function awaitPaths(
  tree: Tree,
  builder: Builder,
  queryRunner: QueryRunner | undefined,
): Promise<void> | undefined {
  if (queryRunner && !holderOf(knownConnection(queryRunner))) return undefined
  const arrival = arrivalOf({ connection: builder.connection, queryRunner }, true)
  if (!arrival || !needsTurn(tree, arrival, builder)) return undefined
  return takeTurn(arrival, async (turn) => {
    const attempt = attemptIn(turn)
    if (attempt) await preparePaths(tree, attempt, builder)
  })
}

function needsTurn(tree: Tree, { host }: Arrival, builder: Builder): boolean {
  if (!host?.isInBatch) return false
  const behind = pathsBehind(attemptIn(host.turn), tree)
  // A call that is still running may be about to change paths.
  if (host.runsUsersCode)
    return (behind.length > 0 || !host.turn.queue.isFree) && !!useOfPaths(tree, builder)
  // This is a statement of ours. A tree read has flushed, which leaves only paths that make way.
  return (
    behind.some(({ writer }) => writer.attempt.isMakingWay) &&
    useOfPaths(tree, builder) === "goes by"
  )
}

/** The paths that an INSERT's conflict clause may meet must be in place. */
export async function prepareConflicts(writer: Writer, { builder }: Statement): Promise<void> {
  const { mapping, attempt, tree } = writer
  if (!pathConflictOf(mapping, conflictTargetOf(mapping, builder))) return
  if (writer.hasPendingWork) await attempt.flush()
  await bringPathsUpToDate(attempt, tree, "goes by")
}
