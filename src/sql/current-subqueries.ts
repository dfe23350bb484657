// MySQL's locking clause holds for one SELECT only, so a subquery would read the old snapshot.
import { flatten } from "./prepare"
import { Sql } from "./sql"

const tokens =
  /'(?:[^'\\]|\\[^])*'|"(?:[^"\\]|\\[^])*"|`[^`]*`|\/\*[^]*?\*\/|(?:#|-- ).*|[()]|(?<![\w.$])(?:SELECT|UNION|INTERSECT|EXCEPT)\b/gi

/** Ends each subquery of a condition with `clause`, as the server does for an UPDATE or DELETE. */
export function withCurrentSubqueries(condition: Sql, clause: Sql): Sql {
  const { strings, values } = flatten(condition)
  const text = strings.join("\0")
  if (!/\bSELECT\b/i.test(text)) return condition
  const ending = clause.toText(String)

  const insertions: [at: number, text: string][] = []
  /** For each open parenthesis, where the SELECT directly inside it starts. */
  const selects: (number | undefined)[] = []
  for (const { 0: token, index } of text.matchAll(tokens)) {
    const start = selects.at(-1)
    if (token === "(") selects.push(undefined)
    else if (token === ")") {
      selects.pop()
      const isLocked = /\b(SHARE MODE|FOR (UPDATE|SHARE)[\w\s]*)\s*$/i.test(
        text.slice(start, index),
      )
      if (start !== undefined && !isLocked) insertions.push([index, ending])
    } else if (selects.length > 0 && /^SELECT$/i.test(token)) selects[selects.length - 1] = index
    else if (start !== undefined && /^[a-z]/i.test(token)) {
      // Only the last part of a union can have the clause without parentheses.
      insertions.push([start, "("], [index, `${ending}) `])
      selects[selects.length - 1] = undefined
    }
  }
  let changed = text
  for (const [at, added] of insertions.sort(([a], [b]) => b - a))
    changed = changed.slice(0, at) + added + changed.slice(at)
  return new Sql(changed.split("\0"), values)
}
