// A process that makes calls when it is told to. It loads no build of the package but the one that
// it is given, since each wraps TypeORM's prototypes.
import "reflect-metadata"
import { createRequire } from "node:module"
import { Column, DataSource, Entity, PrimaryGeneratedColumn, type DataSourceOptions } from "typeorm"
import type * as Package from "../../src"
import { analyze } from "../analyze"
import { defineBare } from "../bare-entity"
import { measure, tripCounter, type Sample } from "../meter"
import { operationsFor } from "../operations"
import { buildShape, toNested } from "../shapes"

export interface Assignment {
  job: "unrelated" | "against"
  options: DataSourceOptions
  /** The main file of a build, or none for a process without the package. */
  build?: string
}

export interface Turn {
  title: string
  calls: number
}

interface Job {
  /** In the order that they are measured. */
  calls: Record<string, (round: number) => Promise<unknown>>
  beforeTurn?(): Promise<unknown>
}

@Entity("unrelated")
class Unrelated {
  @PrimaryGeneratedColumn() id!: number
  @Column() name!: string
}

const Node = defineBare("node")

async function unrelated(source: DataSource): Promise<Job> {
  const nodes = source.getRepository(Node)
  const parent = await nodes.save(nodes.create({ name: "root" }))
  const newRow = (): Unrelated => source.manager.create(Unrelated, { name: "row" })
  return {
    // Keeps the decorated entity in use.
    beforeTurn: () => nodes.save(nodes.create({ name: "leaf", parent })),
    calls: {
      "`save`": () => source.manager.save(newRow()),
      "`transaction` with one `save`": () =>
        source.transaction((manager) => manager.save(newRow())),
    },
  }
}

async function against(source: DataSource, build: typeof Package): Promise<Job> {
  const shape = buildShape("bushy", 10_000)
  const tree = build.getNestedSetRepository(source, Node)
  await tree.insertTree(toNested(shape, true))
  if (source.options.type === "postgres")
    await source.query("SELECT setval('node_id_seq', $1)", [shape.size])
  await analyze(source)
  const { insert, move, remove } = operationsFor(shape)
  return {
    calls: {
      "`save` of a new leaf": (round) => insert(tree, round, "sparse"),
      "move through `save`": (round) => move(tree, round, "sparse"),
      "`remove` of a leaf": (round) => remove(tree, round, "sparse"),
    },
  }
}

async function serve({ job, options, build }: Assignment): Promise<void> {
  const loaded: typeof Package | undefined = build && createRequire(__filename)(build)
  loaded?.NestedSet()(Node)
  const entities = job === "unrelated" ? [Node, Unrelated] : [Node]
  const source = new DataSource({ ...options, entities, synchronize: true, logger: tripCounter })
  await source.initialize()
  const { calls, beforeTurn } = await (job === "unrelated"
    ? unrelated(source)
    : against(source, loaded!))

  const made: Record<string, number> = {}
  process.on("message", async ({ title, calls: count }: Turn) => {
    await beforeTurn?.()
    const samples: Sample[] = []
    while (samples.length < count) {
      const round = made[title] ?? 0
      made[title] = round + 1
      samples.push(await measure(() => calls[title](round)))
    }
    process.send!(samples)
  })
  process.on("disconnect", () => void source.destroy())
  process.send!(Object.keys(calls))
}

process.once("message", (assignment: Assignment) => void serve(assignment))
