import type { ObjectLiteral, Repository } from "typeorm"
import { joinShownParents } from "../../features/keep/shown-parents"
import { parentOrNull } from "../../mapping/parent-values"
import type { Column } from "../../mapping/tree-mapping"
import { idOf } from "../../mapping/values"
import { nodeBuilder } from "../../reads/builders"
import { entityAlias, type Reader } from "../../reads/reader"
import { regionOf } from "../../reads/regions"
import { originOf, read } from "../../repository/access"
import { showInFull } from "../../shared/checks"
import { NestedSetError } from "../../shared/errors"
import { mysql } from "../../sql/dialects/mysql"
import { bindTo, toNamed } from "../../sql/named-parameters"
import { notNumbered, storedValue } from "../../sql/node-row"
import { sql } from "../../sql/sql"
import { addChild, inOrder, type Field, type Forest, type ForestNode } from "../forest"
import type { SelectOptions } from "../options"
import { bareColumn, labelOf, propertiesOf, type Property } from "./fields"

export interface StoredForest extends Forest {
  /** The property of each field. */
  properties: Property[]
}

/** Reads trees in one statement, so that they show one moment. Transformers are left out. */
export async function loadForest<T extends ObjectLiteral>(
  repository: Repository<T>,
  options: SelectOptions<T>,
): Promise<StoredForest> {
  const { mapping } = originOf(repository).tree
  const properties = propertiesOf(mapping).filter(
    ({ column }) => options.withDeleted || column !== mapping.deletedAt,
  )
  const columns = [...properties.map(({ column }) => column), ...mapping.link, ...mapping.parent]
  const records = await read<ObjectLiteral[]>(repository, (reader) =>
    selectRecords(reader.ofAllClasses(), columns, options),
  )

  const bare = columns.map(bareColumn)
  const aliases = columns.map((column) => aliasOf(columns, column))
  const linkStart = properties.length
  const parentStart = linkStart + mapping.link.length
  const top: ForestNode = { cells: [], line: 0 }
  const byLink = new Map<string, ForestNode>()
  records.forEach((record, index) => {
    const values = bare.map((column, at) =>
      plainValue(mapping.driver.prepareHydratedValue(record[aliases[at]], column)),
    )
    const node = { cells: values.slice(0, linkStart), line: index + 1 }
    const link = parentOrNull(mapping, values.slice(parentStart))
    const parent = link && byLink.get(idOf(link))
    if (link && !parent && (index > 0 || options.root === undefined)) {
      throw misplaced(mapping.name, values.slice(linkStart, parentStart))
    }
    addChild(parent ?? top, node)
    byLink.set(idOf(values.slice(linkStart, parentStart)), node)
  })

  const fields: Field[] = properties.map(({ name, kind, column }, index) => {
    return { name, index, isJson: kind === "json", isKey: column.isPrimary }
  })
  const keys = fields.filter(({ isKey }) => isKey)
  const roots = top.children ?? []
  let levels = 0
  for (const [, level] of inOrder(roots)) levels = Math.max(levels, level + 1)
  return {
    roots,
    fields,
    properties,
    id: keys.length === 1 ? keys[0] : undefined,
    label: fields[properties.indexOf(labelOf(mapping, properties)!)],
    count: records.length,
    levels,
    unit: "Row",
  }
}

function aliasOf(columns: Column[], column: Column): string {
  return `ns_${columns.indexOf(column)}`
}

async function selectRecords(
  reader: Reader,
  columns: Column[],
  selection: SelectOptions<ObjectLiteral>,
): Promise<ObjectLiteral[]> {
  const { mapping, table, alias } = reader
  const { root, scope, depth, withDeleted } = selection
  const options = { scope, depth, withDeleted, loadEagerRelations: false }
  const start = root === undefined ? undefined : reader.keysOf([root])
  const region = regionOf(reader, alias, start, options)
  const builder = nodeBuilder(reader, region, options).select([])
  // A file cannot hold a node without its parent.
  const bridged =
    !mapping.hidesSubtrees &&
    mapping.deletedAt &&
    !withDeleted &&
    joinShownParents(table, alias, region)
  if (bridged)
    builder.leftJoin(bindTo(builder, bridged.table), "ns_joined", bindTo(builder, bridged.on))
  for (const column of new Set(columns)) {
    if (bridged && mapping.ownParent.includes(column)) {
      const shown = bridged.parent[mapping.parent.indexOf(column)]
      builder.addSelect(bindTo(builder, shown), aliasOf(columns, column))
      continue
    }
    // mysql2 and TypeORM would each parse JSON, and so turn the string "12" into a number.
    const selected =
      column.type === "json" && table.dialect === mysql
        ? toNamed(mysql.text(table.column(alias, column)))[0]
        : `${entityAlias}.${column.propertyPath}`
    builder.addSelect(selected, aliasOf(columns, column))
  }
  for (const column of [...mapping.line, mapping.left]) {
    builder.addOrderBy(toNamed(table.column(alias, column))[0])
  }
  if (table.lineIsDamaged)
    builder.addSelect(bindTo(builder, sql`(${table.isNumbered(alias)}) IS NOT TRUE`), "ns_loose")
  const records = await reader.list(builder, () => builder.getRawMany<ObjectLiteral>())
  const loose = records.find(({ ns_loose }) => Number(ns_loose))
  if (loose) {
    const key = mapping.primary.map((column) =>
      storedValue(mapping, column, loose[aliasOf(columns, column)]),
    )
    throw notNumbered(mapping, key)
  }

  if (start) await reader.confirm(start, records.length, withDeleted)
  return records
}

/** pg gives an interval as an object that only it can write. */
function plainValue(value: unknown): unknown {
  const interval = value as { toPostgres?(): string } | null | undefined
  return typeof interval?.toPostgres === "function" ? interval.toPostgres() : value
}

function misplaced(name: string, link: unknown[]): Error {
  return new NestedSetError(
    "BROKEN_TREE",
    `The bounds of ${name} ${link.map(showInFull).join(", ")} do not follow those of its parent. ` +
      "Run verify() and rebuild(), then export again.",
  )
}
