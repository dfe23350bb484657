import { DataSource, type DataSourceOptions } from "typeorm"
import { getNestedSetRepository, NestedSet } from "../src"
import { analyze } from "./analyze"
import { defineBare } from "./bare-entity"
import { countRows, measure, summarize, tripCounter, type Comparison, type Sample } from "./meter"

const trees = 100

/** The place that a root has, and the one that it moves to. */
const moves: Record<string, [from: number, to: number]> = {
  "to where it is": [0, 0],
  "swap the first two": [1, 0],
  "swap two in the middle": [50, 51],
  "ten places on": [0, 10],
  "the first to the end": [0, trees - 1],
}

/** Moves of roots with ordinal tree ids, among 100 trees of 100 nodes. */
export async function measureRootMoves(options: DataSourceOptions): Promise<Comparison> {
  const Node = defineBare("forest")
  NestedSet({ treeId: "treeId" })(Node)
  const source = new DataSource({
    ...options,
    entities: [Node],
    synchronize: true,
    logger: tripCounter,
  })
  await source.initialize()
  const tree = getNestedSetRepository(source, Node)
  const leaves = () => Array.from({ length: 99 }, () => ({ name: "leaf" }))
  await tree.insertTree(Array.from({ length: trees }, () => ({ name: "root", children: leaves() })))
  await analyze(source)
  countRows(source)

  const comparison: Comparison = {}
  for (const [title, [from, index]] of Object.entries(moves)) {
    const samples: Sample[] = []
    while (samples.length < 3) {
      const root = (await tree.findRoots())[from]
      samples.push(await measure(() => tree.move(root, { parent: null, index })))
    }
    comparison[title] = { ours: summarize(samples) }
  }
  await source.destroy()
  return comparison
}
