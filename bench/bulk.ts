import type { DataSourceOptions } from "typeorm"
import { getNestedSetRepository } from "../src"
import { connect, type BenchNode } from "./contenders"
import { insertRaw, rowsOf } from "./load"
import { countRows, measure, peakMegabytes, type Sample } from "./meter"
import { buildShape, denseBounds, toNested } from "./shapes"

export type BulkOperation = "rawInsert" | "insertTree" | "findTrees" | "verify" | "rebuild"

export interface BulkResult extends Sample {
  /** Of the whole process, which runs nothing else. */
  peakMegabytes: number
}

export async function measureBulk(
  options: DataSourceOptions,
  operation: BulkOperation,
  size: number,
): Promise<BulkResult> {
  const source = await connect(options, "sparse")
  const tree = getNestedSetRepository<BenchNode>(source, "sparse")
  countRows(source)

  const prepare: Record<BulkOperation, () => Promise<() => Promise<unknown>>> = {
    async rawInsert() {
      const shape = buildShape("bushy", size)
      const bounds = denseBounds(shape)
      // As wide as sparse bounds, so that the indexes grow as large.
      const step = Math.floor(2 ** 49 / size)
      const rows = [
        ...rowsOf(shape, (id) => [
          bounds(id).left * step,
          bounds(id).right * step,
          bounds(id).depth,
        ]),
      ]
      return () =>
        insertRaw(source, "sparse", ["id", "name", "parentId", "lft", "rgt", "depth"], rows)
    },
    async insertTree() {
      const nested = toNested(buildShape("bushy", size), false)
      return () => tree.insertTree(nested)
    },
    findTrees: async () => () => tree.findTrees(),
    verify: async () => async () => {
      if (!(await tree.verify()).ok) throw new Error("The benchmark left a corrupt tree.")
    },
    async rebuild() {
      await source.query("UPDATE sparse SET lft = NULL, rgt = NULL, depth = NULL")
      return () => tree.rebuild()
    },
  }
  const sample = await measure(await prepare[operation]())
  await source.destroy()
  return { ...sample, peakMegabytes: peakMegabytes() }
}
