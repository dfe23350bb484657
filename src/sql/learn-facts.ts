import type { Column } from "../mapping/tree-mapping"
import { NestedSetError } from "../shared/errors"
import type { Fact } from "./dialect"
import type { Session } from "./session"
import { capacityOf } from "./text-capacity"
import type { TreeTable } from "./tree-table"

export async function learnFacts(table: TreeTable, session: Session): Promise<void> {
  const { mapping, dialect } = table
  const facts = (await session.readUnlocked(dialect.factsAbout(table))) as Fact[]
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
  const texts = mapping.derived.flatMap(({ column, from }) => [column, from])
  table.knowsFacts = find("table") !== undefined
  table.facts = {
    mayAlterRows: !table.knowsFacts || find("may-alter-rows") !== undefined,
    hasPrimaryIndex: find("primary-index") !== undefined,
    collations,
    lineHashes: new Map(),
    capacities: new Map(texts.map((column) => [column, capacityOf(table, column, find)])),
    mostBytes: Number(find("most-bytes")?.detail ?? Infinity),
  }
}
