import { joinPath } from "../../features/path/join-paths"
import { idOf } from "../../mapping/values"
import { invalidInput } from "../../shared/checks"
import { outline } from "../../shared/outline"
import { cellText } from "../cells"
import type { Field, Forest } from "../forest"
import { fold } from "../names"
import type { SqlDialect, WriteOptions } from "../options"
import { withIds } from "./choose-fields"
import { literal, spellings } from "./sql-literals"

export interface SqlColumn {
  name: string
  field: Field
  prepare?(value: unknown): unknown
}

/** The table that INSERTs fill. Numbers are places in a node's cells. */
export interface SqlTarget {
  dialect: SqlDialect
  timezone?: string
  table: string[]
  columns: SqlColumn[]
  parents: { name: string; index: number }[]
  scope: number[]
  treeId?: { name: string; rootKey?: number }
  path?: { name: string; from: number; separator: string }
  left: string
  right: string
  depth?: string
  /** The column whose generator must be moved past the inserted keys. */
  counter?: string
  rootParent: unknown
  rootDepth: number
  firstBound: number
}

const rowsPerStatement = 500
/** Far below the smallest default of MySQL's max_allowed_packet. */
const statementLength = 2 ** 18

/** For a file: the table of an entity with the default names, and a column for each field. */
export function plainTarget(source: Forest, { dialect, table }: WriteOptions): SqlTarget {
  if (!dialect || !table) throw invalidInput("SQL from a file needs the options dialect and table.")
  const { fields, id } = withIds(source, "id")
  const taken = ["id", "parentid", "lft", "rgt", "depth"]
  const others = fields.filter((field) => field !== id && !taken.includes(fold(field.name)))
  const nameOf = (field: Field): string => (field === id ? "id" : field.name)
  const asText = (field: Field) => (value: unknown) =>
    typeof value === "object" ? cellText(value, field) : value
  return {
    dialect,
    table: table.split("."),
    columns: [id, ...others].map((field) => ({
      name: nameOf(field),
      field,
      prepare: asText(field),
    })),
    parents: [{ name: "parentId", index: id.index }],
    scope: [],
    left: "lft",
    right: "rgt",
    depth: "depth",
    counter: "id",
    rootParent: null,
    rootDepth: 0,
    firstBound: 1,
  }
}

export function* writeSql(forest: Forest, target: SqlTarget): Generator<string> {
  const { columns, parents, left, right, depth, treeId, path, counter } = target
  const spelling = spellings[target.dialect]
  const table = target.table.map(spelling.name).join(".")
  const names = [...columns, ...parents].map(({ name }) => name)
  names.push(left, right, ...(depth ? [depth] : []), ...(treeId ? [treeId.name] : []))
  if (path) names.push(path.name)
  const head = `INSERT INTO ${table} (${names.map(spelling.name).join(", ")}) VALUES\n`

  const tuples: string[] = []
  let length = 0
  for (const row of rowsOf(forest, target)) {
    tuples.push(`  (${row.map((value) => literal(value, spelling, target.timezone)).join(", ")})`)
    length += tuples.at(-1)!.length
    if (tuples.length < rowsPerStatement && length < statementLength) continue
    yield `${head}${tuples.splice(0).join(",\n")};\n`
    length = 0
  }
  if (tuples.length > 0) yield `${head}${tuples.join(",\n")};\n`

  if (target.dialect === "postgres" && counter && forest.count > 0) {
    const sequence = `pg_get_serial_sequence(${spelling.text(table)}, ${spelling.text(counter)})`
    const greatest = `CAST(MAX(${spelling.name(counter)}) AS bigint)`
    yield (
      `SELECT setval(${sequence}, GREATEST(${greatest}, nextval(${sequence}))) FROM ${table} ` +
      `HAVING ${sequence} IS NOT NULL;\n`
    )
  }
}

/** Numbered afresh and densely, which both numberings accept, so that a subtree is whole too. */
function* rowsOf({ roots }: Forest, target: SqlTarget): Generator<unknown[]> {
  const { columns, parents, treeId, path, firstBound } = target
  const scopes = new Map<string, { bounds: number; trees: number }>()
  for (const root of roots) {
    const scope = idOf(target.scope.map((index) => root.cells[index]))
    const used = scopes.get(scope) ?? { bounds: 0, trees: 0 }
    const entries = outline([root], ({ children }) => children)
    scopes.set(scope, { bounds: used.bounds + 2 * entries.length, trees: used.trees + 1 })
    const first = firstBound + (treeId ? 0 : used.bounds)
    const tree = treeId?.rootKey === undefined ? used.trees + 1 : root.cells[treeId.rootKey]

    const paths: string[] = []
    for (const { node, parent, level, open, close } of entries) {
      if (path) paths[level] = joinPath(path, paths[level - 1], String(node.cells[path.from] ?? ""))
      yield [
        ...columns.map(({ field, prepare }) => {
          const value = node.cells[field.index] ?? null
          if (field.isJson) return cellText(value, field)
          return prepare && value !== null ? prepare(value) : value
        }),
        ...parents.map(({ index }) => (parent ? parent.node.cells[index] : target.rootParent)),
        first + open,
        first + close,
        ...(target.depth ? [target.rootDepth + level] : []),
        ...(treeId ? [tree] : []),
        ...(path ? [paths[level]] : []),
      ]
    }
  }
}
