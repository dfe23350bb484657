import type { ObjectLiteral, QueryBuilder } from "typeorm"
import { list, Sql } from "./sql"

let fragmentCount = 0

/** A fragment as query builders take it. The names are unique, so that fragments can be mixed. */
export function toNamed(fragment: Sql): [text: string, parameters: ObjectLiteral] {
  const prefix = `nested_set_${fragmentCount++}_`
  const parameters: ObjectLiteral = {}
  let count = 0
  const text = fragment.toText((value) => {
    const name = prefix + count++
    parameters[name] = value
    return `:${name}`
  })
  return [text, parameters]
}

/**
 * The text of a fragment for one builder, which is given its values. Unlike those of `toNamed`, the
 * names recur from call to call, which spares the JavaScript engine a new object shape for each.
 */
export function bindTo({ expressionMap }: QueryBuilder<ObjectLiteral>, fragment: Sql): string {
  const { parameters } = expressionMap
  let count = 0
  return fragment.toText((value) => {
    while (`ns_value_${count}` in parameters) count++
    parameters[`ns_value_${count}`] = value
    return `:ns_value_${count}`
  })
}

/** A query builder's text, with its `:name` and `:...list` parameters, as a fragment. */
export function fromNamed(text: string, parameters: ObjectLiteral): Sql {
  const strings: string[] = []
  const values: unknown[] = []
  let end = 0
  for (const match of text.matchAll(/:(\.\.\.)?([\w.]+)/g)) {
    const [whole, spread, name] = match
    if (!Object.hasOwn(parameters, name)) continue
    strings.push(text.slice(end, match.index))
    values.push(spread ? list(parameters[name]) : parameters[name])
    end = match.index + whole.length
  }
  return new Sql([...strings, text.slice(end)], values)
}
