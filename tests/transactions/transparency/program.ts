// Seeded programs, as data that side.cjs runs.
import { Random } from "../../../scripts/stress/random"

export type Step = { kind: string; label: string; [more: string]: unknown }

export interface Program {
  steps: Step[]
  /** By event, what a subscriber does in it. */
  hooks: Record<string, string>
  wrapper?: string
}

const writes = ["save", "saveMany", "saveOwner", "change", "insert", "upsert", "update", "builder"]
const calls = [...writes, "remove", "softDelete", "raw", "find", "count", "save", "insert"]
const failures = ["duplicate", "badSql", "throw"]
const treeCalls = [
  "treeSave",
  "treeInsert",
  "treeMove",
  "treeCycle",
  "treeRefused",
  "treeBatch",
  "treeRead",
]

const changes = ["Insert", "Update", "Remove", "SoftRemove"]
const entityEvents = changes.flatMap((name) => [`before${name}`, `after${name}`])
const boundaries = ["Start", "Commit", "Rollback"]
const transactionEvents = boundaries.flatMap((name) => [
  `beforeTransaction${name}`,
  `afterTransaction${name}`,
])
const otherEvents = ["afterLoad", "beforeQuery", "afterQuery"]
const wrappers = ["comment", "before", "serial"]
const levels = [undefined, undefined, "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"]

/**
 * A program `withTree` has tree calls too, which change the timing of the others. So it leaves out
 * what is a race even in TypeORM, such as a statement that may or may not get ahead of a ROLLBACK.
 */
export function programOf(seed: number, withTree: boolean): Program {
  const random = new Random(`${seed}`)
  let labels = 0
  const step = (kind: string, more = {}): Step => ({ kind, label: `l${labels++}`, ...more })
  const some = <T>(most: number, make: () => T): T[] =>
    Array.from({ length: 1 + Math.floor(random.fraction() * most) }, make)

  const call = (mayFail = true): Step => {
    if (withTree && random.chance(0.35)) return step(random.pick(treeCalls))
    return step(random.pick(mayFail && random.chance(0.12) ? failures : calls))
  }
  const block = (depth: number, inTransaction: boolean): Step[] =>
    some(4, () => next(depth, inTransaction))
  const next = (depth: number, inTransaction: boolean): Step => {
    const kinds = ["call", "call", "transaction", "try", "all", "runner"]
    const races = withTree ? [] : ["forget", "stale"]
    const kind =
      depth > 3
        ? "call"
        : random.pick(depth === 0 ? [...kinds, ...races] : [...kinds.slice(0, -1), ...races])
    switch (kind) {
      case "transaction": {
        const level = withTree ? undefined : random.pick(levels)
        return step(kind, { level, steps: block(depth + 1, true) })
      }
      case "runner": {
        const begin = random.pick([undefined, "start", "start", "sql"].slice(0, withTree ? 3 : 4))
        const end = random.pick(["commit", "rollback"])
        return step(kind, { begin, end, steps: block(depth + 1, begin !== undefined) })
      }
      case "all": {
        if (withTree && !inTransaction) return call()
        const branch = () =>
          withTree ? some(3, () => call(false)) : block(depth + 2, inTransaction)
        return step(withTree ? "allSettled" : kind, { branches: [branch(), ...some(3, branch)] })
      }
      case "call":
        return call()
      default:
        return step(kind, { steps: block(depth + 1, inTransaction) })
    }
  }

  const hooks: Record<string, string> = {}
  const listen = (events: string[], actions: string[]) => {
    for (const event of events) if (random.chance(0.25)) hooks[event] = random.pick(actions)
  }
  if (random.chance(0.7)) {
    const races = withTree ? [] : ["nest", "forget", "throw"]
    listen(entityEvents, ["look", "tick", "write", "save", ...races])
    listen(transactionEvents, ["look", "tick", "read", ...(withTree ? [] : ["write", "throw"])])
    listen(otherEvents, ["look", "tick", "read"])
  }
  const wrapper = random.chance(0.4) ? random.pick(wrappers) : undefined
  return { steps: [...block(0, false), ...block(0, false)], hooks, wrapper }
}
