import type { ObjectLiteral, SelectQueryBuilder } from "typeorm"
import { sortColumns } from "../mapping/properties"
import type { Column, SortColumn } from "../mapping/tree-mapping"
import { idOf, storedValuesOf, type Values } from "../mapping/values"
import { invalidInput } from "../shared/checks"
import { groupBy } from "../shared/collections"
import { bindTo } from "../sql/named-parameters"
import { notNumbered, storedValue } from "../sql/node-row"
import { sql, type Sql } from "../sql/sql"
import { nodeBuilder } from "./builders"
import type { AnyFindOptions } from "./options"
import type { Reader } from "./reader"

export interface NodeQuery {
  where: Sql
  options: AnyFindOptions
  /** `skip` and `take` count from the end of tree order. The result is in tree order all the same. */
  isReversed?: boolean
  /** Expressions to select beside the entity. */
  extras?: Record<string, Sql>
  /** A derived table to join as `ns_joined`. */
  join?: { table: Sql; on: Sql; isOptional?: boolean }
  /** Whether `where` goes by bounds, and so cannot match a row that has none. */
  isByBounds?: boolean
}

/** An entity with the raw row that it was made from, which holds the extras. */
export interface Found {
  entity: ObjectLiteral
  record: ObjectLiteral
  /** All its raw rows, when the query has joins. */
  records?: ObjectLiteral[]
}

type Builder = SelectQueryBuilder<ObjectLiteral>

/** A query for entities, as `find` would load them, in the order of the options and then in tree order. */
export class NodeSelection {
  private readonly builder: Builder
  private readonly hasJoins: boolean
  private readonly isReversed: boolean

  constructor(
    private readonly reader: Reader,
    private readonly query: NodeQuery,
  ) {
    const { table, alias } = reader
    const { options, join, extras = {} } = query
    if (options.fromEnd && (options.order || options.siblingOrder)) {
      throw invalidInput("fromEnd counts in tree order. With another order, reverse that instead.")
    }
    this.builder = nodeBuilder(reader, query.where, options)
    if (join) {
      this.builder[join.isOptional ? "leftJoin" : "innerJoin"](
        bindTo(this.builder, join.table),
        "ns_joined",
        bindTo(this.builder, join.on),
      )
    }
    this.hasJoins = this.builder.expressionMap.joinAttributes.length > 0
    this.isReversed = Boolean(query.isReversed) !== Boolean(options.fromEnd)
    this.sort()
    for (const [name, expression] of Object.entries(extras)) this.select(name, expression)
    if (!query.isByBounds)
      this.select("ns_unnumbered", sql`CASE WHEN ${table.isNumbered(alias)} THEN NULL ELSE 1 END`)
  }

  /** Makes sure that the raw rows hold these columns, and gives the way to read them. */
  rawValues(columns: Column[]): (record: ObjectLiteral) => Values {
    const { mapping, metadata, table, alias, aliasName } = this.reader
    const names = columns.map((column) => {
      const usual = `${aliasName}_${column.databaseName}`
      const isThere =
        !this.query.options.select &&
        column.isSelect &&
        usual.length <= (mapping.driver.maxAliasLength ?? Infinity)
      if (isThere && metadata.columns.includes(column)) return usual
      return this.select(
        `ns_raw_${this.builder.expressionMap.selects.length}`,
        table.column(alias, column),
      )
    })
    return (record) =>
      columns.map((column, index) => storedValue(mapping, column, record[names[index]]))
  }

  async load(): Promise<Found[]> {
    const { mapping } = this.reader
    if (this.query.options.take === 0) return []
    const keyIn = this.hasJoins ? this.rawValues(mapping.primary) : undefined
    const { entities, raw } = await this.builder.getRawAndEntities<ObjectLiteral>()
    // TypeORM makes one entity of all rows with the same key, in the order of their first row.
    const groups = keyIn && [...groupBy(raw, (record) => idOf(keyIn(record))).values()]
    const found = entities.map((entity, index): Found => {
      const records = groups?.[index]
      const record = records ? records[0] : raw[index]
      if (record.ns_unnumbered)
        throw notNumbered(mapping, storedValuesOf(mapping, mapping.primary, entity))
      return { entity, record, records }
    })
    return this.isReversed ? found.reverse() : found
  }

  private select(name: string, expression: Sql): string {
    this.builder.addSelect(bindTo(this.builder, expression), name)
    return name
  }

  private sort(): void {
    const { mapping, metadata, table, alias } = this.reader
    const { siblingOrder, skip, take } = this.query.options
    // With joins, TypeORM pages in a query of its own, which can only sort by what is selected.
    const isPagedApart = this.hasJoins && (skip !== undefined || take !== undefined)
    const order: SortColumn[] = siblingOrder ? sortColumns(metadata, siblingOrder) : []
    for (const column of [...mapping.line, mapping.left]) {
      if (!order.some((sort) => sort.column === column))
        order.push({ column, direction: this.isReversed ? "DESC" : "ASC" })
    }
    order.forEach(({ column, direction }, index) => {
      const expression = table.column(alias, column)
      this.builder.addOrderBy(
        isPagedApart ? this.select(`ns_order_${index}`, expression) : bindTo(this.builder, expression),
        direction,
      )
    })
  }
}

export function loadNodes(reader: Reader, query: NodeQuery): Promise<Found[]> {
  return new NodeSelection(reader, query).load()
}

export async function loadEntities(reader: Reader, query: NodeQuery): Promise<ObjectLiteral[]> {
  return (await loadNodes(reader, query)).map(({ entity }) => entity)
}
