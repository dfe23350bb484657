import type { Values } from "../mapping/values"
import { Sql } from "./sql"
import type { Tree } from "./tree"

class Slot {
  constructor(
    readonly key: number,
    readonly column: number,
  ) {}
}

/**
 * A statement whose text is put together once for each tree. `build` is given stand-ins for the
 * keys, so it must not look at their values.
 */
export function prepare<Keys extends Values[]>(
  build: (tree: Tree, ...keys: Keys) => Sql,
): (tree: Tree, ...keys: Keys) => Sql {
  const templates = new WeakMap<Tree, Sql>()
  return (tree, ...keys) => {
    if (!templates.has(tree))
      templates.set(tree, flatten(build(tree, ...(keys.map(slotsFor) as Values[] as Keys))))
    const { strings, values } = templates.get(tree)!
    return new Sql(
      strings,
      values.map((value) => (value instanceof Slot ? keys[value.key][value.column] : value)),
    )
  }
}

function slotsFor(values: Values, key: number): Slot[] {
  return values.map((_, column) => new Slot(key, column))
}

function flatten(fragment: Sql): Sql {
  const values: unknown[] = []
  // No statement holds a NUL character.
  const text = fragment.toText((value) => (values.push(value), "\0"))
  return new Sql(text.split("\0"), values)
}
