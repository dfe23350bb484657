import { isRecord, show } from "../../../shared/checks"
import { isCode } from "../codes"
import type { Context } from "../context"
import { noteUnreadMembers } from "../leftovers"
import { meansChildren } from "./children-keys"
import type { JsonDocument } from "./json-parser"
import { holdsOnlyNames, nodesFromKeys } from "./keyed"
import { isContainer, isLabelled, mayBeName, wrapperKeyOf, type Members } from "./node-objects"

const envelope =
  /^(?:data|results?|response|payload|body|roots?|trees?|taxonomy|categories|items|nodes|rows|records|list)$/

/** The objects at the top of the trees, out of whatever the document has around them. */
export function topItems(document: JsonDocument, context: Context): unknown[] {
  let { value } = document
  while (isRecord(value) && !isNode(value, context)) {
    const key = contentKeyOf(value, context)
    if (key === undefined) {
      return isRow(value, context) ? [value] : nodesFromKeys(value, document, context)
    }
    const line = document.lineOf(value)
    noteUnreadMembers(value, [key], line, context)
    const isDoubtful =
      !/^[a-z_]/.test(key) ||
      isLabelled(value, context) ||
      (key === "children" && Object.keys(value).length > 1)
    if (isDoubtful) context.ledger.note(line, `The object around ${show(key)} is not a node.`)
    value = value[key]
  }
  if (!Array.isArray(value)) return [value]
  const isNames = (item: unknown): boolean => holdsOnlyNames(item, context)
  const hasNames =
    (value !== document.value || value.some(isNames)) &&
    value.every((item) => typeof item === "string" || isNames(item))
  return hasNames ? nodesFromKeys(value, document, context) : value
}

function isNode(value: Members, context: Context): boolean {
  const isOwn = (key: string): boolean => key in value && mayBeName(value[key])
  if (["name", "title", "label", "id", ...context.hints.label].some(isOwn)) return true
  const lists = Object.keys(value).filter(
    (key) => Array.isArray(value[key]) && meansChildren(key, context),
  )
  if (lists.length > 0 && wrapperKeyOf(value, context)) return true
  // A root has values under the same keys as its children.
  return lists.some((key) => {
    const children = (value[key] as unknown[]).filter(isRecord)
    const recurs =
      key === "children" || isLabelled(value, context) || children.some((child) => key in child)
    const isShared = (own: string): boolean => !isContainer(value[own]) && own in children[0]
    return recurs && children.length > 0 && Object.keys(value).some(isShared)
  })
}

/** Whether these are the values of one node, rather than the names of several. */
function isRow(value: Members, context: Context): boolean {
  const keys = Object.keys(value)
  const singles = keys.filter((key) => value[key] !== null && !isContainer(value[key]))
  if (keys.length === 0 || isLabelled(value, context)) return true
  if (singles.length === keys.length) return !keys.every((key) => /\d/.test(key) && isCode(key))
  return singles.length * 2 >= keys.length && keys.every((key) => /^[a-z_]/.test(key))
}

/** The key of the list in `{ "categories": [...] }`, or of the next wrapper around it. */
function contentKeyOf(value: Members, context: Context): string | undefined {
  const filled = Object.keys(value).filter((key) => isContainer(value[key]))
  const lists = filled.filter((key) => Array.isArray(value[key]) && value[key].every(isRecord))
  const hasItems = (key: string): boolean => Object.keys(value[key] as object).length > 0
  // Names start with a capital, or are in a script that has none.
  const areNames = !filled.some((key) => /^[a-z_$@]/.test(key))
  if (areNames && (filled.length > 1 || !lists.some(hasItems))) {
    const [key] = filled
    const isAround =
      lists.length > 0 ? envelope.test(key.toLowerCase()) : /^(?:Data|Results?|Response)$/.test(key)
    return filled.length === 1 && isAround ? key : undefined
  }
  if (lists.length === 1 && (filled.length === 1 || hasItems(lists[0]))) return lists[0]
  const usual = filled.filter((key) => envelope.test(key) || meansChildren(key, context))
  const isAside = (key: string): boolean =>
    usual.includes(key) ||
    !hasItems(key) ||
    /^(?:meta|links|edges|errors|included|pag|info|[_$@])/.test(key)
  return usual.length === 1 && filled.every(isAside) ? usual[0] : undefined
}
