import { fork } from "node:child_process"
import { once } from "node:events"
import { resolve } from "node:path"
import type { DataSourceOptions } from "typeorm"
import type { Database } from "../../ormconfig"
import { summarize, type Comparison, type Sample } from "../meter"
import { inScratch } from "../scratch"
import type { Assignment, Turn } from "./worker"

const callsPerTurn = 5

/** The process that starts second is faster than its twin, so each build is first in turn. */
const pairs = 2

/** The main file of the built package in a folder. */
export function mainFileOf(folder: string): string {
  const file = require.resolve(resolve(folder))
  if (require.resolve("typeorm", { paths: [file] }) === require.resolve("typeorm")) return file
  throw new Error(`${folder} has its own TypeORM. Link its node_modules to this checkout's.`)
}

function startWorker() {
  const child = fork(require.resolve("./worker"))
  const ended = once(child, "exit")
  const failed = ended.then(() => Promise.reject(new Error("A worker of the benchmark failed.")))
  return {
    async ask<Answer>(message: Assignment | Turn): Promise<Answer> {
      child.send(message)
      const [answer] = await Promise.race([once(child, "message"), failed])
      return answer
    },
    async stop(): Promise<void> {
      if (child.connected) child.disconnect()
      await ended
    },
  }
}

/** A process with this build beside one with another build or none, taking turns. */
export async function compareProcesses(
  database: Database,
  job: Assignment["job"],
  otherBuild: string | undefined,
  turns: number,
): Promise<Comparison> {
  const both = [require.resolve("../../src"), otherBuild]
  const pooled: Record<string, Sample[][]> = {}

  const runPair = async (databases: DataSourceOptions[], order: number[]): Promise<void> => {
    const builds = order.map((index) => both[index])
    const workers = builds.map(startWorker)
    try {
      let titles: string[] = []
      for (const [side, worker] of workers.entries())
        titles = await worker.ask({ job, options: databases[side], build: builds[side] })
      for (const title of titles) {
        const samples: Sample[][] = [[], []]
        for (let turn = 0; turn < turns; turn++) {
          for (const side of turn % 2 ? [1, 0] : [0, 1])
            samples[side].push(
              ...(await workers[side].ask<Sample[]>({ title, calls: callsPerTurn })),
            )
        }
        // The engine takes thousands of calls to finish compiling.
        samples.forEach((each, side) =>
          (pooled[title] ??= [[], []])[order[side]].push(...each.slice(each.length / 2)),
        )
      }
    } finally {
      for (const worker of workers) await worker.stop()
    }
  }
  for (let pair = 0; pair < pairs; pair++)
    await inScratch(database, (one) =>
      inScratch(database, (other) => runPair([one, other], pair % 2 ? [1, 0] : [0, 1])),
    )

  return Object.fromEntries(
    Object.entries(pooled).map(([title, [ours, peer]]) => [
      title,
      { ours: summarize(ours), peer: summarize(peer) },
    ]),
  )
}
