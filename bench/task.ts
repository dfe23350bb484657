// Runs one measurement in a process of its own, so that none inherits another's heap.
import { fork } from "node:child_process"
import { measureBulk } from "./bulk"
import { measureCalls, measureGrowth, measureMemory } from "./calls"
import { measureEveryday } from "./everyday/measure"
import { measureRules } from "./everyday/rules"
import { measureWriters } from "./everyday/writers"
import { measureFeatures } from "./features"
import { measureRootMoves } from "./root-moves"
import { countRewrites } from "./rewrites"
import { measureSubtrees } from "./subtrees"

const tasks = {
  measureBulk,
  measureCalls,
  measureEveryday,
  measureFeatures,
  measureRules,
  measureWriters,
  measureRootMoves,
  measureGrowth,
  measureMemory,
  measureSubtrees,
  countRewrites,
}
type Tasks = typeof tasks

export function runTask<Name extends keyof Tasks>(
  name: Name,
  ...args: Parameters<Tasks[Name]>
): ReturnType<Tasks[Name]> {
  return new Promise<unknown>((resolve, reject) => {
    let result: unknown
    fork(__filename, [name, JSON.stringify(args)])
      .on("message", (message) => (result = message))
      .on("close", (code) => (code === 0 ? resolve(result) : reject(new Error(`${name} failed.`))))
  }) as ReturnType<Tasks[Name]>
}

if (require.main === module) {
  const [name, args] = process.argv.slice(2)
  const task = tasks[name as keyof Tasks] as (...args: unknown[]) => Promise<object | number>
  void task(...JSON.parse(args)).then((result) =>
    (process.send ?? console.log).call(process, result),
  )
}
