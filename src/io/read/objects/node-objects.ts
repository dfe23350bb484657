// What the object of a single node looks like.
import { isRecord } from "../../../shared/checks"
import { fold, labelNames } from "../../names"
import type { Context } from "../context"

export type Members = Record<string | symbol, unknown>

/** Where objects come from: a JSON text, or an array of rows. */
export interface Origin {
  /** `at` is the item's place in the array, for those at the top. */
  lineOf(item: unknown, at?: number): number | undefined
  keysOf(record: object): string[]
}

/** On the objects that a reader makes up, their children and their line. No key can clash with these. */
export const madeChildren = Symbol("children")
export const madeLine = Symbol("line")

const wrapperKeys = [
  "data",
  "attributes",
  "attrs",
  "fields",
  "properties",
  "node",
  "item",
  "value",
  "model",
  "payload",
  "record",
  "entity",
]

export const usualChildren = ["children", "nodes", "items", "subcategories"]

const valueNames =
  /(?:^|[^a-z])(?:tag|translation|i18n|locale|image|photo|file|attachment|attribute|propertie|link|timezone|author|owner|user|role|permission|label|alias|synonym|variant|keyword|meta|seo|parent|ancestor|sibling|related|similar|breadcrumb|path)(?:e?s)?$/

/** Whether the objects under this key are usually values, such as tags. */
export function meansValues(key: string): boolean {
  return valueNames.test(key.replace(/[A-Z]/g, " $&").toLowerCase())
}

export function isContainer(value: unknown): value is object {
  return Array.isArray(value) || isRecord(value)
}

/** A name may be an object of its translations, but not one of further nodes. */
export function mayBeName(value: unknown): boolean {
  if (!isRecord(value)) return !Array.isArray(value)
  const values = Object.values(value)
  return values.length === 0 || !values.every(isContainer)
}

/** The key of the object's name: a usual one, or else one such as `text` or `cityName`. */
export function labelKeyOf(item: Members, { hints }: Context): string | undefined {
  const isNamed = (key: string): boolean => Object.hasOwn(item, key) && mayBeName(item[key])
  const usual = hints.label.find(isNamed) ?? labelNames.find(isNamed)
  if (usual) return usual
  const keys = Object.keys(item).filter((key) => typeof item[key] === "string")
  const names = [...hints.label, ...labelNames, "text"].map(fold)
  return (
    keys.find((key) => names.includes(fold(key))) ??
    keys.find((key) => /(?:[_ ][nN]|[a-z]N)ame$|(?:[_ ][tT]|[a-z]T)itle$/.test(key))
  )
}

export function isLabelled(item: unknown, context: Context): item is Members {
  return isRecord(item) && labelKeyOf(item, context) !== undefined
}

/** The key under which an object without a name keeps its values, as in `{ data, children }`. */
export function wrapperKeyOf(item: Members, context: Context): string | undefined {
  if (typeof item.name === "string") return undefined
  const keys = Object.keys(item).filter((key) => key !== "children" && key !== "id")
  const key = keys.length === 1 ? keys[0] : wrapperKeys.find((each) => isRecord(item[each]))
  if (key === undefined || !isRecord(item[key]) || key === "parent") return undefined
  if (isLabelled(item, context) || context.hints.isSpokenFor?.(key)) return undefined
  const isUsual = wrapperKeys.includes(key)
  const isAlone = keys.length === 1 && (isUsual || !("id" in item))
  const holdsName = isLabelled(item[key], context)
  return (isUsual ? holdsName || isAlone : holdsName && isAlone) ? key : undefined
}

/** The object with its wrapper's values as its own. Where keys clash, the inner one gets a prefix. */
export function unwrapped(item: Members, wrapper: string): Members {
  const { [wrapper]: inner, ...outer } = item
  const entries = Object.entries(inner as Members).map(([key, value]) => {
    const clashes = Object.hasOwn(outer, key) && outer[key] !== value
    return [clashes ? `${wrapper}.${key}` : key, value]
  })
  return { ...outer, ...Object.fromEntries(entries) }
}
