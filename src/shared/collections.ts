export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size)
}

export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>()
  for (const item of items) {
    const key = keyOf(item)
    const group = groups.get(key)
    if (group) group.push(item)
    else groups.set(key, [item])
  }
  return groups
}

export function indexBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T> {
  const index = new Map<Key, T>()
  for (const item of items) index.set(keyOf(item), item)
  return index
}

export function uniqueBy<T>(items: Iterable<T>, keyOf: (item: T) => unknown): T[] {
  return [...indexBy(items, keyOf).values()]
}

export function toArray<T>(value: T | readonly T[]): readonly T[] {
  return Array.isArray(value) ? value : [value as T]
}

/** Empties a map, and gives what it held. */
export function takeAll<Key, Value>(map: Map<Key, Value>): Map<Key, Value> {
  const taken = new Map(map)
  map.clear()
  return taken
}
