import type { DataSourceOptions } from "typeorm"
import { getNestedSetRepository } from "../src"
import { connect, type BenchNode } from "./contenders"
import { load } from "./load"
import { countRows, measure, summarize, type Sample, type Summary } from "./meter"
import { buildShape, subtreeSizes } from "./shapes"

/** By the size of the subtree. */
export type SubtreeResults = Record<number, { move: Summary; remove: Summary }>

/** Moves and then removes three sparse subtrees of each size, in a bushy tree of 100,000 nodes. */
export async function measureSubtrees(options: DataSourceOptions): Promise<SubtreeResults> {
  const source = await connect(options, "sparse")
  const shape = buildShape("bushy", 100_000)
  await load(source, "sparse", shape)
  countRows(source)
  const tree = getNestedSetRepository<BenchNode>(source, "sparse")
  const sizes = subtreeSizes(shape)

  const results: SubtreeResults = {}
  // The small ones all lie below node 2, and the largest are its siblings.
  const tops = {
    11: [1112, 1113, 1114],
    111: [113, 114, 115],
    1111: [13, 14, 15],
    11111: [3, 4, 5],
  }
  for (const ids of Object.values(tops)) {
    const moves: Sample[] = []
    const removals: Sample[] = []
    for (const id of ids) {
      moves.push(await measure(() => tree.move(id, { parent: 9 })))
      removals.push(await measure(() => tree.removeNode(id)))
    }
    results[sizes[ids[0]]] = { move: summarize(moves), remove: summarize(removals) }
  }
  await source.destroy()
  return results
}
