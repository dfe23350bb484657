import { DataSource, Index, Tree } from "typeorm"
import type { DataSourceOptions } from "typeorm"
import { NestedSet } from "../src"
import { defineBare, type BenchNode } from "./bare-entity"
import { tripCounter } from "./meter"

export type { BenchNode }

export const contenders = [
  "sparse",
  "dense",
  "closure-table",
  "materialized-path",
  "nested-set",
  "adjacency",
] as const
export type Contender = (typeof contenders)[number]

export function isOurs(contender: Contender): contender is "sparse" | "dense" {
  return contender === "sparse" || contender === "dense"
}

export function tableOf(contender: Contender): string {
  return contender.replace("-", "_")
}

function define(contender: Contender): new () => BenchNode {
  const Node = defineBare(tableOf(contender))
  // Ours indexes the parent by itself.
  if (isOurs(contender)) NestedSet({ numbering: contender })(Node)
  else Index(["parent"])(Node)
  if (!isOurs(contender) && contender !== "adjacency") Tree(contender)(Node)
  return Node
}

/** A data source for each, so that none runs with another's subscribers. */
export function connect(options: DataSourceOptions, contender: Contender): Promise<DataSource> {
  return new DataSource({
    ...options,
    entities: [define(contender)],
    synchronize: true,
    logger: tripCounter,
  }).initialize()
}
