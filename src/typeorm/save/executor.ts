// TypeORM's steps in a `save` or `remove`, each handed to the call that it belongs to.
import { awaitBroadcast, type Broadcast, type Executor, type Wrapper } from "../internals"
import { callOn, type PersistCall } from "./persist-call"

function forCall(
  step: (call: PersistCall, executor: Executor, original: () => unknown) => unknown,
): Wrapper<Executor> {
  return (executor, args, original) => {
    const call = callOn(executor.queryRunner)
    return call ? step(call, executor, () => original(executor, args)) : original(executor, args)
  }
}

function hooks(when: "before" | "after"): Wrapper<Executor> {
  return forCall((call, { allSubjects }, original) => {
    const result: Broadcast = { count: 0, promises: [] }
    const fire = (): Promise<void> =>
      awaitBroadcast(result, (own) => Object.assign(own, original()))
    result.promises.push(call.runHooks(when, allSubjects, fire))
    return result
  })
}

export const executorWrappers: Record<string, Wrapper<Executor>> = {
  execute: forCall((call, { allSubjects }, original) => call.begin(allSubjects).then(original)),
  broadcastBeforeEventsForAll: hooks("before"),
  // The first statements, whether or not there is anything to insert.
  executeInsertOperations: forCall((call, { allSubjects }, original) =>
    call.lock(allSubjects).then(original),
  ),
  broadcastAfterEventsForAll: hooks("after"),
}
