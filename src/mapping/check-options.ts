import { isRecord, show, showInFull } from "../shared/checks"
import { NestedSetError } from "../shared/errors"
import { onRemoveRules, type NestedSetOptions, type OnRemove } from "./options"

type Rule = [expected: string, accepts: (value: unknown) => boolean]

const isName = (value: unknown): boolean => typeof value === "string" && value !== ""
const name: Rule = ["a property name", isName]
const names: Rule = ["a property name or a list of them", (value) => [value].flat().every(isName)]
const flag: Rule = ["true or false", (value) => typeof value === "boolean"]
const count = (least: number): Rule => [
  `a whole number of at least ${least}`,
  (value) => Number.isSafeInteger(value) && (value as number) >= least,
]

const rules: Record<keyof NestedSetOptions, Rule> = {
  parent: name,
  left: name,
  right: name,
  depth: ["a property name or false", (value) => value === false || isName(value)],
  scope: names,
  numbering: ['"sparse" or "dense"', (value) => value === "sparse" || value === "dense"],
  onRemove: [`one of ${onRemoveRules.join(", ")}`, (v) => onRemoveRules.includes(v as OnRemove)],
  orderBy: ['an object such as { name: "ASC" }', isRecord],
  uniqueAmongSiblings: names,
  maxDepth: count(0),
  treeId: [
    'a property name or { property, holds: "ordinal" | "rootKey" }',
    (value) =>
      isRecord(value)
        ? isName(value.property) &&
          [undefined, "ordinal", "rootKey"].includes(value.holds as string)
        : isName(value),
  ],
  rootParent: [
    "null, a number or a string",
    (value) => value === null || typeof value === "number" || typeof value === "string",
  ],
  rootDepth: count(0),
  firstBound: count(0),
  lockTimeout: count(1),
  retries: count(0),
  compat: ['"typeorm"', (value) => value === "typeorm"],
  autoRepair: flag,
  path: [
    "{ property, from, separator? } with two property names and some text",
    (value) =>
      isRecord(value) &&
      [value.property, value.from, value.separator ?? "/"].every(isName) &&
      Object.keys(value).every((key) => ["property", "from", "separator"].includes(key)),
  ],
  onSoftRemove: ['"cascade" or "keep"', (value) => value === "cascade" || value === "keep"],
  descendantHooks: flag,
}

export function invalidMapping(entityName: string, problem: string): NestedSetError {
  return new NestedSetError("INVALID_MAPPING", `@NestedSet() on ${entityName}: ${problem}`)
}

export function checkOptions(entityName: string, options: NestedSetOptions): void {
  if (!isRecord(options)) {
    throw invalidMapping(entityName, `pass an object of options, not ${show(options)}.`)
  }
  for (const [option, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, option)) {
      const known = Object.keys(rules).join(", ")
      throw invalidMapping(entityName, `there is no option ${show(option)}. Use one of ${known}.`)
    }
    const [expected, accepts] = rules[option as keyof NestedSetOptions]
    if (value !== undefined && !accepts(value)) {
      throw invalidMapping(entityName, `${option} must be ${expected}, not ${showInFull(value)}.`)
    }
  }
}
