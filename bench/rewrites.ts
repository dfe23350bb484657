import { connectionOptions } from "../ormconfig"
import { getNestedSetRepository, type Position } from "../src"
import { connect, type BenchNode } from "./contenders"
import { countRows, measure } from "./meter"
import { randomBelow } from "./shapes"

export interface Rewrites {
  inserts: number
  mean: number
  worst: number
}

const random = randomBelow(1)

/** Where the node after `last` goes. Node 1 is the root, with the children 2 and 3. */
export const patterns = {
  "random parents": (last: number) => ({ parent: 1 + random(last) }),
  appends: () => ({ parent: 1 }),
  prepends: () => ({ parent: 1, index: 0 }),
  "always before one node": () => ({ before: 3 }),
  "always after one node": () => ({ after: 2 }),
  "always after the newest": (last: number) => ({ after: last === 3 ? 2 : last }),
  "always before the newest": (last: number) => ({ before: last }),
  "each below the newest": (last: number) => ({ parent: last }),
  "always the middle": (last: number) => (last % 2 ? { before: last } : { after: last }),
} satisfies Record<string, (last: number) => Position<BenchNode>>

/** Counts other rows written per sparse insert. They are the same on every database. */
export async function countRewrites(
  pattern: keyof typeof patterns,
  inserts: number,
): Promise<Rewrites> {
  const source = await connect(connectionOptions("sqlite", ":memory:"), "sparse")
  const tree = getNestedSetRepository<BenchNode>(source, "sparse")
  await tree.insertTree([{ name: "root", children: [{ name: "first" }, { name: "second" }] }])
  countRows(source)
  let total = 0
  let worst = 0
  for (let last = 3; last < 3 + inserts; last++) {
    const others =
      (await measure(() => tree.insertAt({ name: "node" }, patterns[pattern](last)))).rowsWritten -
      1
    total += others
    worst = Math.max(worst, others)
  }
  if (!(await tree.verify()).ok) throw new Error(`${pattern} left a corrupt tree.`)
  await source.destroy()
  return { inserts, mean: total / inserts, worst }
}
