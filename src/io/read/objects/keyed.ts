// Trees whose names are keys, as in { "Food": { "Fruit": ["Apple"] } }.
import { isRecord } from "../../../shared/checks"
import { isCode } from "../codes"
import { checkLimit, type Context } from "../context"
import { isContainer, isLabelled, madeChildren, madeLine, wrapperKeyOf } from "./node-objects"
import { usualChildren, type Members, type Origin } from "./node-objects"

const usualValues = /^(?:id|code|slug|description|url|_.*|\$.*)$/

/** Whether all that this object holds is further names, or nothing. */
export function holdsOnlyNames(item: unknown, context: Context): item is Members {
  if (!isRecord(item) || isLabelled(item, context)) return false
  if ("children" in item || "id" in item || wrapperKeyOf(item, context)) return false
  const values = Object.values(item)
  return values.length > 0 && values.every((value) => value === null || isContainer(value))
}

/** The objects of the nodes that the keys of an object, or the items of a list, stand for. */
export function nodesFromKeys(top: object, origin: Origin, context: Context): unknown[] {
  const { childrenKeys = [...usualChildren, "sub_categories", "subCategories"] } = context.options
  const isValue = valueTest(top, context)
  const nodes: unknown[] = []
  const pending: [object, unknown[], number][] = [[top, nodes, origin.lineOf(top) ?? 1]]

  const nodeOf = (name: string, held: unknown, line: number): Members => {
    if (isRecord(held) && (isLabelled(held, context) || wrapperKeyOf(held, context))) {
      return { key: name, ...held, [madeLine]: line }
    }
    const children: unknown[] = []
    const node: Members = { name, [madeLine]: line, [madeChildren]: children }
    if (Array.isArray(held)) pending.push([held, children, line])
    if (isRecord(held)) {
      const values = Object.entries(held).filter(([key, value]) => isValue(key, value))
      const lists = Object.keys(held).filter((key) => isContainer(held[key]))
      const isListed = lists.length === 1 && childrenKeys.includes(lists[0])
      const own = isListed ? Object.entries(held).filter(([key]) => key !== lists[0]) : values
      if (isListed && own.length > 0 && own.every(([, value]) => value === null)) {
        context.ledger.note(line, "Keys that hold null beside the children were read as values.")
      }
      pending.push([isListed ? (held[lists[0]] as object) : held, children, line])
      return { ...Object.fromEntries(own), ...node }
    }
    if (isContainer(held) || held === null || held === "" || held === true) return node
    if (typeof held === "string" && isCode(name)) return { key: name, ...node, name: held }
    context.ledger.note(line, 'A key with a single value became a node, with that as its "value".')
    return { ...node, value: held }
  }

  for (const [holder, siblings, above] of pending) {
    const line = Math.max(above, origin.lineOf(holder) ?? 0)
    checkLimit(context, "nodes", pending.length / 2 - 1, line)
    if (!Array.isArray(holder)) {
      for (const key of origin.keysOf(holder)) {
        const held = (holder as Members)[key]
        if (holder !== top && isValue(key, held)) continue
        siblings.push(nodeOf(key, held, Math.max(line, origin.lineOf(held) ?? 0)))
      }
      continue
    }
    for (const item of holder as unknown[]) {
      if (holdsOnlyNames(item, context)) {
        const own = Math.max(line, origin.lineOf(item) ?? 0)
        for (const key of origin.keysOf(item)) siblings.push(nodeOf(key, item[key], own))
      } else if (typeof item === "number" || (typeof item === "string" && holder === top)) {
        siblings.push({ name: String(item), [madeLine]: line })
      } else siblings.push(item)
    }
  }
  return nodes
}

/** Tells a node's own values, such as its price, from children: their keys recur from node to node. */
function valueTest(top: object, context: Context): (key: string, value: unknown) => boolean {
  const counts = new Map<string, number>()
  let holders = 0
  const seen = new Set([top])
  for (const container of seen) {
    const entries = Object.entries(container)
    for (const [, value] of entries) {
      if (isContainer(value) && !isLabelled(value, context)) seen.add(value)
    }
    if (Array.isArray(container) || container === top) continue
    const singles = entries.filter(([, value]) => value !== null && !isContainer(value))
    for (const [key] of singles) counts.set(key, (counts.get(key) ?? 0) + 1)
    holders += Number(singles.length > 0)
  }
  const recurs = (key: string): boolean =>
    /^[a-z]/.test(key) && counts.get(key)! > Math.max(1, holders / 2)
  const isKnown = (key: string): boolean =>
    usualValues.test(key) || (/^[a-z]/.test(key) && context.hints.isSpokenFor?.(key) === true)
  const keys = new Set([...counts.keys()].filter((key) => recurs(key) || isKnown(key)))
  return (key, value) => keys.has(key) && !isContainer(value)
}
