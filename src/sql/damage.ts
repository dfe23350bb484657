// Errors about rows that other programs have left out of place say which row to start a repair from.
import type { TreeMapping } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"

/** A row in whose scope a rebuild is needed. */
export interface Damage {
  mapping: TreeMapping
  key: Values
  /** The keys of all rows that the write had asked for, if there may be others than that one. */
  named?: Values[]
}

const damageOf = new WeakMap<object, Damage>()

/** Marks an error as one that a rebuild of the row's scope would do away with. */
export function causedBy<E extends Error>(damage: Damage, error: E): E {
  damageOf.set(error, damage)
  return error
}

export function damageBehind(error: unknown): Damage | undefined {
  return damageOf.get(error as object)
}
