import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { Command, Option } from "commander"
import type { DataSourceOptions } from "typeorm"
import { databases, type Database } from "../ormconfig"
import { answers } from "../scripts/scratch-database"
import type { BulkOperation, BulkResult } from "./bulk"
import { contenders } from "./contenders"
import { comparedParts, comparedRuns } from "./compared-parts"
import { publish } from "./publish"
import { partsOf, renderSections } from "./report"
import { cases, noResults, type Results } from "./results"
import { patterns } from "./rewrites"
import { inScratch } from "./scratch"
import { hasShopifyFile } from "./shapes"
import { runTask } from "./task"

const bareParts = [...Object.keys(cases), "bulk-100k", "bulk-1m", "subtrees"]
const parts = [...comparedParts, ...bareParts, "rewrites"]
const resultsFile = ".cache/bench-results.json"

const options = new Command("npm run bench --")
  .addOption(new Option("--databases <names...>").choices(databases).default(databases))
  .addOption(new Option("--parts <names...>", "default: all").choices([...parts, "none"]))
  .option("--against <folder>", "compare the bare entity's writes with a built package's")
  .option("--resume", "keep the earlier results of what this run leaves out")
  .option("--publish", "write the tables of the parts that ran, and the chart, into docs/")
  .addOption(
    new Option("--quick", "try the everyday parts out, small and short").conflicts([
      "publish",
      "resume",
    ]),
  )
  .parse()
  .opts<{
    databases: Database[]
    parts?: string[]
    against?: string
    resume?: boolean
    publish?: boolean
    quick?: boolean
  }>()
const chosen = options.parts ?? (options.against ? [] : parts)

const results: Results = {
  ...noResults(),
  ...(options.resume && existsSync(resultsFile) && JSON.parse(readFileSync(resultsFile, "utf8"))),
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

async function step(title: string, ran: string[], work: () => Promise<unknown>): Promise<void> {
  const start = Date.now()
  await work()
  console.error(`${title}: ${Math.round((Date.now() - start) / 1000)} s`)
  results.parts = [...new Set([...results.parts, ...ran])]
  if (options.quick) return
  mkdirSync(".cache", { recursive: true })
  writeFileSync(resultsFile, JSON.stringify(results))
}

async function runOn(database: Database): Promise<void> {
  for (const { parts, run } of comparedRuns(database, chosen, options)) {
    await step(`${parts.join(", ")} on ${database}`, parts, async () => {
      for (const [part, comparison] of Object.entries(await run()))
        (results.compared[part] ??= {})[database] = comparison
    })
  }
  for (const part of chosen.filter((name) => bareParts.includes(name))) {
    if (part === "shopify" && !hasShopifyFile)
      console.error(
        `${part}: skipped. NESTED_SET_DATA names no folder with shopify-categories.txt.`,
      )
    else await step(`${part} on ${database}`, [part], () => runPart(database, part))
  }
}

async function runRewrites(): Promise<void> {
  results.rewrites = {}
  for (const pattern of Object.keys(patterns) as (keyof typeof patterns)[])
    results.rewrites[pattern] = await runTask(
      "countRewrites",
      pattern,
      options.quick ? 2000 : 20_000,
    )
}

async function main(): Promise<void> {
  for (const database of options.databases) {
    if (await answers(database)) await runOn(database)
    else console.error(`${database}: skipped. It does not answer.`)
  }
  if (chosen.includes("rewrites")) await step("rewrites", ["rewrites"], runRewrites)

  const sections = Object.entries(renderSections(results)).filter(([name]) =>
    partsOf(name).some((part) => results.parts.includes(part)),
  )
  for (const [name, table] of sections) console.log(`## ${name}\n\n${table}\n`)
  if (options.publish) await publish(results)
}

void main()
