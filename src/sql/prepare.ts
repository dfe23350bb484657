import type { Values } from "../mapping/values"
import { memoize } from "../shared/memoize"
import { Sql } from "./sql"
import type { Tree } from "./tree"

class Slot {
  constructor(
    readonly key: number,
    readonly column: number,
  ) {}
}

/**
 * A statement whose text is put together once for each tree and variant. `build` is given slots
 * for the keys, so of their values it can only tell which are null.
 */
export function prepare<Variant extends string, Keys extends Values[]>(
  build: (tree: Tree, variant: Variant, ...keys: Keys) => Sql,
): (tree: Tree, variant: Variant, ...keys: Keys) => Sql {
  const templatesOf = memoize<Tree, Map<string, Sql>>(() => new Map())
  return (tree, variant, ...keys) => {
    const templates = templatesOf(tree)
    let name: string = variant
    for (const key of keys)
      if (key.includes(null)) name += `;${keys.indexOf(key)}:${key.map((value) => value === null)}`
    if (!templates.has(name))
      templates.set(
        name,
        flatten(build(tree, variant, ...(keys.map(slotsFor) as Values[] as Keys))),
      )
    const { strings, values } = templates.get(name)!
    return new Sql(
      strings,
      values.map((value) => (value instanceof Slot ? keys[value.key][value.column] : value)),
    )
  }
}

function slotsFor(values: Values, key: number): (Slot | null)[] {
  return values.map((value, column) => (value === null ? null : new Slot(key, column)))
}

/** The same statement without nested fragments. */
export function flatten(fragment: Sql): Sql {
  const values: unknown[] = []
  // No statement holds a NUL character.
  const text = fragment.toText((value) => (values.push(value), "\0"))
  return new Sql(text.split("\0"), values)
}
