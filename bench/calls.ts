import type { DataSourceOptions } from "typeorm"
import { connect, isOurs, tableOf, type Contender } from "./contenders"
import { analyze } from "./analyze"
import { load } from "./load"
import { countRows, peakMegabytes, type Summary } from "./meter"
import { operationsFor, type Operation, type Repository } from "./operations"
import { buildShape, type ShapeName } from "./shapes"
import { takeTurns } from "./turns"

export type CallResults = Partial<Record<Operation, Partial<Record<string, Summary>>>>

export interface Case {
  shape: ShapeName
  size: number
  contenders: readonly Contender[]
  /** How long one contender may repeat one call. */
  seconds: number
  /** TypeORM's `findTrees` takes time quadratic in the size, so few cases have it. */
  hasFindTrees?: boolean
}

/** These rewrite much of the table, which would disturb the others' calls if they took turns. */
const slowWriters: Contender[] = ["dense", "nested-set"]

async function open(options: DataSourceOptions, contender: Contender): Promise<Repository> {
  const source = await connect(options, contender)
  countRows(source)
  return source.getTreeRepository(tableOf(contender))
}

function takesPart(contender: Contender, operation: Operation, hasFindTrees = false): boolean {
  if (operation === "findTrees") return hasFindTrees
  return contender !== "adjacency" || !/^(find|count)/.test(operation)
}

export async function measureCalls(options: DataSourceOptions, task: Case): Promise<CallResults> {
  const shape = buildShape(task.shape, task.size)
  const repositories = new Map<Contender, Repository>()
  for (const contender of task.contenders) {
    const repository = await open(options, contender)
    const { connection } = repository.manager
    if (await load(connection, contender, shape)) repositories.set(contender, repository)
    else await connection.destroy()
  }

  const results: CallResults = {}
  const all = [...repositories.keys()]
  const groups = [
    all.filter((name) => !slowWriters.includes(name)),
    ...all.filter((name) => slowWriters.includes(name)).map((name) => [name]),
  ]
  for (const group of groups) {
    const seconds = slowWriters.includes(group[0]) ? Math.min(task.seconds, 1.5) : task.seconds
    const calls = operationsFor(shape)
    for (const operation of Object.keys(calls) as Operation[]) {
      const entrants = group
        .filter((name) => takesPart(name, operation, task.hasFindTrees))
        .map((name) => ({
          name,
          fewestCalls: (operation === "findTrees" && !isOurs(name)) || task.size > 1e5 ? 1 : 3,
          call: (round: number) => calls[operation](repositories.get(name)!, round, name),
        }))
      if (entrants.length === 0) continue
      // A short time would give too few of these.
      const time = operation === "findTrees" ? 4 : seconds
      results[operation] = { ...results[operation], ...(await takeTurns(entrants, time)) }
    }
  }
  for (const { manager } of repositories.values()) await manager.connection.destroy()
  return results
}

/** Sparse on two loaded tables, in turns. The results are named by size. */
export async function measureGrowth(
  tables: { options: DataSourceOptions; size: number }[],
): Promise<CallResults> {
  const opened = []
  for (const { options, size } of tables) {
    const repository = await open(options, "sparse")
    await analyze(repository.manager.connection)
    opened.push({ size, repository, calls: operationsFor(buildShape("bushy", size)) })
  }
  const results: CallResults = {}
  for (const operation of Object.keys(opened[0].calls) as Operation[]) {
    if (!takesPart("sparse", operation)) continue
    const entrants = opened.map(({ size, repository, calls }) => ({
      name: String(size),
      fewestCalls: 3,
      call: (round: number) => calls[operation](repository, round, "sparse"),
    }))
    results[operation] = await takeTurns(entrants, 1.5)
  }
  for (const { repository } of opened) await repository.manager.connection.destroy()
  return results
}

/** The peak memory of a process that makes each single call on one contender's loaded table. */
export async function measureMemory(
  options: DataSourceOptions,
  { shape, size }: Case,
  contender: Contender,
): Promise<number> {
  const repository = await open(options, contender)
  const calls = operationsFor(buildShape(shape, size))
  for (const operation of Object.keys(calls) as Operation[]) {
    if (!takesPart(contender, operation)) continue
    const call = (round: number): Promise<unknown> => calls[operation](repository, round, contender)
    await takeTurns([{ name: contender, fewestCalls: 1, call }], 0.2)
  }
  await repository.manager.connection.destroy()
  return peakMegabytes()
}
