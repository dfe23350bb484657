import type { TreeRepository } from "typeorm"
import type { BenchNode, Contender } from "./contenders"
import { randomBelow, subtreeSizes, type Shape } from "./shapes"
import { rounds } from "./turns"

export type Operation =
  | "findDescendants"
  | "findAncestors"
  | "countDescendants"
  | "findTrees"
  | "rename"
  | "move"
  | "insert"
  | "remove"

export type Repository = TreeRepository<BenchNode>
type Call = (repository: Repository, round: number, contender: Contender) => Promise<unknown>

/** The calls in the order that they are measured: reads first, while the table is as it was loaded. */
export function operationsFor(shape: Shape): Record<Operation, Call> {
  const random = randomBelow(1)
  const sizes = subtreeSizes(shape)
  const ids = Array.from({ length: shape.size }, (_, index) => index + 1)
  const draw = (from: number[]): number[] =>
    Array.from({ length: rounds }, () => from[random(from.length)])
  const withSubtreeOf = (wanted: number): number[] => {
    const miss = (id: number): number => Math.abs(Math.log(sizes[id] / wanted))
    const least = ids.reduce((best, id) => Math.min(best, miss(id)), Infinity)
    return draw(ids.filter((id) => miss(id) === least))
  }
  const [small, large] = [withSubtreeOf(111), withSubtreeOf(11_111)]
  const leaves = draw(ids.filter((id) => sizes[id] === 1))
  const inner = draw(ids.filter((id) => sizes[id] > 1))
  const anywhere = draw(ids)
  const node = (repository: Repository, id: number): BenchNode => repository.create({ id })
  const inserted = new Map<Contender, BenchNode[]>()

  return {
    findDescendants: (repository, round) =>
      repository.findDescendants(node(repository, small[round])),
    findAncestors: (repository, round) => repository.findAncestors(node(repository, leaves[round])),
    countDescendants: (repository, round) =>
      repository.countDescendants(node(repository, large[round])),
    findTrees: (repository, _, contender) =>
      contender === "adjacency" ? repository.find() : repository.findTrees(),
    rename: (repository, round) =>
      repository.save(repository.create({ id: anywhere[round], name: `renamed ${round}` })),
    move: (repository, round) =>
      repository.save(repository.create({ id: leaves[round], parent: { id: inner[round] } })),
    async insert(repository, round, contender) {
      const leaf = await repository.save(
        repository.create({ name: "leaf", parent: { id: anywhere[round] } }),
      )
      if (round === 0) inserted.set(contender, [])
      inserted.get(contender)!.push(leaf)
    },
    async remove(repository, _, contender) {
      const leaf = inserted.get(contender)!.shift()
      return leaf ? repository.remove(leaf) : "exhausted"
    },
  }
}
