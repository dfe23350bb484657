import { IsNull } from "typeorm"
import type { Comparison } from "../meter"
import { buildShape, randomBelow, subtreeSizes, type Shape } from "../shapes"
import { inLockstep, type Cycle } from "../turns"
import { itemOf, type Item, type Side } from "./entity"

const chainLength = 150
const neighbour = "neighbour"

/** The tenant's tree with a long chain under its last node, and a small tree of another tenant. */
export function shapesForReads(tenant: string, { parents, size }: Shape): Record<string, Shape> {
  const chain = Array.from({ length: chainLength }, (_, index) => size + index)
  return {
    [tenant]: { parents: Int32Array.from([...parents, ...chain]), size: size + chainLength },
    [neighbour]: buildShape("bushy", 1111),
  }
}

/** TypeORM's `findTrees` takes no condition, so this does the same for one tenant. */
async function treesOfNeighbour(side: Side): Promise<Item[]> {
  if (side.isOurs) return side.tree().findTrees({ scope: { tenant: neighbour } })
  const roots = await side.items().findBy({ tenant: neighbour, parent: IsNull() })
  return Promise.all(roots.map((root) => side.items().findDescendantsTree(root)))
}

export async function compareReads(
  sides: Side[],
  tenant: string,
  shape: Shape,
  seconds: number,
): Promise<Comparison> {
  const sizes = subtreeSizes(shape)
  const withSubtreeOf = (size: number): number[] =>
    [...sizes.keys()].filter((node) => node > 0 && sizes[node] === size)
  const largest = sizes[2]
  const reads: [string, number[], (side: Side, node: Item) => Promise<unknown>][] = [
    [
      "`findDescendants`, 111 nodes",
      withSubtreeOf(111),
      (side, node) => side.items().findDescendants(node),
    ],
    [
      `\`findDescendants\`, ${largest.toLocaleString("en")} nodes`,
      withSubtreeOf(largest),
      (side, node) => side.items().findDescendants(node),
    ],
    ["`findAncestors`", withSubtreeOf(1), (side, node) => side.items().findAncestors(node)],
    [
      `\`findAncestors\`, ${chainLength} levels further down`,
      [shape.size + chainLength],
      (side, node) => side.items().findAncestors(node),
    ],
    [
      "`countDescendants`, 111 nodes",
      withSubtreeOf(111),
      (side, node) => side.items().countDescendants(node),
    ],
    [
      `\`countDescendants\`, ${largest.toLocaleString("en")} nodes`,
      withSubtreeOf(largest),
      (side, node) => side.items().countDescendants(node),
    ],
    ["`findTrees` of a tenant with 1,111 nodes", [1], treesOfNeighbour],
  ]

  const comparison: Comparison = {}
  for (const [title, nodes, read] of reads) {
    const [ours, peer] = sides.map((side): Cycle => {
      const random = randomBelow(1)
      return function* () {
        const node = itemOf(side, tenant, nodes[random(nodes.length)])
        yield [title, () => read(side, node)]
      }
    })
    Object.assign(comparison, await inLockstep(ours, peer, seconds))
  }
  return comparison
}
