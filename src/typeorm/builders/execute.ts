import type { EntityMetadata, ObjectLiteral, QueryRunner } from "typeorm"
import { allEnded } from "../../shared/all-ended"
import { toArray } from "../../shared/collections"
import { treeOf, type Tree } from "../../sql/tree"
import type { Caller } from "../../transactions/arrival"
import type { Attempt } from "../../transactions/attempt"
import { hasHook } from "../../transactions/hooks"
import { runBystander, runsApart, runWrite } from "../../transactions/run"
import { refreshBounds, restoreOnFailure } from "../../writes/entities/entity-state"
import { writerFor } from "../../writes/run-write"
import { callExtensionsAmong, callExtensionsOf, firesRemovalHooks } from "../call-extension"
import { runnerOf, variantOf, type Builder, type Original, type Wrapper } from "../internals"
import { callOn, type PersistCall } from "../save/persist-call"
import { runByKeys, runFiltered, sparedBy } from "./filtered"
import { runInsert } from "./insert"
import type { Statement } from "./statement"
import {
  changesStructure,
  checkLeavesTreesAlone,
  treeOnTableOf,
  treeThatItReads,
} from "./structure"

const changes = {
  insert: "Insert",
  update: "Update",
  delete: "Remove",
  "soft-delete": "SoftRemove",
  restore: "Recover",
} as const

/** Every write of TypeORM ends in a query builder's `execute`, those of `save` included. */
export const executeStatement: Wrapper<Builder> = (builder, args, original) => {
  const queryRunner = runnerOf(builder)
  const call = callOn(queryRunner)
  if (call) return call.inOrder(() => runStatement(call.attempt, builder, original, call))

  const caller = { connection: builder.connection, queryRunner }
  const { useTransaction } = builder.expressionMap
  const isOnTree = treeOnTableOf(builder) !== undefined
  if (!isOnTree && runsApart(caller, useTransaction)) return original(builder, args)
  return runInTurn(caller, builder, original)
}

async function runInTurn(
  caller: Caller,
  builder: Builder,
  original: Original<Builder>,
): Promise<unknown> {
  const { useTransaction } = builder.expressionMap
  const work = (attempt: Attempt): Promise<unknown> => runWithHooks(attempt, builder, original)
  const tree = treeFor(builder) ?? treeThatItReads(builder)
  if (tree) return await runWrite(caller, work, tree.mapping.lockTimeout)
  checkLeavesTreesAlone(builder)
  const call = () => original(builder, []) as Promise<unknown>
  if (runsApart(caller, useTransaction)) return await call()
  return await runBystander(caller, useTransaction, call, work)
}

function metadataOf({ expressionMap: { mainAlias } }: Builder): EntityMetadata | undefined {
  return mainAlias?.hasMetadata ? mainAlias.metadata : undefined
}

function treeFor(builder: Builder): Tree | undefined {
  const metadata = metadataOf(builder)
  return metadata && treeOf(metadata)
}

/** Fires the hooks in TypeORM's place: `before` hooks may set the parent, so they must run first. */
async function runWithHooks(
  attempt: Attempt,
  builder: Builder,
  original: Original<Builder>,
): Promise<unknown> {
  const { valuesSet, queryType, useTransaction } = builder.expressionMap
  const tree = treeFor(builder)
  for (const each of callExtensionsAmong(builder.connection.entityMetadatas))
    if (each.beforeWrite) await each.beforeWrite(attempt, builder)
  if (tree) {
    const writer = writerFor(attempt, tree)
    const valueSets: (ObjectLiteral | undefined)[] = [...toArray(valuesSet)]
    for (const values of valueSets)
      if (values) restoreOnFailure(attempt, metadataOf(builder)!, values)
    if (queryType === "insert") refreshBounds(writer, valueSets)
  }
  // What the hooks write belongs to the same transaction.
  if (
    (tree && changesStructure(tree.mapping, builder)) ||
    (useTransaction && !attempt.joinsTransaction)
  )
    await attempt.begin({ isImplicit: !useTransaction })

  const before = hooksOf(builder, "before")
  if (before) await attempt.runHooks(() => before(attempt.runner))
  const result = await runStatement(attempt, builder, original)
  const own = tree && !attempt.isBatch ? writerFor(attempt, tree) : undefined
  if (own?.hasPendingWork || own?.hasPendingChecks) await attempt.flush("last")
  const after = hooksOf(builder, "after")
  if (after && queryType === "insert" && tree)
    await writerFor(attempt, tree).prepareEntities([...toArray<ObjectLiteral>(valuesSet ?? [])])
  if (after) await attempt.runHooks(() => after(attempt.runner))
  return result
}

async function runStatement(
  attempt: Attempt,
  builder: Builder,
  original: Original<Builder>,
  partOf?: PersistCall,
): Promise<ObjectLiteral> {
  const tree = treeFor(builder)
  const isGuarded =
    tree && (changesStructure(tree.mapping, builder) || sparedBy(tree, builder, partOf))
  const guarded = isGuarded ? tree : undefined
  const statement: Statement = {
    builder,
    partOf,
    async run(change) {
      // TypeORM has no further use for a builder of its own.
      const isSpare = partOf && !builder.expressionMap.callListeners
      const variant = isSpare
        ? builder.setQueryRunner(attempt.runner)
        : withoutHooks(builder, attempt.runner)
      const { wheres } = variant.expressionMap
      change?.(variant)
      guarded?.table.checkPath()
      const result = await original(variant, [])
      Object.assign(variant.expressionMap, { wheres, locallyGenerated: {} })
      attempt.noteStatement()
      return result as ObjectLiteral
    },
  }
  if (!tree) checkLeavesTreesAlone(builder)
  if (!guarded) {
    const read = partOf ? undefined : treeThatItReads(builder)
    return await (read ? runByKeys(writerFor(attempt, read), statement) : statement.run())
  }
  const beginning = attempt.begin({ isImplicit: true })
  if (beginning) await beginning
  const writer = writerFor(attempt, guarded)
  let run = (): Promise<ObjectLiteral> =>
    (builder.expressionMap.queryType === "insert" ? runInsert : runFiltered)(writer, statement)
  for (const each of callExtensionsOf(guarded.mapping))
    if (each.aroundStatement) run = each.aroundStatement.bind(each, writer, statement, run)
  return await run()
}

function withoutHooks(builder: Builder, runner: QueryRunner): Builder {
  return variantOf(builder, runner, { callListeners: false, useTransaction: false })
}

/** Undefined when there are none. */
function hooksOf(
  builder: Builder,
  when: "before" | "after",
): ((runner: QueryRunner) => Promise<unknown>) | undefined {
  const { valuesSet, queryType, callListeners } = builder.expressionMap
  const metadata = callListeners ? metadataOf(builder) : undefined
  const change = changes[queryType as keyof typeof changes]
  if (!metadata || !hasHook(builder.connection, metadata, `${when}${change}`)) return undefined
  // Those hooks run for each row instead.
  if (change !== "Insert" && change !== "Update" && firesRemovalHooks(treeFor(builder)))
    return undefined
  const event = `${when === "before" ? "Before" : "After"}${change}` as "BeforeUpdate"
  const valueSets = toArray(queryType === "insert" ? (valuesSet ?? []) : [valuesSet])
  return ({ broadcaster }) =>
    allEnded(valueSets.map((values) => broadcaster.broadcast(event, metadata, values)))
}
