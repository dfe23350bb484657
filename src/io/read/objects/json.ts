import { invalidInput, isRecord, show } from "../../../shared/checks"
import { errorAt } from "../../input-error"
import { jsonFormat } from "../../write/json"
import { checkUniqueIds, type Context, type Parsed } from "../context"
import type { JsonDocument } from "./json-parser"
import { treeFromArray, treeFromNested } from "./rows"

/** This package's own JSON, or any other of nested or flat objects. */
export function readJson({ value, lineOf }: JsonDocument, context: Context): Parsed {
  if (isRecord(value) && value.format === jsonFormat.name) return readOwn(value, lineOf, context)
  const items = Array.isArray(value) ? value : (wrappedList(value, context) ?? [value])
  const lines = items.map(lineOf)
  return treeFromArray(items.map(flattenFixture), (item, at) => lines[at!] ?? lineOf(item), context)
}

function readOwn(
  document: Record<string, unknown>,
  lineOf: JsonDocument["lineOf"],
  context: Context,
): Parsed {
  const { version, trees, idField, labelField, jsonFields = [] } = document
  if (typeof version === "number" && version > jsonFormat.version) {
    throw invalidInput(
      `The file has format version ${version}, and this release reads up to version ` +
        `${jsonFormat.version}. Upgrade typeorm-nested-set.`,
    )
  }
  const line = lineOf(document)
  if (version !== jsonFormat.version) throw errorAt(line, `Invalid version ${show(version)}.`)
  if (!Array.isArray(trees) || !Array.isArray(jsonFields)) {
    throw errorAt(line, '"trees" and "jsonFields" must be arrays.')
  }
  const idColumn = typeof idField === "string" ? idField : undefined
  const parsed = treeFromNested(trees, "children", lineOf, context, { idColumn })
  for (const field of parsed.fields) field.isJson = jsonFields.includes(field.name)
  const label = parsed.fields.find(({ name }) => name === labelField)
  return checkUniqueIds({ ...parsed, label }, context)
}

/** The list in `{ "categories": [...] }`. */
function wrappedList(value: unknown, { hints }: Context): unknown[] | undefined {
  if (!isRecord(value)) return undefined
  const lists = Object.values(value).filter((each) => Array.isArray(each) && each.every(isRecord))
  const isNode = ["name", "title", "label", "id", ...hints.label].some((key) => key in value)
  return lists.length === 1 && !isNode ? (lists[0] as unknown[]) : undefined
}

/** Django's fixtures keep a row's values under `fields`. */
function flattenFixture(item: unknown): unknown {
  const isFixture = isRecord(item) && "model" in item && "pk" in item && isRecord(item.fields)
  return isFixture ? { pk: item.pk, ...(item.fields as object) } : item
}
