import type { DataSourceOptions } from "typeorm"
import type { NestedSetOptions } from "../../src"
import type { Comparison } from "../meter"
import { inLockstep, type Cycle } from "../turns"
import { close, itemOf, openSide, type Side } from "./entity"
import { loadTenants, nameOf } from "./load"

const rules: Record<string, NestedSetOptions> = {
  orderBy: { orderBy: { name: "ASC" } },
  uniqueAmongSiblings: { uniqueAmongSiblings: "name" },
}
const tenant = "acme"
const [root, crowded] = [1, 2]

/** Writes among many siblings, beside the same among 1,000. */
export async function measureRules(
  options: DataSourceOptions,
  many: number,
  seconds: number,
): Promise<Comparison> {
  const comparison: Comparison = {}
  for (const [rule, treeOptions] of Object.entries(rules)) {
    const sides: Side[] = []
    for (const siblings of [many, 1000]) {
      const side = await openSide(options, `${rule.toLowerCase()}_${siblings}`, treeOptions)
      const parents = new Int32Array(siblings + 3).fill(crowded)
      parents.set([0, 0, root])
      await loadTenants(side, { [tenant]: { parents, size: siblings + 2 } })
      sides.push(side)
    }
    const [ours, peer] = sides.map((side) => cycleOn(side, rule))
    Object.assign(comparison, await inLockstep(ours, peer, seconds))
    await close(sides)
  }
  return comparison
}

function cycleOn(side: Side, rule: string): Cycle {
  const items = side.items()
  return function* (round) {
    const [name, newName] = [1, 2].map((each) => nameOf(tenant, -2 * round - each))
    const node = items.create({ tenant, name, parent: itemOf(side, tenant, crowded) })
    const change = (changes: object) => {
      const changed = items.create({ id: node.id, tenant, ...changes })
      return () => items.save(changed)
    }
    yield [`insert, \`${rule}\``, () => items.save(node)]
    yield [undefined, change({ parent: itemOf(side, tenant, root) })]
    yield [`move, \`${rule}\``, change({ parent: itemOf(side, tenant, crowded) })]
    yield [`rename, \`${rule}\``, change({ name: newName })]
    yield [undefined, () => items.remove(node)]
  }
}
