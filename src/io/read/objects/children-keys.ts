// Which keys of objects hold children, and which hold values such as tags.
import { isRecord } from "../../../shared/checks"
import { cellText } from "../../cells"
import { inOrder, type Field, type ForestNode } from "../../forest"
import { findField, fold, parentNames, toFields } from "../../names"
import { forTrial, type Context, type Parsed } from "../context"
import { isMost } from "../lines/lines"
import { childrenIn } from "./nested"
import { isContainer, isLabelled, meansValues, usualChildren, wrapperKeyOf } from "./node-objects"
import type { Origin } from "./node-objects"

const kinship = /child|^kids|^descendants|^sub(?!ject|scri|mi|tit|stit|sid|tot)/
const collection = /^(?:contents|branches|leaves)$/

export function meansChildren(key: string, { hints, options }: Context): boolean {
  const names = options.childrenKeys ?? [...hints.children, ...usualChildren]
  return names.map(fold).includes(fold(key)) || (!options.childrenKeys && kinship.test(fold(key)))
}

/** The usual key for children, if the objects at the top have one. */
export function findUsualKey(items: unknown[], { hints }: Context): string | undefined {
  const keys = new Set<string>()
  for (const item of items.filter(isRecord)) {
    for (const key of Object.keys(item)) {
      const value = item[key]
      const holdsNodes = Array.isArray(value) && value.every(isRecord)
      if (holdsNodes || (key === "children" && typeof value === "object")) keys.add(key)
    }
  }
  const names = [...hints.children, ...usualChildren].map(fold)
  return names.flatMap((name) => [...keys].filter((key) => fold(key) === name))[0]
}

interface Search extends Origin {
  keys: string[]
  /** Whether the input is a tree already, so that a further key needs better evidence. */
  hasShape(): boolean
}

/** Something in a field, with the id of the node that holds it. */
interface Held {
  item: unknown
  holderId: string | null
  isListed: boolean
}

const holdersSampled = 1000

/** The fields that turn out to hold children. For some of them that is a guess. */
export function findMoreKeys(
  { roots, fields, id }: Parsed,
  search: Search,
  context: Context,
): { key: string; isGuess: boolean }[] {
  const holders = new Map<Field, ForestNode[]>()
  for (const [node] of inOrder(roots)) {
    for (const field of fields) {
      if (!isContainer(node.cells[field.index])) continue
      if (!holders.has(field)) holders.set(field, [])
      const isEmpty = Object.keys(node.cells[field.index] as object).length === 0
      if (!isEmpty && holders.get(field)!.length < holdersSampled) holders.get(field)!.push(node)
    }
  }
  if (holders.size === 0) return []
  const idOf = ({ cells }: ForestNode): string | null => (id ? cellText(cells[id.index]) : null)
  const ids = new Set(Array.from(inOrder(roots), ([node]) => idOf(node) ?? undefined))
  // Rows that are linked already may list their children a second time.
  const isRepeat = ({ item }: Held): boolean =>
    id !== undefined && ids.has(cellText(isRecord(item) ? item[id.name] : item) ?? "")

  // Rows that name each other as parents would lose those links to any nesting.
  const parent = findField(fields, ...context.hints.parent, ...parentNames)
  const isLinked =
    search.keys.length === 0 &&
    parent !== undefined &&
    roots.some((root) => {
      const key = cellText(root.cells[parent.index])
      return key !== null && key !== idOf(root) && ids.has(key)
    })

  return [...holders].flatMap(([{ name: key, index }, nodes]) => {
    if (key === "children") return { key, isGuess: false }
    if (isLinked) return []
    if (context.hints.isSpokenFor?.(key) || context.hints.collections.includes(key)) return []
    const held = nodes.flatMap((node) =>
      itemsIn(key, node.cells[index] as object, search, context).map((item) => ({
        item,
        holderId: idOf(node),
        isListed: Array.isArray(node.cells[index]),
      })),
    )
    if (held.length === 0 || (held.every(isRepeat) && search.hasShape())) return []
    const verdict = judge(key, held, search, context)
    return verdict === "values" ? [] : { key, isGuess: verdict === "maybe" }
  })
}

/** What would be the children in a cell. Any object but a map of nodes needs a telling key. */
function itemsIn(key: string, cell: object, origin: Origin, context: Context): unknown[] {
  const mayHoldNodes =
    Array.isArray(cell) ||
    Object.values(cell).every((each) => isLabelled(each, context)) ||
    /^(?:child|children|subcategories)$/.test(fold(key))
  return mayHoldNodes ? childrenIn(cell, origin, forTrial(context)) : []
}

function judge(
  key: string,
  held: Held[],
  search: Search,
  context: Context,
): "children" | "maybe" | "values" {
  const isNamed = ({ item }: Held): boolean =>
    isRecord(item) && (isLabelled(item, context) || wrapperKeyOf(item, context) !== undefined)
  const pointsBack = ({ item, holderId }: Held): boolean => {
    if (!isRecord(item) || holderId === null) return false
    const parent = findField(toFields(Object.keys(item)), ...context.hints.parent, ...parentNames)
    return parent !== undefined && cellText(item[parent.name]) === holderId
  }
  const nestsFurther = ({ item }: Held): boolean =>
    isRecord(item) && [key, ...search.keys].some((each) => isContainer(item[each]))

  if (!held.every(({ item }) => isRecord(item) || typeof item === "string")) return "values"
  if (isMost(held, pointsBack)) return "children"
  const hasNames = isMost(held, isNamed)
  const nests = held.some(nestsFurther)
  // Files and links are values, except in a listing of folders or in a menu.
  const isEntry =
    /^(?:files|links)$/.test(fold(key)) &&
    (search.keys.some((each) => /folder|dir/i.test(each)) || (nests && !search.hasShape()))
  if (meansValues(key)) return isEntry && hasNames ? "maybe" : "values"
  if (meansChildren(key, context) && (nests || hasNames)) return "children"
  const isCollection = collection.test(fold(key))
  // Beside a key that holds children for sure, the user is to hear of a second one.
  if (nests || (isCollection && hasNames)) return search.hasShape() ? "maybe" : "children"
  const isLikely = meansChildren(key, context) || isCollection || (hasNames && held[0].isListed)
  return isLikely && !search.hasShape() ? "maybe" : "values"
}
