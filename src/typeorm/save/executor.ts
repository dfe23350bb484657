// TypeORM's steps in a `save` or `remove`, each handed to the call that it belongs to.
import { treeOf } from "../../sql/tree"
import { awaitBroadcast, type Broadcast, type Executor, type Wrapper } from "../internals"
import { withoutOurSubjects } from "./descendant-hooks"
import { compareAsStored } from "./bridged-subjects"
import { callOn } from "./persist-call"

function hooks(when: "before" | "after"): Wrapper<Executor> {
  return (executor, args, original) => {
    const result: Broadcast = { count: 0, promises: [] }
    const fire = (): Promise<void> =>
      awaitBroadcast(result, (own) =>
        Object.assign(own, original(withoutOurSubjects(executor), args)),
      )
    const running = callOn(executor.queryRunner)!.runHooks(when, executor.allSubjects, fire)
    if (running) result.promises.push(running)
    return result
  }
}

function after(step: "begin" | "lock"): Wrapper<Executor> {
  return (executor, args, original) => {
    const preparing = callOn(executor.queryRunner)![step](executor.allSubjects)
    return preparing ? preparing.then(() => original(executor, args)) : original(executor, args)
  }
}

export const executorWrappers: Record<string, Wrapper<Executor>> = {
  // Even a call that has nothing to write gets this far.
  validate(executor, args, original) {
    callOn(executor.queryRunner)!.chunks.push(executor.allSubjects)
    // Replaces a stale path in memory.
    for (const { metadata, entity, databaseEntity } of executor.allSubjects) {
      const column = treeOf(metadata)?.mapping.path?.column
      const stored: unknown = column && databaseEntity && column.getEntityValue(databaseEntity)
      if (stored !== undefined && entity && !Object.isFrozen(entity))
        column!.setEntityValue(entity, stored)
    }
    return original(executor, args)
  },
  recompute: (executor, args, original) =>
    compareAsStored(callOn(executor.queryRunner)!, executor.allSubjects, () =>
      original(executor, args),
    ),
  execute: after("begin"),
  broadcastBeforeEventsForAll: hooks("before"),
  // The first statements, whether or not there is anything to insert.
  executeInsertOperations: after("lock"),
  broadcastAfterEventsForAll: hooks("after"),
}
