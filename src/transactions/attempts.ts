import type { TreeMapping } from "../mapping/tree-mapping"
import { sleep } from "../shared/clock"
import { NestedSetError } from "../shared/errors"
import { memoize } from "../shared/memoize"
import { isRetryable } from "../sql/dialects"
import { ways } from "../sql/session"
import { treesAmong } from "../sql/tree"
import { Attempt } from "./attempt"
import { retrying, type RetryPolicy } from "./retry"
import type { Turn } from "./turn"

export type Work<T> = (attempt: Attempt) => Promise<T>

/** The attempts at one call, as a policy sees them. */
export interface Attempts {
  readonly last: Attempt
  /** Runs a write of its own between two of them. */
  runBetween<T>(work: Work<T>): Promise<T>
}

export interface WritePolicy extends RetryPolicy {
  /** The first step of each further attempt. */
  prepare?(attempt: Attempt): Promise<void> | void
}

/** The policies that a tree's options add. They are asked first. */
export const writePoliciesOf = memoize<TreeMapping, ((attempts: Attempts) => WritePolicy)[]>(
  () => [],
)

const longestDelay = 200

/** Runs `work` atomically in a turn, and again as long as a policy expects that to help. */
export function runAttempts<T>(turn: Turn, work: Work<T>): Promise<T> {
  let last: Attempt
  let policies: WritePolicy[] | undefined
  const runOnce = async (): Promise<T> => {
    const attempt = (last = new Attempt(turn))
    try {
      if (policies) for (const policy of policies) await policy.prepare?.(attempt)
      const result = await work(attempt)
      await attempt.finish()
      return result
    } catch (error) {
      await attempt.abort(error)
      throw error
    } finally {
      attempt.end()
    }
  }
  return retrying(runOnce, () => {
    if (!last.isUndone) return []
    return (policies ??= policiesFor({
      get last() {
        return last
      },
      runBetween: (other) => runAttempts(turn, other),
    }))
  })
}

function policiesFor(attempts: Attempts): WritePolicy[] {
  const trees = treesAmong(attempts.last.runner.connection.entityMetadatas)
  const ofOptions = new Set(trees.flatMap(({ mapping }) => writePoliciesOf(mapping)))
  return [...ofOptions, afterDuplicate, afterConflict].map((create) => create(attempts))
}

/** A unique index may have refused only a state in between. Each way around that gets one attempt. */
function afterDuplicate(attempts: Attempts): WritePolicy {
  const refusals: unknown[] = []
  return {
    retries(error) {
      const { couldMakeWay, connection } = attempts.last
      if (!couldMakeWay || connection.dialect.classify(Object(error)) !== "duplicate") return false
      if (refusals.push(error) > ways.length) throw refusals[0]
      return true
    },
    prepare: (attempt) => attempt.makeWay(ways[refusals.length - 1]),
  }
}

/** Only in a transaction of its own, since a conflict ends the caller's. */
function afterConflict(attempts: Attempts): WritePolicy {
  let count = 0
  return {
    async retries(cause) {
      const { joinsTransaction, retries } = attempts.last
      if (joinsTransaction || !isRetryable(cause) || (count === 0 && retries === 0)) return false
      if (count >= retries) {
        const message = `The write still met other writers after ${count} retries. Nothing was changed.`
        throw new NestedSetError("WRITE_CONFLICT", message, { cause })
      }
      await sleep(Math.random() * Math.min(longestDelay, 2 ** ++count))
      return true
    },
  }
}
