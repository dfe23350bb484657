import type { QueryRunner, Table } from "typeorm"
import { checkOptions } from "../mapping/check-options"
import type { NestedSetOptions } from "../mapping/options"
import { checkOptionNames, invalidInput, isRecord, show } from "../shared/checks"
import { toArray } from "../shared/collections"
import type { NestedSetTable } from "./options"

/** A migration's description of a tree, checked against the table and with its defaults filled in. */
export interface Description {
  table: Table
  /** Each parent column, with the column that it points at. */
  parent: { name: string; referencedColumnName: string }[]
  /** The bounds, depth and tree id that come and go with the tree. */
  ownColumns: string[]
  options: NestedSetOptions
}

const optionNames = [
  ...["table", "parent", "left", "right", "depth", "scope", "existing", "numbering"],
  ...["treeId", "rootParent", "rootDepth", "firstBound", "orderBy", "uniqueAmongSiblings", "path"],
]

export async function describeTable(
  runner: QueryRunner,
  given: NestedSetTable,
): Promise<Description> {
  if (!isRecord(given as unknown) || typeof given.table !== "string") {
    throw invalidInput(`Describe the tree as { table: "name" }, not as ${show(given)}.`)
  }
  checkOptionNames("A migration's tree", given, optionNames)
  const { table: path, parent, existing: listed = [], ...options } = given
  checkOptions(path, options)
  const table = await runner.getTable(path)
  if (!table) throw invalidInput(`There is no table ${show(path)}.`)
  if (table.primaryColumns.length === 0) throw invalidInput(`${path} needs a primary key.`)

  const named = (property: string): string =>
    runner.connection.namingStrategy.columnName(property, undefined, [])
  const { left = named("lft"), right = named("rgt"), depth = named("depth"), treeId } = options
  const managed = [
    left,
    right,
    depth,
    typeof treeId === "object" ? treeId.property : treeId,
  ].filter((name) => typeof name === "string")
  const existing = toArray(listed)
  const stranger = existing.find((name) => !managed.includes(name))
  if (stranger !== undefined) {
    throw invalidInput(`existing lists ${show(stranger)}, which is none of ${managed.join(", ")}.`)
  }
  requireColumns(table, [...existing, ...toArray(parent ?? []), ...toArray(options.scope ?? [])])
  if (options.path) requireColumns(table, [options.path.property, options.path.from])
  const numbering = options.numbering ?? (existing.includes(left) ? "dense" : "sparse")
  return {
    table,
    parent: parentColumns(table, parent && toArray(parent), managed),
    ownColumns: managed.filter((name) => !existing.includes(name)),
    options: { ...options, left, right, depth, numbering },
  }
}

export function requireColumns(table: Table, names: readonly string[]): void {
  const missing = names.findIndex((name) => !table.findColumnByName(name))
  if (missing < 0) return
  const known = table.columns.map(({ name }) => name).join(", ")
  throw invalidInput(`${table.name} has no column ${show(names[missing])}. It has ${known}.`)
}

function parentColumns(
  table: Table,
  named: readonly string[] | "" | undefined,
  managed: string[],
): Description["parent"] {
  // A tree id that holds the root's key may have such a foreign key too.
  const toItself = table.foreignKeys.filter(
    ({ referencedTableName, columnNames }) =>
      referencedTableName === table.name && !managed.includes(columnNames[0]),
  )
  const names = named || (toItself.length === 1 ? toItself[0].columnNames : [])
  if (names.length === 0) {
    throw invalidInput(
      `${table.name} has ${toItself.length} foreign keys to itself. Name the parent column: { parent: "parentId" }.`,
    )
  }
  const key = toItself.find(({ columnNames }) => names.every((name) => columnNames.includes(name)))
  const columns = key?.columnNames ?? names
  const referenced = key?.referencedColumnNames ?? table.primaryColumns.map(({ name }) => name)
  if (referenced.length !== columns.length) {
    throw invalidInput(`parent must name one column for each of ${referenced.join(", ")}.`)
  }
  return columns.map((name, index) => ({ name, referencedColumnName: referenced[index] }))
}
