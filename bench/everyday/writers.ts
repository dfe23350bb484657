import type { DataSourceOptions } from "typeorm"
import { measure, summarize, warmed, type Comparison, type Sample } from "../meter"
import { buildShape, randomBelow } from "../shapes"
import { close, itemOf, openPair, type Side } from "./entity"
import { loadTenants } from "./load"

const tenants = Array.from({ length: 8 }, (_, writer) => `tenant ${writer}`)
const shape = buildShape("bushy", 300)
const turns = 12

/** Eight writers, each on a connection of its own. A time is that of a turn over its inserts. */
export async function measureWriters(
  options: DataSourceOptions,
  slow: DataSourceOptions,
  seconds: number,
): Promise<Comparison> {
  const near = await openPair(options)
  for (const side of near)
    await loadTenants(side, Object.fromEntries(tenants.map((tenant) => [tenant, shape])))
  const distant = await openPair({ ...slow, synchronize: false })
  const oneTree = tenants.map(() => tenants[0])

  const compare = async (sides: Side[], scopes: string[]): Promise<Comparison[string]> => {
    const samples: Sample[][] = [[], []]
    for (let turn = 0; turn < turns; turn++) {
      for (const index of turn % 2 ? [1, 0] : [0, 1])
        samples[index].push(await insertFor(sides[index], scopes, seconds / turns, turn))
    }
    const [ours, peer] = samples.map((each) => summarize(warmed(each)))
    return { ours, peer }
  }
  const comparison = {
    "one tree": await compare(near, oneTree),
    "one tree, 2 ms link": await compare(distant, oneTree),
    "a scope for each writer": await compare(near, tenants),
  }
  if (!(await near[0].tree().verify()).ok) throw new Error("The writers left a corrupt tree.")
  await close([...near, ...distant])
  return comparison
}

/** The figures of one turn, for each insert. */
async function insertFor(
  side: Side,
  scopes: string[],
  seconds: number,
  turn: number,
): Promise<Sample> {
  const random = randomBelow(turn + 1)
  const items = side.items()
  const end = performance.now() + 1000 * seconds
  let inserts = 0
  const write = async (tenant: string): Promise<void> => {
    do {
      const parent = itemOf(side, tenant, 1 + random(shape.size))
      await items.save(items.create({ tenant, name: "a leaf", parent }))
      inserts++
    } while (performance.now() < end)
  }
  const sample = await measure(() => Promise.all(scopes.map(write)))
  for (const name of Object.keys(sample) as (keyof Sample)[]) sample[name] /= inserts
  return sample
}
