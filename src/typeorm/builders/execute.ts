import type { EntityMetadata, ObjectLiteral, QueryRunner } from "typeorm"
import { toArray } from "../../shared/collections"
import { treeOf } from "../../sql/tree"
import { runBystander } from "../../transactions/run"
import { refreshBounds, restoreOnFailure } from "../../writes/entities/entity-state"
import { writerFor, writeTree } from "../../writes/run-write"
import type { Writer } from "../../writes/writer"
import { maintainFiltered } from "./filtered"
import { maintainInsert } from "./insert"
import { runnerOf, variantOf, type Builder, type Wrapper } from "../internals"
import { runAlone } from "../lone-statements"
import { runningCall, type PersistCall } from "../save/persist-call"
import type { Statement } from "./statement"
import { changesStructure, checkLeavesTreesAlone } from "./structure"

const events = {
  insert: "Insert",
  update: "Update",
  delete: "Remove",
  "soft-delete": "SoftRemove",
  restore: "Recover",
} as const

/** Every write of TypeORM ends in a query builder's `execute`, those of `save` included. */
export const executeStatement: Wrapper<Builder> = async (builder, args, original) => {
  const { mainAlias, callListeners } = builder.expressionMap
  const caller = { connection: builder.connection, queryRunner: runnerOf(builder) }
  const tree = mainAlias?.hasMetadata ? treeOf(mainAlias.metadata) : undefined
  const call = caller.queryRunner && !callListeners ? runningCall(caller.queryRunner) : undefined
  const execute = async (variant = builder): Promise<ObjectLiteral> => {
    if (call?.startsTransaction && !call.session.hasBegun) await call.session.begin()
    const result = await original(variant, args)
    call?.session.noteWrite()
    return result as ObjectLiteral
  }
  if (!tree) {
    checkLeavesTreesAlone(builder)
    return call ? call.inOrder(() => execute()) : runBystander(caller, () => execute())
  }

  const maintain = (writer: Writer, partOf?: PersistCall): Promise<ObjectLiteral> => {
    const { runner } = writer.session
    const statement: Statement = {
      builder,
      partOf,
      run: (overrides) =>
        execute(variantOf(builder, runner, { ...overrides, callListeners: false })),
    }
    return builder.expressionMap.queryType === "insert"
      ? maintainInsert(writer, statement)
      : maintainFiltered(writer, statement)
  }
  if (!call)
    return writeTree(caller, tree, (writer) => withHooks(writer, builder, () => maintain(writer)))
  return await call.inOrder(async () => {
    const writer = writerFor(call.session, tree)
    const result = await runAlone(writer, call, builder, execute)
    if (result) return result
    return await (changesStructure(tree.mapping, builder) ? maintain(writer, call) : execute())
  })
}

/** Fires the hooks in TypeORM's place: `before` hooks may set the parent, so they must run first. */
async function withHooks<T>(writer: Writer, builder: Builder, work: () => Promise<T>): Promise<T> {
  const { session } = writer
  const { mainAlias, valuesSet, queryType, callListeners, useTransaction } = builder.expressionMap
  const { metadata } = mainAlias!
  const valueSets: (ObjectLiteral | undefined)[] = [...toArray(valuesSet)]
  const event = events[queryType as keyof typeof events]
  for (const values of valueSets) if (values) restoreOnFailure(session, metadata, values)
  if (queryType === "insert") refreshBounds(writer, valueSets)
  // What the hooks write belongs to the same transaction.
  if (changesStructure(writer.mapping, builder)) await writer.begin()
  else if (useTransaction && !session.joinsTransaction) await session.begin()

  if (callListeners) await broadcast(session.runner, `Before${event}`, metadata, valueSets)
  const result = await work()
  session.noteWrite()
  if (!session.isBatch) await session.flush()
  if (callListeners) await broadcast(session.runner, `After${event}`, metadata, valueSets)
  return result
}

async function broadcast(
  runner: QueryRunner,
  event: string,
  metadata: EntityMetadata,
  valueSets: unknown[],
): Promise<void> {
  for (const values of valueSets)
    await runner.broadcaster.broadcast(event as "BeforeUpdate", metadata, values as ObjectLiteral)
}
