import { isRecord, show } from "../../../shared/checks"
import { addChild, type ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import { toFields } from "../../names"
import { checkCells, checkLimit, type Context, type Parsed } from "../context"
import { nodesFromKeys } from "./keyed"
import { isContainer, isLabelled, labelKeyOf, madeChildren, madeLine } from "./node-objects"
import { unwrapped, wrapperKeyOf, type Members, type Origin } from "./node-objects"

export interface Nesting extends Origin {
  /** The keys of children. */
  keys: string[]
  /** The one among them under which a single value is an error. */
  sure?: string
  /** For this package's own JSON, where nothing is left to guess. */
  isExact?: boolean
}

/** What GraphQL and REST interfaces put around a list. */
const listKeys = ["data", "edges", "nodes", "items", "results"]

/** The children in a list, a wrapped list, a single object, or an object with their names as keys. */
export function childrenIn(value: object, origin: Origin, context: Context): unknown[] {
  if (Array.isArray(value)) return value
  if (isLabelled(value, context) || wrapperKeyOf(value as Members, context)) return [value]
  const lists = Object.entries(value).filter(([, each]) => isContainer(each))
  const isWrapped =
    lists.length === 1 && listKeys.includes(lists[0][0]) && Array.isArray(lists[0][1])
  return isWrapped ? lists[0][1] : nodesFromKeys(value, origin, context)
}

export interface Nested extends Parsed {
  /** The leaves that were given as a mere name. */
  bare: ForestNode[]
}

export function treeFromNested(items: unknown[], nesting: Nesting, context: Context): Nested {
  const { keys: childrenKeys, sure, lineOf, isExact } = nesting
  const { unit } = context
  const places = new Map<string, number>()
  const wrappers = new Map<string, string>()
  const top: ForestNode = { cells: [], line: 1 }
  const open: { rest: Iterator<[number, unknown]>; parent: ForestNode; holder?: Members }[] = [
    { rest: items.entries(), parent: top },
  ]

  const membersOf = (item: unknown, holder: Members | undefined, line: number): Members => {
    // A bare name among children is a leaf.
    if (typeof item === "string" && holder && !isExact) {
      return { [labelKeyOf(holder, context) ?? "name"]: item }
    }
    if (!isRecord(item)) throw errorAt(line, `Expected an object, not ${show(item)}.`, unit)
    const wrapper = isExact ? undefined : wrapperKeyOf(item, context)
    if (wrapper === undefined || childrenKeys.includes(wrapper)) return item
    for (const key of Object.keys(item[wrapper] as object)) wrappers.set(key, wrapper)
    return unwrapped(item, wrapper)
  }

  const bare: ForestNode[] = []
  let count = 0
  while (open.length > 0) {
    const { rest, parent, holder } = open[open.length - 1]
    const next = rest.next()
    if (next.done) {
      open.pop()
      continue
    }
    const [at, item] = next.value
    const own = (item as Members | null)?.[madeLine] as number | undefined
    const line = Math.max(own ?? lineOf(item, holder ? undefined : at) ?? 0, parent.line)
    const members = membersOf(item, holder, line)
    // These two also end the walk of objects that hold themselves.
    checkLimit(context, "nodes", ++count, line)
    checkLimit(context, "depth", open.length, line)

    const keys = Object.keys(members)
    const node = { cells: new Array<unknown>(keys.length), line }
    let children = members[madeChildren] as unknown[] | undefined
    for (const key of keys) {
      const value = members[key]
      const isListed = childrenKeys.includes(key)
      if (isListed && (isExact ? Array.isArray(value) : isContainer(value))) {
        const more = childrenIn(value as object, nesting, context)
        children = children ? children.concat(more) : more
      } else if (isListed && (value === undefined || value === null)) continue
      else if (key === sure) {
        throw errorAt(line, `${show(key)} must be an array, not ${show(value)}.`, unit)
      } else {
        if (!places.has(key)) places.set(key, places.size)
        node.cells[places.get(key)!] = value
      }
    }
    checkCells(context, count, places.size, line)
    addChild(parent, node)
    if (typeof item === "string") bare.push(node)
    if (children) open.push({ rest: children.entries(), parent: node, holder: members })
  }

  const fields = toFields([...places.keys()])
  for (const field of fields) field.wrapper = wrappers.get(field.name)
  return { roots: top.children ?? [], fields, bare }
}
