import type { EntityManager } from "typeorm"
import type { Comparison } from "../meter"
import { randomBelow, subtreeSizes, type Shape } from "../shapes"
import { inLockstep, takeTurns, type Cycle, type Entrant } from "../turns"
import { itemOf, type Item, type Side } from "./entity"

export const writeTitles = {
  save: "`save` of a new leaf",
  insertAt: "`insertAt`",
  moveBySave: "move through `save`",
  move: "`move`",
  remove: "`remove` of a leaf",
}

/** The single writes on one tenant's tree. It follows the moves, so that each changes a parent. */
export class Writes {
  private readonly leaves: number[] = []
  private readonly inner: number[] = []
  private readonly parents: Int32Array[]
  private readonly draws = [randomBelow(1), randomBelow(1)]

  constructor(
    private readonly tenant: string,
    private readonly shape: Shape,
  ) {
    subtreeSizes(shape).forEach((size, node) => {
      if (node > 0) (size === 1 ? this.leaves : this.inner).push(node)
    })
    this.parents = [shape.parents.slice(), shape.parents.slice()]
  }

  /** In a transaction of the caller's, the time and the trips are those of the whole transaction. */
  async compare(sides: Side[], seconds: number, inTransaction = false): Promise<Comparison> {
    const { tenant, shape } = this
    const run = (side: Side, call: (manager: EntityManager) => Promise<unknown>) => () =>
      inTransaction ? side.source.transaction(call) : call(side.source.manager)

    const growAndPrune = (side: Side): Cycle => {
      const random = randomBelow(2)
      const anyNode = (): Item => itemOf(side, tenant, 1 + random(shape.size))
      return function* () {
        const parent = anyNode()
        const first = side.items().create({ tenant, name: "a leaf", parent: anyNode() })
        let second = side
          .items()
          .create({ tenant, name: "a leaf", ...(!side.isOurs && { parent }) })
        yield [writeTitles.save, run(side, (manager) => side.items(manager).save(first))]
        yield [
          writeTitles.insertAt,
          run(side, async (manager) => {
            second = await (side.isOurs
              ? side.tree(manager).insertAt(second, { parent })
              : side.items(manager).save(second))
          }),
        ]
        for (const leaf of [first, second])
          yield [writeTitles.remove, run(side, (manager) => side.items(manager).remove(leaf))]
      }
    }
    const grown = await inLockstep(growAndPrune(sides[0]), growAndPrune(sides[1]), 2 * seconds)

    // The closure table's moves can take a second each, so these go by time and not in step.
    const mover = (name: string, index: number): Entrant => {
      const side = sides[index]
      let next: [leaf: Item, parent: Item]
      return {
        name,
        fewestCalls: 3,
        prepare: () => (next = this.nextMove(side, index)),
        call: run(side, (manager) => {
          const [leaf, parent] = next
          return name === "move"
            ? side.tree(manager).move(leaf, { parent })
            : side.items(manager).save(Object.assign(leaf, { parent }))
        }),
      }
    }
    const moved = await takeTurns(
      [mover("save", 0), mover("move", 0), mover("peer", 1)],
      seconds / 2,
    )
    return {
      [writeTitles.save]: grown[writeTitles.save],
      [writeTitles.insertAt]: grown[writeTitles.insertAt],
      [writeTitles.moveBySave]: { ours: moved.save, peer: moved.peer },
      [writeTitles.move]: { ours: moved.move, peer: moved.peer },
      [writeTitles.remove]: grown[writeTitles.remove],
    }
  }

  private nextMove(side: Side, index: number): [leaf: Item, parent: Item] {
    const pick = (nodes: number[]): number => nodes[this.draws[index](nodes.length)]
    const parents = this.parents[index]
    const leaf = pick(this.leaves)
    const old = parents[leaf]
    while (parents[leaf] === old) parents[leaf] = pick(this.inner)
    return [itemOf(side, this.tenant, leaf), itemOf(side, this.tenant, parents[leaf])]
  }
}
