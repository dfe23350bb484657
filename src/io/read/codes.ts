import { show } from "../../shared/checks"
import { addChild, type ForestNode } from "../forest"
import { Problems } from "../input-error"
import type { Context } from "./context"

/** What codes say of each other. */
export interface Lineage {
  /** For each code the place of its parent's, or `root`, or `missing`. */
  parents: number[]
  /** Undefined where a code simply starts with its parent's, as 111 does with 11. */
  separator?: string
}

const root = -1
const missing = -2
const usualSeparators = [".", "-", "/", "_", ":", ">"]

/** Whether this looks like 7, 01.2, A-1 or IV rather than like a name. */
export function isCode(text: string): boolean {
  return /^[\w./:-]+$/.test(text) && !/[a-z]{5}/i.test(text) && /\d|^[A-Z._/-]+$|^.$/.test(text)
}

export function countLinks({ parents }: Lineage): { found: number; missing: number } {
  return {
    found: parents.filter((parent) => parent >= 0).length,
    missing: parents.filter((parent) => parent === missing).length,
  }
}

export function lineageOf(codes: string[], given?: string): Lineage {
  const used = usualSeparators.filter((mark) => codes.some((code) => code.includes(mark)))
  const candidates = (given === undefined ? used : [given]).map((mark) => byParts(codes, mark))
  const [best] = candidates.sort((a, b) => countLinks(b).found - countLinks(a).found)
  if (best?.separator === "." && growsByDigits(codes)) return byPrefixes(codes)
  if (best && (given !== undefined || countLinks(best).found > 0)) return best
  return best?.separator === "." ? best : byPrefixes(codes)
}

/** Whether 1.11 comes right after 1.1 with no 1.10 about, so that it is no eleventh child. */
function growsByDigits(codes: string[]): boolean {
  const steps = codes.filter((code, at) => /^\d+\.\d$/.test(code) && codes[at + 1] === `${code}1`)
  const all = new Set(steps.length > 0 ? codes : [])
  return steps.some((code) => !all.has(`${code}0`))
}

function byParts(codes: string[], separator: string): Lineage {
  const letters = new Set(codes.filter((code) => /^[A-Z]+$/.test(code)))
  const partsOf = (code: string): string[] => {
    const parts = code.split(separator).flatMap((part) => part.trim() || [])
    const [, letter, number] = /^([A-Z]+)(\d+)$/.exec(parts[0]) ?? []
    return letters.has(letter) ? [letter, number, ...parts.slice(1)] : parts
  }
  // People write 1.0 for 1, and spreadsheets make 1 of 01.
  const loosely = (parts: string[]): string[] => {
    const plain = parts.map((part) => part.replace(/^0+(?=\d)/, ""))
    return plain.slice(0, Math.max(1, plain.findLastIndex((part) => part !== "0") + 1))
  }
  const keyOf = (parts: string[]): string => parts.join(separator)
  const exact = new Map<string, number>()
  const loose = new Map<string, number>()
  const lengths: number[] = []
  codes.forEach((code, at) => {
    const parts = partsOf(code)
    const key = keyOf(loosely(parts))
    lengths.push(parts.length)
    exact.set(keyOf(parts), at)
    if (!loose.has(key) || lengths[loose.get(key)!] > parts.length) loose.set(key, at)
  })

  const parents = codes.map((code) => {
    const parts = partsOf(code)
    if (parts.length < 2) return root
    const stem = parts.slice(0, -1)
    const found = exact.get(keyOf(stem)) ?? loose.get(keyOf(loosely(stem)))
    const own = loosely(parts)
    if (own.length === parts.length) return found ?? missing
    if (found !== undefined && lengths[found] < parts.length) return found
    return own.length === 1 ? root : (loose.get(keyOf(loosely(own.slice(0, -1)))) ?? missing)
  })
  return { parents, separator }
}

function byPrefixes(codes: string[]): Lineage {
  const places = new Map<string, number>()
  const isRange = (code: string): boolean => /^\d\d[-–]\d\d$/.test(code)
  codes.forEach((code, at) => {
    if (!isRange(code)) return void places.set(code, at)
    // 31-33 is the parent of 311 and of 321.
    for (let each = Number(code.slice(0, 2)); each <= Number(code.slice(3)); each++) {
      places.set(String(each).padStart(2, "0"), at)
    }
  })
  const lengths = [...new Set(Array.from(places.keys(), ({ length }) => length))]
  lengths.sort((a, b) => b - a)
  const parents = codes.map((code) => {
    const length = lengths.find((each) => each < code.length && places.has(code.slice(0, each)))
    return length && !isRange(code) ? places.get(code.slice(0, length))! : root
  })
  return { parents }
}

/** Whether these count through an outline: unlike the sizes 1, 1.5 and 2, or the ids 1 to 12. */
export function isNumbering(codes: string[], lineage: Lineage): boolean {
  const { parents, separator } = lineage
  const links = countLinks(lineage)
  if (links.found === 0 || links.missing > 0 || new Set(codes).size < codes.length) return false
  const isFirstChild = (at: number): boolean => parents[at] === at - 1 && at > 0
  if (separator !== undefined) {
    return codes.every((code, at) => !isFirstChild(at) || /\D0*[01]\D?$/.test(code))
  }
  const hasChildrenNext = (parent: number): boolean => parent === root || isFirstChild(parent + 1)
  return parents.every(hasChildrenNext)
}

/** Hangs each row under the one whose code its own extends, and gives the roots. */
export function linkByCodes(
  rows: ForestNode[],
  codes: string[],
  { parents }: Lineage,
  { options, unit }: Context,
): ForestNode[] {
  const problems = new Problems(unit)
  const lines = new Map<string, number>()
  const roots: ForestNode[] = []
  rows.forEach((row, at) => {
    const code = codes[at]
    const first = lines.get(code)
    if (code === "") problems.add(row.line, () => "The code is empty.")
    else if (first === undefined) lines.set(code, row.line)
    else {
      const hint = /^\d+\.\d$/.test(code) ? ` A spreadsheet may have cut it from ${code}0.` : ""
      const where = `${unit.toLowerCase()} ${first}`
      problems.add(row.line, () => `Duplicate code ${show(code)}, first used in ${where}.${hint}`)
    }
    if (parents[at] >= 0) addChild(rows[parents[at]], row)
    else if (parents[at] === root || options.missingParents === "allow") roots.push(row)
    else {
      const remedy = 'To make a root of the row, set missingParents to "allow".'
      problems.add(row.line, () => `The parent of the code ${show(code)} is missing. ${remedy}`)
    }
  })
  problems.throwAny()
  return roots
}
