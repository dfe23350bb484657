// The last guard of every format: what has not become a node is named in a warning.
import { isRecord, show } from "../../shared/checks"
import { inOrder, type Field } from "../forest"
import { findField, parentNames } from "../names"
import type { Context, Parsed } from "./context"
import { filledLines } from "./lines/lines"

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

/** For the lists of objects among the nodes' values, unless the entity takes them. */
export function noteUnreadLists({ roots, fields }: Parsed, { hints, ledger }: Context): void {
  const parent = findField(fields, ...hints.parent, ...parentNames)
  // Without an entity, the fields that a file declares as JSON are passed on as that.
  const isTaken = ({ name, isJson }: Field): boolean => hints.isSpokenFor?.(name) ?? isJson === true
  const open = fields.filter((field) => field !== parent && !isTaken(field))
  for (const [{ cells, line }] of inOrder(roots)) {
    for (const { name, index } of open) {
      if (!holdsList(cells[index], deepestList)) continue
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
