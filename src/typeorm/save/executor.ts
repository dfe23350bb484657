// TypeORM's steps in a `save` or `remove`, each handed to the call that it belongs to.
import type { Subject } from "typeorm/persistence/Subject"
import { treeOf } from "../../sql/tree"
import { callExtensionsAmong, firesRemovalHooks } from "../call-extension"
import { awaitBroadcast, type Broadcast, type Executor, type Wrapper } from "../internals"
import { wrapObject } from "../wrap"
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

/** An executor's constructor calls it first, even for a call that has nothing to write. */
export const validate: Wrapper<Executor> = (executor, args, original) => {
  wrapObject(executor, executorSteps)
  callOn(executor.queryRunner)!.chunks.push(executor.allSubjects)
  return original(executor, args)
}

export const executorSteps: Record<string, Wrapper<Executor>> = {
  recompute(executor, args, original) {
    const { queryRunner, allSubjects } = executor
    let compare = (): unknown => original(executor, args)
    for (const each of callExtensionsAmong(queryRunner.connection.entityMetadatas))
      if (each.comparing)
        compare = each.comparing.bind(each, callOn(queryRunner)!, allSubjects, compare)
    return compare()
  },
  execute: after("begin"),
  broadcastBeforeEventsForAll: hooks("before"),
  // The first statements, whether or not there is anything to insert.
  executeInsertOperations: after("lock"),
  broadcastAfterEventsForAll: hooks("after"),
}

/** The executor as TypeORM's own broadcasts are to see it. */
function withoutOurSubjects(executor: Executor): Executor {
  const isTypeorms = ({ metadata }: Subject): boolean => !firesRemovalHooks(treeOf(metadata))
  if (executor.allSubjects.every(isTypeorms)) return executor
  return Object.assign(Object.create(executor), {
    removeSubjects: executor.removeSubjects.filter(isTypeorms),
    softRemoveSubjects: executor.softRemoveSubjects.filter(isTypeorms),
    recoverSubjects: executor.recoverSubjects.filter(isTypeorms),
  })
}
