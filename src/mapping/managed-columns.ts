import type { EntityMetadata } from "typeorm"
import { invalidMapping } from "./check-options"
import { greatestInteger, type Typing } from "./column-types"
import type { NestedSetOptions } from "./options"
import { findColumns } from "./properties"
import type { Column, SchemaEditor, TreeMapping } from "./tree-mapping"

/** Bounds stay below this, so that sums of them are exact in JavaScript. */
const exactLimit = 2 ** 52
/** Numbers kept free at the top of a column for rows that await their place. */
const parkingSpace = 2 ** 24

export type ManagedColumns = Pick<
  TreeMapping,
  "left" | "right" | "depth" | "treeId" | "managed" | "lastBound"
>

/** Takes over the bounds, depth and tree id that the entity declares, and adds the others. */
export function resolveManagedColumns(
  metadata: EntityMetadata,
  typing: Typing,
  options: NestedSetOptions,
  schema: SchemaEditor,
): ManagedColumns {
  const refuse = (problem: string): Error => invalidMapping(metadata.name, problem)
  const managed: Column[] = []

  const manage = (property: string, like: Pick<Column, "type"> & { length?: string }): Column => {
    const column = findColumns(metadata, property)[0] ?? schema.addColumn(property, like)
    if (column.isPrimary || managed.includes(column)) {
      throw refuse(`${property} is in use already. Give each managed column its own property.`)
    }
    if (metadata.columns.some((c) => c !== column && c.databaseName === column.databaseName)) {
      throw refuse(`the column ${column.databaseName} exists. Name its property in the options.`)
    }
    // save() would write stale values back.
    column.isUpdate = false
    column.isInsert = true
    if (column.relationMetadata) column.relationMetadata.persistenceEnabled = false
    managed.push(column)
    return column
  }
  const manageInteger = (property: string, type: "bigint" | "integer"): Column => {
    const column = manage(property, { type })
    if (greatestInteger(typing, column) === undefined) {
      throw refuse(`${property} must be an integer column. Change its type, or name another.`)
    }
    column.transformer ??= { to: (value) => value, from: toNumber }
    return column
  }

  const defaults = defaultNames(metadata, options)
  const left = manageInteger(options.left ?? defaults.left, "bigint")
  const right = manageInteger(options.right ?? defaults.right, "bigint")
  const depthProperty = options.depth ?? defaults.depth
  const depth = depthProperty === false ? undefined : manageInteger(depthProperty, "integer")

  let treeId: TreeMapping["treeId"]
  if (options.treeId) {
    const { property, holds = "ordinal" } =
      typeof options.treeId === "string" ? { property: options.treeId } : options.treeId
    if (holds === "rootKey" && metadata.hasMultiplePrimaryKeys) {
      throw refuse('a tree id cannot hold a composite key. Use holds: "ordinal".')
    }
    const [key] = metadata.primaryColumns
    const length = typing.driver.getColumnLength(key)
    const column =
      holds === "rootKey"
        ? manage(property, { type: key.type, length })
        : manageInteger(property, "integer")
    if (holds === "rootKey") column.transformer ??= key.transformer
    treeId = { column, holds }
  }

  const uniques = [...metadata.uniques, ...metadata.indices.filter(({ isUnique }) => isUnique)]
  if (uniques.some(({ columns }) => columns.includes(left) || columns.includes(right))) {
    throw refuse("bounds pass each other while they shift. Make the index on them non-unique.")
  }

  const range =
    Math.min(...[left, right].map((bound) => Number(greatestInteger(typing, bound)))) + 1
  const lastBound = Math.min(exactLimit, range - Math.min(parkingSpace, range / 4)) - 1
  return { left, right, depth, treeId, managed, lastBound }
}

/** Under `@Tree` every declared column was the user's own, so `compat` takes none over unasked. */
function defaultNames(
  { treeLevelColumn, columns, relations }: EntityMetadata,
  { compat }: NestedSetOptions,
): Record<"left" | "right" | "depth", string> {
  if (!compat) return { left: "lft", right: "rgt", depth: treeLevelColumn?.propertyPath ?? "depth" }
  const taken = [
    ...columns.flatMap(({ propertyPath, databaseName }) => [propertyPath, databaseName]),
    ...relations.map(({ propertyPath }) => propertyPath),
  ].map((name) => name.toLowerCase())
  const free = (name: string): string => (taken.includes(name) ? `nested_set_${name}` : name)
  return { left: free("lft"), right: free("rgt"), depth: free("depth") }
}

// The drivers give bigint columns as strings.
function toNumber(value: unknown): unknown {
  return typeof value === "string" ? Number(value) : value
}
