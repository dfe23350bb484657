import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { Command, Option } from "commander"
import type { DataSourceOptions } from "typeorm"
import { databases, type Database } from "../ormconfig"
import { answers, createScratchDatabase } from "../scripts/scratch-database"
import type { BulkOperation, BulkResult } from "./bulk"
import { contenders } from "./contenders"
import { publish } from "./publish"
import { renderSections } from "./report"
import { cases, type Results } from "./results"
import { patterns } from "./rewrites"
import { hasShopifyFile } from "./shapes"
import { runTask } from "./task"

const parts = [...Object.keys(cases), "bulk-100k", "bulk-1m", "subtrees", "rewrites"]
const resultsFile = ".cache/bench-results.json"

const options = new Command("npm run bench --")
  .addOption(new Option("--databases <names...>").choices(databases).default(databases))
  .addOption(new Option("--parts <names...>").choices([...parts, "none"]).default(parts))
  .option("--resume", "keep the earlier results of what this run leaves out")
  .option("--publish", "write the figures and the chart into docs/")
  .parse()
  .opts<{ databases: Database[]; parts: string[]; resume?: boolean; publish?: boolean }>()

const results: Results =
  options.resume && existsSync(resultsFile)
    ? JSON.parse(readFileSync(resultsFile, "utf8"))
    : { calls: {}, bulk: {}, memory: {}, subtrees: {}, rewrites: {} }

async function inScratch(
  database: Database,
  work: (connection: DataSourceOptions) => Promise<void>,
): Promise<void> {
  const scratch = await createScratchDatabase(database)
  try {
    await work(scratch.options)
  } finally {
    await scratch.drop()
  }
}

async function runCase(database: Database, name: string): Promise<void> {
  await inScratch(database, async (connection) => {
    ;(results.calls[database] ??= {})[name] = await runTask("measureCalls", connection, cases[name])
    for (const contender of name === "bushy-100k" ? contenders : []) {
      const peak = await runTask("measureMemory", connection, cases[name], contender)
      ;(results.memory[database] ??= {})[contender] = peak
    }
  })
}

async function runBulk(database: Database, size: number): Promise<void> {
  const runs: Partial<Record<BulkOperation, BulkResult[]>> = {}
  const run = async (connection: DataSourceOptions, operation: BulkOperation): Promise<void> => {
    const result = await runTask("measureBulk", connection, operation, size)
    ;(runs[operation] ??= []).push(result)
  }
  const isLarge = size > 100_000
  for (let round = 0; round < (isLarge ? 1 : 3); round++) {
    await inScratch(database, (connection) => run(connection, "rawInsert"))
    await inScratch(database, async (connection) => {
      await run(connection, "insertTree")
      if (isLarge) await runGrowth(database, { options: connection, size })
      for (const operation of ["findTrees", "verify", "rebuild"] as const)
        await run(connection, operation)
    })
  }
  const middle = (all: BulkResult[]): BulkResult =>
    all.sort((a, b) => a.milliseconds - b.milliseconds)[Math.floor(all.length / 2)]
  ;(results.bulk[database] ??= {})[size] = Object.fromEntries(
    Object.entries(runs).map(([operation, all]) => [operation, middle(all)]),
  )
}

function runGrowth(
  database: Database,
  large: { options: DataSourceOptions; size: number },
): Promise<void> {
  return inScratch(database, async (connection) => {
    const small = { options: connection, size: 100_000 }
    await runTask("measureBulk", connection, "insertTree", small.size)
    ;(results.calls[database] ??= {}).growth = await runTask("measureGrowth", [small, large])
  })
}

function runPart(database: Database, part: string): Promise<void> {
  if (part in cases) return runCase(database, part)
  if (part !== "subtrees") return runBulk(database, part === "bulk-1m" ? 1_000_000 : 100_000)
  return inScratch(database, async (connection) => {
    results.subtrees[database] = await runTask("measureSubtrees", connection)
  })
}

async function step(title: string, work: () => Promise<unknown>): Promise<void> {
  const start = Date.now()
  await work()
  console.error(`${title}: ${Math.round((Date.now() - start) / 1000)} s`)
  mkdirSync(".cache", { recursive: true })
  writeFileSync(resultsFile, JSON.stringify(results))
}

async function main(): Promise<void> {
  for (const part of options.parts.filter((name) => name !== "rewrites" && name !== "none")) {
    for (const database of options.databases) {
      if (part === "shopify" && !hasShopifyFile)
        console.error(
          `${part}: skipped. NESTED_SET_DATA names no folder with shopify-categories.txt.`,
        )
      else if (!(await answers(database)))
        console.error(`${database}: skipped. It does not answer.`)
      else await step(`${part} on ${database}`, () => runPart(database, part))
    }
  }
  for (const pattern of options.parts.includes("rewrites")
    ? (Object.keys(patterns) as (keyof typeof patterns)[])
    : []) {
    await step(
      pattern,
      async () => (results.rewrites[pattern] = await runTask("countRewrites", pattern, 100_000)),
    )
  }
  if (options.publish) await publish(results)
  else console.log(Object.values(renderSections(results)).join("\n\n"))
}

void main()
