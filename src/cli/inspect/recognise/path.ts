import { columnOf } from "../catalog/table"
import { commonest, shareOf, type Row, type Sample } from "./sample"

export interface Path {
  column: string
  from: string
  separator: string
  /** Whether the option `path` would leave every stored value as it is. */
  isExact: boolean
}

const pathTypes = /^(n?varchar|character varying|\w*text)(\(\d+\))?$/i
const longestSeparator = 5

/** A column that holds its parent's value, a separator, and another column of its own row. */
export function findPath(sample: Sample, free: string[]): Path | undefined {
  const { table, rows, pairs, roots, isWhole } = sample
  const sources = [...free, ...table.primary]
  const found = free
    .filter(
      (name) =>
        pathTypes.test(columnOf(table, name).type) && pairs.some((pair) => grows(pair, name)),
    )
    .flatMap((column) =>
      sources.filter((from) => from !== column).map((from) => ({ column, from })),
    )
    .flatMap(({ column, from }) => {
      const between = pairs.map(({ child, parent }) => separatorOf(child, parent, column, from))
      const separator = commonest(between.filter((text) => text !== undefined))
      if (separator === undefined) return []
      // Joomla gives its root an empty path, and starts below it.
      const telling = between.filter((_, place) => pairs[place].parent[column] !== "")
      const share = shareOf(telling, (text) => text === separator)
      const isExact =
        isWhole &&
        pairs.length + roots.length === rows.length &&
        between.every((text) => text === separator) &&
        roots.every((root) => root[column] === String(root[from]))
      return share > 0.5 ? [{ share, path: { column, from, separator, isExact } }] : []
    })
  return found.sort((a, b) => b.share - a.share)[0]?.path
}

function grows({ child, parent }: Sample["pairs"][number], column: string): boolean {
  return (
    child[column] !== parent[column] && String(child[column]).startsWith(String(parent[column]))
  )
}

function separatorOf(child: Row, parent: Row, column: string, from: string): string | undefined {
  const [path, start, end] = [child[column], parent[column], String(child[from] ?? "")]
  if (typeof path !== "string" || typeof start !== "string" || !end) return undefined
  const separator = path.slice(start.length, -end.length)
  const isMark = separator.length <= longestSeparator && /^[^\p{L}\p{N}]+$/u.test(separator)
  return isMark && path === start + separator + end ? separator : undefined
}
