import { checkChoice, checkOptionNames, invalidInput, isRecord, show } from "../shared/checks"
import type { ReadOptions, RowOptions, SelectOptions, StoreOptions, WriteOptions } from "./options"

const isText = (value: unknown): boolean => typeof value === "string" && value !== ""
const isList = (value: unknown): boolean =>
  Array.isArray(value) && value.every((item) => typeof item === "string")
const isMark = (value: unknown): boolean => isText(value) && !/["\r\n]/.test(value as string)
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) > 0

const kinds = {
  "any value": () => true,
  text: isText,
  "text without quotes or line breaks": isMark,
  "text or false": (value) => value === false || isMark(value),
  "a list of names": isList,
  "a list of names, true or false": (value) => typeof value === "boolean" || isList(value),
  "true or false": (value) => typeof value === "boolean",
  "a function": (value) => typeof value === "function",
  "an object": isRecord,
  "a tab or 1 to 16 spaces": (value) => value === "\t" || (isCount(value) && Number(value) <= 16),
  "whole numbers for bytes, nodes or depth": (value) =>
    isRecord(value) &&
    Object.entries(value).every(
      ([name, limit]) =>
        ["bytes", "nodes", "depth"].includes(name) && (limit === undefined || isCount(limit)),
    ),
} satisfies Record<string, (value: unknown) => boolean>

/** For each option, its kind or its choices. */
type Rules<Options> = Record<keyof Options, keyof typeof kinds | readonly string[]>

const importFormats = ["json", "baobab", "csv", "tsv", "paths", "outline"]

export const rowRules: Rules<RowOptions> = {
  header: "a list of names, true or false",
  idColumn: "text",
  parentColumn: "text",
  levelColumns: "a list of names",
  pathColumn: "text",
  parentPathColumn: "text",
  codeColumn: "text",
  childrenKeys: "a list of names",
  separator: "text without quotes or line breaks",
  selfParents: ["refuse", "root"],
  missingParents: ["refuse", "allow"],
  limits: "whole numbers for bytes, nodes or depth",
}

export const readRules: Rules<ReadOptions> = {
  format: importFormats,
  encoding: "text",
  delimiter: "text without quotes or line breaks",
  idSeparator: "text or false",
  comments: "true or false",
  ...rowRules,
}

export const storeRules: Rules<StoreOptions<unknown>> = {
  columns: "an object",
  label: "text",
  defaults: "an object",
  keepIds: "true or false",
  position: "any value",
  scope: "an object",
  dateOrder: ["dmy", "mdy"],
  decimalMark: [".", ","],
  dryRun: "true or false",
  onProgress: "a function",
}

export const selectRules: Rules<SelectOptions<unknown>> = {
  root: "any value",
  scope: "an object",
  depth: "any value",
  withDeleted: "true or false",
  fields: "a list of names",
}

export const writeRules: Rules<WriteOptions> = {
  format: [...importFormats, "sql"],
  fields: "a list of names",
  ids: "true or false",
  label: "text",
  layout: ["parents", "levels"],
  delimiter: "text without quotes or line breaks",
  separator: "text without quotes or line breaks",
  indent: "a tab or 1 to 16 spaces",
  bom: "true or false",
  dialect: ["postgres", "mysql", "mariadb", "sqlite"],
  table: "text",
}

export function checkOptions(
  method: string,
  options: unknown,
  rules: Rules<Record<string, unknown>>,
): void {
  if (!isRecord(options)) throw invalidInput(`${method} takes options, not ${show(options)}.`)
  checkOptionNames(method, options, Object.keys(rules))
  for (const [name, value] of Object.entries(options)) {
    const rule = rules[name]
    if (typeof rule !== "string") checkChoice(name, value, rule)
    else if (value !== undefined && !kinds[rule](value)) {
      throw invalidInput(`${name} must be ${rule}, not ${show(value)}.`)
    }
  }
}
