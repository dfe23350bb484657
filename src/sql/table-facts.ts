// What only the database can say about a table. It is asked once, and again after a change of schema.
import { greatestInteger, typeName } from "../mapping/column-types"
import { isUnset } from "../mapping/keys"
import type { Column, TreeMapping } from "../mapping/tree-mapping"
import { idOf, type Values } from "../mapping/values"
import { chunks, uniqueBy } from "../shared/collections"
import { NestedSetError } from "../shared/errors"
import { memoize } from "../shared/memoize"
import type { Fact } from "./dialect"
import type { Session } from "./session"
import { list, raw, sql, type Sql } from "./sql"
import { capacityOf, type TextCapacity } from "./text-capacity"
import type { TreeTable } from "./tree-table"

export interface TableFacts {
  /** Whether triggers, rules or row policies may skip or alter the rows of a statement. */
  interferes: boolean
  /** The scope columns that may hold different spellings equal. */
  collations: Map<Column, string>
  /** By the id of a line, a hash that is the same for those that the database holds equal. */
  lineHashes: Map<string, string>
  /** Of the path column, and of the one that it is made from. */
  capacities: Map<Column, TextCapacity>
  /** The longest statement that the server takes. */
  mostBytes: number
}

export const unknownFacts: TableFacts = {
  interferes: true,
  collations: new Map(),
  lineHashes: new Map(),
  capacities: new Map(),
  mostBytes: Infinity,
}

export async function learnFacts(table: TreeTable, session: Session): Promise<void> {
  const { mapping, dialect } = table
  const facts = (await session.glance(dialect.factsAbout(table))) as Fact[]
  const find = (kind: Fact["kind"], name?: string): Fact | undefined =>
    facts.find((fact) => fact.kind === kind && (!name || fact.name.toLowerCase() === name))

  const unsafe = find("cannot-roll-back")
  if (unsafe) {
    const message =
      `The table ${unsafe.name} has the engine ${unsafe.detail}, which cannot undo a failed write ` +
      `of ${mapping.name}. Run: ALTER TABLE ${mapping.driver.escape(unsafe.name)} ENGINE = InnoDB`
    throw new NestedSetError("INVALID_MAPPING", message)
  }
  const collations = new Map<Column, string>()
  for (const column of mapping.scope) {
    const declared = dialect.isSingleWriter ? column.collation : undefined
    const collation = find("collation", column.databaseName.toLowerCase())?.detail ?? declared
    if (collation) collations.set(column, collation)
  }
  const texts = mapping.path ? [mapping.path.column, mapping.path.from] : []
  table.knowsFacts = find("table") !== undefined
  table.facts = {
    interferes: !table.knowsFacts || find("interference") !== undefined,
    collations,
    lineHashes: new Map(),
    capacities: new Map(texts.map((column) => [column, capacityOf(table, column, find)])),
    mostBytes: Number(find("most-bytes")?.detail ?? Infinity),
  }
}

const mostHashes = 10_000

/** The hashes of lines, or of their first values. The database is asked once for each spelling. */
export async function hashLines(
  table: TreeTable,
  session: Session,
  lines: readonly Values[],
): Promise<(line: Values) => string> {
  const { lineHashes } = table.facts
  const hashes = new Map(lines.map((line) => [idOf(line), lineHashes.get(idOf(line))]))
  const unknown = uniqueBy(lines, idOf).filter((line) => !hashes.get(idOf(line)))
  if (lineHashes.size > mostHashes) lineHashes.clear()
  for (const some of chunks(unknown, 500)) {
    const selection = some.map(
      (line, index) => sql`${lineHash(table, line)} AS ${raw(`ns_${index}`)}`,
    )
    const [record] = await session.glance(sql`SELECT ${list(selection)}`)
    for (const [index, line] of some.entries())
      for (const known of [hashes, lineHashes]) known.set(idOf(line), record[`ns_${index}`])
  }
  return (line) => hashes.get(idOf(line))!
}

function lineHash(table: TreeTable, line: Values): Sql {
  const { mapping, dialect, facts } = table
  const keys = line.map((value, index) => {
    const column = mapping.line[index]
    const collation = isUnset(value) ? undefined : facts.collations.get(column)
    return collation && dialect.collationKey(table, column, collation, value)
  })
  const others = line.map((value, index) => (keys[index] ? "" : idOf([value])))
  const identity = JSON.stringify([mapping.metadata.tableName, ...others])
  return dialect.hash([sql`${identity}`, ...keys.flatMap((key) => key || [])])
}

/** Whether the parent columns can hold any key as it is stored. */
const holdsAnyKey = memoize(({ driver, parent, link }: TreeMapping) =>
  parent.every(
    (column, index) =>
      !column.transformer &&
      typeName(driver, column) === typeName(driver, link[index]) &&
      driver.getColumnLength(column) === driver.getColumnLength(link[index]),
  ),
)

/** Whether a row that is sent with a stored row's key as its parent is sure to get that parent. */
export function storesParent(table: TreeTable, link: Values): boolean {
  const { facts, mapping } = table
  return !facts.interferes && (holdsAnyKey(mapping) || storesExactly(table, mapping.parent, link))
}

/** Whether values are sure to come back as they were sent, rather than cut, rounded or respelt. */
export function storesExactly(table: TreeTable, columns: Column[], values: Values): boolean {
  const { mapping } = table
  return columns.every((column, index) => {
    const value = values[index]
    if (column.transformer) return false
    if (isUnset(value)) return true
    const greatest = greatestInteger(mapping.driver, column)
    if (greatest) return /^\d+$/.test(String(value)) && BigInt(value as string) <= greatest
    const type = typeName(mapping.driver, column)
    if (type === "uuid") return /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(String(value))
    if (!/^(n?varchar|character varying|text|citext)$/.test(type)) return false
    const length = Number(mapping.driver.getColumnLength(column) || Infinity)
    // A column's character set may lack the others.
    const isPlain = !table.dialect.comparesLoosely || /^[ -~]*$/.test(String(value))
    return typeof value === "string" && value.length <= length && isPlain
  })
}
