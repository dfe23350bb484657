import { isUnset } from "../mapping/keys"
import { idOf, type Values } from "../mapping/values"
import { chunks, uniqueBy } from "../shared/collections"
import type { Session } from "./session"
import { list, raw, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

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
    const [record] = await session.readUnlocked(sql`SELECT ${list(selection)}`)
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
