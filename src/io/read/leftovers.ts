// The last guard of every format: what has not become a node is named in a warning.
import { isRecord, show } from "../../shared/checks"
import { inOrder, type Field } from "../forest"
import { findField, labelNames, parentNames } from "../names"
import type { Context, Parsed } from "./context"
import { filledLines } from "./lines/lines"
import { isLabelled, meansValues } from "./objects/node-objects"

const emptyCells = /^[\s",;|│├└─]*$/
/** Loaded relations may hold each other, so the search for lists has to end somewhere. */
const deepestList = 4

export function noteUnreadLines(text: string, parsed: Parsed, { ledger }: Context): void {
  const { roots, delimiter = "" } = parsed
  for (const [{ line }] of inOrder(roots)) ledger.accept(line)
  for (const { text: line, number } of filledLines(text)) {
    if (ledger.has(number) || emptyCells.test(line.replaceAll(delimiter, ""))) continue
    ledger.note(number, "Skipped, because no node was found there.")
  }
}

/** For an outline that came out flat, or nearly, although its names show levels in some other way. */
export function noteUnreadLevels({ roots, label }: Parsed, { ledger }: Context): void {
  if (!label || roots.some(({ children }) => children?.some((child) => child.children))) return
  const names = new Set<string>()
  for (const { cells, line } of roots) {
    const name = String(cells[label.index])
    const [, parent, mark] = /^(.{1,1000}?) ?([/\\›»→])/.exec(name) ?? []
    if (names.has(parent)) {
      ledger.note(line, `Read as one name. If it is a path, set separator to ${show(mark)}.`)
    } else if (/^(?:[*=]{2,9} |-{2,9} ?|(?:— ){1,9})\p{L}/u.test(name)) {
      ledger.note(
        line,
        "The marks were read as part of the name. To make levels, indent the lines.",
      )
    }
    names.add(name)
  }
}

/** For the named objects and lists of objects among the values, unless the entity takes them. */
export function noteUnreadLists({ roots, fields }: Parsed, context: Context): void {
  const { hints, ledger } = context
  const parent = findField(fields, ...hints.parent, ...parentNames)
  // Without an entity, the fields that a file declares as JSON are passed on as that.
  const isTaken = ({ name, isJson }: Field): boolean => hints.isSpokenFor?.(name) ?? isJson === true
  const open = fields.filter((field) => field !== parent && !isTaken(field))
  const holdsNames = ({ name }: Field): boolean =>
    labelNames.includes(name) || hints.label.some((label) => label.startsWith(`${name}.`))
  const mayBeNodes = new Set(open.filter((field) => !meansValues(field.name) && !holdsNames(field)))
  const isNamed = (value: unknown): boolean => isLabelled(value, context)
  for (const [{ cells, line }] of inOrder(roots)) {
    for (const field of open) {
      const { name, index } = field
      const cell = cells[index]
      const holdsNodes =
        isRecord(cell) && mayBeNodes.has(field) && [cell, ...Object.values(cell)].some(isNamed)
      if (!holdsNodes && !holdsList(cell, deepestList)) continue
      const remedy = "If they are children, name their key in the childrenKeys option."
      ledger.note(line, `The objects in ${show(name)} were not read as nodes. ${remedy}`)
    }
  }
}

/** For what a document holds beside its nodes. Single values, such as a version, are no loss. */
export function noteUnreadMembers(
  wrapper: Record<string, unknown>,
  read: string[],
  line: number,
  { ledger }: Context,
): void {
  const unread = Object.keys(wrapper).filter((key) => {
    const value = wrapper[key]
    return !read.includes(key) && typeof value === "object" && Object.keys(value ?? {}).length > 0
  })
  if (unread.length > 0) ledger.note(line, `Skipped beside the nodes: ${show(unread)}.`)
}

function holdsList(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || depth === 0) return false
  if (Array.isArray(value) && value.some(isRecord)) return true
  const isContainer = Array.isArray(value) || isRecord(value)
  return isContainer && Object.values(value).some((each) => holdsList(each, depth - 1))
}
