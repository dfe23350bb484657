import { createHash } from "node:crypto"
import { idOf, looseIdOf, type Values } from "../mapping/values"
import { memoize } from "../shared/memoize"
import { hashLines } from "../sql/line-hashes"
import type { Session } from "../sql/session"
import type { TreeTable } from "../sql/tree-table"

/** Whether one lock covers the table, so that it can be taken before any row is known. */
export function hasSingleLock({ dialect, mapping }: TreeTable): boolean {
  return dialect.isSingleWriter || mapping.lockedBy.length === 0
}

/** The rows of the lock table that a line needs. */
export async function lockNamesOf(
  table: TreeTable,
  session: Session,
  lines: Values[],
): Promise<string[]> {
  if (hasSingleLock(table)) return [nameOf(table, [])]
  const { length } = table.mapping.lockedBy
  const locked = lines.map((line) => line.slice(0, length))
  const names = locked.map((values) => nameOf(table, values))
  // A collation may hold spellings equal that this name tells apart, so the database gives a second.
  if (table.facts.collations.size > 0)
    return [...names, ...locked.map(await hashLines(table, session, locked))]
  return names
}

const recentNames = memoize<TreeTable, Map<string, string>>(() => new Map())
const mostRecent = 10_000

/** Stored in users' databases: another release must derive the same name for the same line. */
function nameOf(table: TreeTable, values: Values): string {
  const recent = recentNames(table)
  let name = recent.get(idOf(values))
  if (name) return name
  const identity = `${table.mapping.metadata.tableName}\0${looseIdOf(values)}`
  name = createHash("sha256").update(identity).digest("hex").slice(0, 40)
  if (recent.size > mostRecent) recent.clear()
  recent.set(idOf(values), name)
  return name
}
