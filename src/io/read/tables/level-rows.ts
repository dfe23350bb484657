// Reads the rows of level columns as a person does, who sees where cells are merged.
import { show } from "../../../shared/checks"
import type { Field, ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import type { Context } from "../context"
import { isMost } from "../lines/lines"
import type { PathRow } from "../path-tree"
import { textIn, valuesIn } from "./columns"
import type { Level } from "./level-headers"

/** The names and the codes from a root down. */
type Trail = Required<Pick<PathRow, "path" | "codes">>

const placeholder = /^(?:[-–—"〃]|n\/a|null|\\N)$/i

/** Empties the dashes, NULLs and ditto marks of a sheet that has those in place of empty cells. */
export function clearPlaceholders(rows: ForestNode[], levels: Level[], { ledger }: Context): void {
  // An export leaves the last level empty for its roots, so there such names stay names.
  if (levels.length < 2 || rows.some((row) => textIn(row, levels.at(-1)!.name) === "")) return
  const fields = levels.flatMap(({ name, code }) => (code ? [name, code] : name))
  for (const row of rows) {
    for (const field of fields) {
      if (!placeholder.test(textIn(row, field))) continue
      row.cells[field.index] = null
      ledger.note(row.line, "A dash, a ditto mark, N/A or NULL was read as an empty level.")
    }
  }
}

export function* pathRows(
  rows: ForestNode[],
  levels: Level[],
  named: Field | undefined,
  context: Context,
): Generator<PathRow> {
  const trailOf = trailReader(levels, context)
  // Judged before the first row is given out, because its taker writes the name into it.
  const bareRows = named && meaningOfBareRows(rows, levels, named)
  let above: Trail = { path: [], codes: [] }
  for (const row of rows) {
    const own = trailOf(row)
    const name = named && textIn(row, named)
    const isBare = own.path.length === 0
    if (isBare && !name) {
      const remedy = "If another column is a level too, list them all in the levelColumns option."
      throw errorAt(row.line, `All levels are empty. ${remedy}`, context.unit)
    }
    if (isBare && bareRows === "doubtful") {
      context.ledger.note(row.line, "Read as a root, because all levels are empty.")
    }
    const isMerged = isBare && bareRows === "merged"
    if (!isMerged) above = own
    // A name that is not the last level is that of a node below it.
    const isBelow = name && (isMerged || name !== above.path.at(-1))
    yield { ...row, codes: above.codes, path: isBelow ? [...above.path, name] : above.path }
  }
}

/** A name beside empty levels is a root where levels list ancestors, and else under merged cells. */
function meaningOfBareRows(
  rows: ForestNode[],
  levels: Level[],
  named: Field,
): "roots" | "merged" | "doubtful" {
  const trailOf = (row: ForestNode): string[] => levels.map(({ name }) => textIn(row, name))
  const bare = rows.filter((row) => !trailOf(row).some(Boolean))
  if (bare.length === 0) return "roots"
  const tops = new Set(valuesIn(rows, levels[0].name))
  const isTop = (row: ForestNode): boolean => tops.has(textIn(row, named))
  if (bare[0] === rows[0] || isMost(bare, isTop)) return "roots"
  if (bare.some(isTop)) return "doubtful"
  // Nobody has merged the cells of a sheet that repeats its levels, or that names each row in them.
  const trails = rows.map(trailOf)
  const starts = [...rows.keys()].filter((at) => trails[at][0] !== "")
  const isWrittenOut =
    starts.some((at) => trails[at].every((name, level) => name === trails[at - 1]?.[level])) ||
    isMost(starts, (at) => trails[at].findLast(Boolean) === textIn(rows[at], named))
  return isWrittenOut ? "doubtful" : "merged"
}

/** Empty cells before a filled one repeat the row above, as in a staircase or under merged cells. */
export function trailReader(
  levels: Level[],
  { unit, ledger }: Context,
): (row: ForestNode) => Trail {
  const pairs = levels.some(({ code }) => code) ? new KnownPairs() : undefined
  let above: Trail = { path: [], codes: [] }
  return (row) => {
    const trail: Trail = { path: [], codes: [] }
    const cells = levels.map(({ name, code }) => [textIn(row, name), code ? textIn(row, code) : ""])
    const depth = cells.findLastIndex(([name, code]) => name || code) + 1
    let known = pairs
    let isAsAbove = true
    let hasStarted = false
    for (const [level, [given, givenCode]] of cells.slice(0, depth).entries()) {
      const isEmpty = !given && !givenCode
      if (isEmpty && !(isAsAbove && above.path[level])) {
        const header = show(levels[level].name.name)
        throw errorAt(row.line, `The parent is missing: ${header} is empty.`, unit)
      }
      if (isEmpty && hasStarted) {
        ledger.note(row.line, "An empty level between two others was taken from the row above.")
      }
      const [name, code] = isEmpty
        ? [above.path[level], above.codes[level]]
        : (known?.complete(given, givenCode) ?? [given, null])
      if (given && name !== given) {
        ledger.note(row.line, "A code has another name than before. Its first name was kept.")
      }
      isAsAbove &&= name === above.path[level] && code === above.codes[level]
      known = known?.below(code ?? name)
      hasStarted ||= !isEmpty
      trail.path.push(name)
      trail.codes.push(code)
    }
    return depth > 0 ? (above = trail) : trail
  }
}

/** The children of one node. Sheets often give a code's name, or a name's code, only once. */
class KnownPairs {
  private names?: Map<string, string>
  private codes?: Map<string, string>
  private children?: Map<string, KnownPairs>

  complete(name: string, code: string): [name: string, code: string | null] {
    if (!code) return [name, this.codes?.get(name) ?? null]
    this.names ??= new Map()
    this.codes ??= new Map()
    if (!this.names.has(code)) this.names.set(code, name || code)
    this.codes.set(name, code)
    return [this.names.get(code)!, code]
  }

  below(key: string): KnownPairs {
    this.children ??= new Map()
    return this.children.get(key) ?? this.children.set(key, new KnownPairs()).get(key)!
  }
}
