import { invalidInput, isRecord, show } from "../../../shared/checks"
import { errorAt } from "../../input-error"
import { jsonFormat } from "../../write/json"
import { checkUniqueIds, type Context, type Parsed } from "../context"
import { noteUnreadMembers } from "../leftovers"
import { topItems } from "./envelope"
import type { JsonDocument } from "./json-parser"
import { treeFromNested } from "./nested"
import { treeFromArray } from "./rows"

/** This package's own JSON, or any other of nested or flat objects. */
export function readJson(source: JsonDocument, context: Context): Parsed {
  const { value, keysOf } = source
  if (isRecord(value) && value.format === jsonFormat.name) return readOwn(value, source, context)
  const items = topItems(source, context).filter((item) => {
    if (!isTreeReport(item)) return true
    context.ledger.note(source.lineOf(item), "Skipped as a message of the tree command.")
    return false
  })
  const lineOf = (item: unknown, at?: number): number => source.lineOf(items[at!] ?? item)
  return treeFromArray(items.map(flattenFixture), { lineOf, keysOf }, context)
}

function readOwn(
  document: Record<string, unknown>,
  source: JsonDocument,
  context: Context,
): Parsed {
  const { version, trees, idField, labelField, jsonFields = [] } = document
  if (typeof version === "number" && version > jsonFormat.version) {
    throw invalidInput(
      `The file has format version ${version}, and this release reads up to version ` +
        `${jsonFormat.version}. Upgrade typeorm-nested-set.`,
    )
  }
  const line = source.lineOf(document)
  if (version !== jsonFormat.version) throw errorAt(line, `Invalid version ${show(version)}.`)
  if (!Array.isArray(trees) || !Array.isArray(jsonFields)) {
    throw errorAt(line, '"trees" and "jsonFields" must be arrays.')
  }
  noteUnreadMembers(document, ["trees", "jsonFields"], line, context)
  const nesting = { ...source, keys: ["children"], sure: "children", isExact: true }
  const parsed = treeFromNested(trees, nesting, context)
  const id = parsed.fields.find(({ name }) => name === idField)
  for (const field of parsed.fields) field.isJson = jsonFields.includes(field.name)
  const label = parsed.fields.find(({ name }) => name === labelField)
  return checkUniqueIds({ ...parsed, id, label }, context)
}

/** The last item of `tree -J`. */
function isTreeReport(item: unknown): boolean {
  return isRecord(item) && item.type === "report" && "directories" in item
}

/** Django's fixtures keep a row's values under `fields`. */
function flattenFixture(item: unknown): unknown {
  const isFixture = isRecord(item) && "model" in item && "pk" in item && isRecord(item.fields)
  return isFixture ? { pk: item.pk, ...(item.fields as object) } : item
}
