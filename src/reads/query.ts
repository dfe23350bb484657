import type { ObjectLiteral, SelectQueryBuilder } from "typeorm"
import { sortColumns } from "../mapping/properties"
import type { Column, SortColumn } from "../mapping/tree-mapping"
import { compactIdOf, idOf, storedValuesOf, type Values } from "../mapping/values"
import { invalidInput } from "../shared/checks"
import { groupBy } from "../shared/collections"
import type { Constants } from "../sql/later-rows"
import { bindTo } from "../sql/named-parameters"
import { besideUnnumbered, notNumbered, storedValue } from "../sql/node-row"
import { raw, sql, type Sql } from "../sql/sql"
import { nodeBuilder } from "./builders"
import { isFlatRead, toFlatEntities, usualName } from "./flat-entities"
import type { AnyFindOptions } from "./options"
import { entityAlias, type Reader } from "./reader"
import { usesCache, type CacheUse } from "./result-cache"

export interface NodeQuery {
  where: Sql
  options: AnyFindOptions
  /** `skip` and `take` count from the end of tree order. The result is in tree order all the same. */
  isReversed?: boolean
  /** Columns that give these rows tree order too, and that an index has. */
  sortedBy?: Column[]
  /** Expressions to select beside the entity. */
  extras?: Record<string, Sql>
  /** A derived table to join as `ns_joined`. One that `isAside` neither drops rows nor repeats them. */
  join?: { table: Sql; on: Sql; isOptional?: boolean; isAside?: boolean }
  /** Whether `where` goes by bounds, and so cannot match a row that has none. */
  isByBounds?: boolean
  /** The rows may come in any order. Each raw row holds its left bound as `ns_left` instead. */
  isUnsorted?: boolean
}

/** A query for a flat list, with what it takes to go on after one of its nodes. */
export interface Listing extends NodeQuery {
  /** The part of the tree that the list is taken from. */
  holds(this: void, alias: Sql): Sql
  constants: Constants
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
  private readonly cache: CacheUse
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
    this.cache = reader.cache.next(options.cache)
    this.builder = nodeBuilder(reader, query.where, { ...options, cache: this.cache.option })
    if (this.cache.stamp !== undefined)
      this.select("ns_stamp", table.dialect.integer(this.cache.stamp))
    this.hasJoins =
      this.builder.expressionMap.joinAttributes.length > 0 || (!!join && !join.isAside)
    if (join) this.join(join)
    this.isReversed = Boolean(query.isReversed) !== Boolean(options.fromEnd)
    if (!query.isUnsorted) this.sort()
    for (const [name, expression] of Object.entries(extras)) this.select(name, expression)
    if (query.isByBounds && !query.isUnsorted) return
    // Rows without numbers may sort beyond the page, and yet belong on it.
    if (table.lineIsDamaged && options.take !== undefined)
      this.select("ns_beside_unnumbered", table.lineIsDamaged(alias))
    // NULL marks a row that is not numbered.
    const left = query.isUnsorted ? table.left(alias) : raw("0")
    this.select("ns_left", sql`CASE WHEN ${table.isNumbered(alias)} THEN ${left} END`)
  }

  /** Makes sure that the raw rows hold these columns, and gives the way to read them. */
  rawValues(columns: Column[]): (record: ObjectLiteral) => Values {
    const { mapping } = this.reader
    const names = columns.map((column) => this.rawName(column))
    return (record) =>
      columns.map((column, index) => storedValue(mapping, column, record[names[index]]))
  }

  /** The same for the `compactIdOf` those columns, or null if one is. */
  rawId(columns: Column[]): (record: ObjectLiteral) => string | number | null {
    const valuesIn = this.rawValues(columns)
    const name = columns.length === 1 ? this.rawName(columns[0]) : undefined
    return (record) => {
      const value: unknown = name && record[name]
      if (typeof value === "number") return value
      const values = valuesIn(record)
      return values.includes(null) ? null : compactIdOf(values)
    }
  }

  private rawName(column: Column): string {
    const { mapping, metadata, table, alias, startingBuilder } = this.reader
    const isThere =
      !this.query.options.select &&
      !startingBuilder &&
      column.isSelect &&
      metadata.columns.includes(column)
    const usual = isThere && usualName(column)
    if (usual) return usual
    const name = `ns_raw_${mapping.metadata.columns.indexOf(column)}`
    const isAdded = this.builder.expressionMap.selects.some(({ aliasName }) => aliasName === name)
    return isAdded ? name : this.select(name, table.column(alias, column))
  }

  async load(): Promise<Found[]> {
    const { entities, records, groups } = await this.loadRows()
    const found = entities.map((entity, index): Found => ({
      entity,
      record: records[index],
      records: groups?.[index],
    }))
    return this.isReversed ? found.reverse() : found
  }

  /** The entities as the database sorted them, and the first raw row of each. With joins, all too. */
  async loadRows(): Promise<{
    entities: ObjectLiteral[]
    records: ObjectLiteral[]
    groups?: ObjectLiteral[][]
  }> {
    const { mapping } = this.reader
    if (this.query.options.take === 0) return { entities: [], records: [] }
    const keyIn = this.hasJoins ? this.rawValues(mapping.primary) : undefined
    if (this.cache.before) await this.cache.before()
    const { entities, raw: rows } = await this.reader.send(
      this.builder,
      () => this.executePastDamage(),
      ({ raw }) => raw.length,
    )
    this.cache.after?.(rows)

    // TypeORM makes one entity of all rows with the same key, in the order of their first row.
    const groups = keyIn && [...groupBy(rows, (record) => idOf(keyIn(record))).values()]
    const records = groups?.map(([first]) => first) ?? rows
    const unnumbered = entities[records.findIndex(({ ns_left }) => ns_left === null)]
    if (unnumbered) throw notNumbered(mapping, storedValuesOf(mapping, mapping.primary, unnumbered))
    if (records.length > 0 && "ns_beside_unnumbered" in records[0]) {
      const beside = entities[records.findIndex((record) => Number(record.ns_beside_unnumbered))]
      if (beside) throw besideUnnumbered(mapping, storedValuesOf(mapping, mapping.primary, beside))
    }
    return { entities, records, groups }
  }

  /** The cache may hold rows from before a repair: none at all, or some without numbers. */
  private async executePastDamage(): ReturnType<NodeSelection["execute"]> {
    const { guard, manager } = this.reader
    const result = await this.execute()
    if (!guard || !usesCache(manager.connection, this.cache.option)) return result
    const isSound = (row: ObjectLiteral): boolean =>
      row.ns_left !== null && !Number(row.ns_beside_unnumbered)
    if (result.raw.length > 0 && result.raw.every(isSound)) return result
    this.builder.cache(false)
    return this.execute()
  }

  private async execute(): Promise<{ entities: ObjectLiteral[]; raw: ObjectLiteral[] }> {
    const { builder, reader } = this
    if (this.hasJoins || !isFlatRead(reader, this.query.options)) return builder.getRawAndEntities()
    const rows = await builder.getRawMany<ObjectLiteral>()
    return { entities: toFlatEntities(reader, rows), raw: rows }
  }

  private join({ table, on, isOptional, isAside }: NonNullable<NodeQuery["join"]>): void {
    const { builder, reader } = this
    const { expressionMap } = builder
    builder[isOptional ? "leftJoin" : "innerJoin"](
      bindTo(builder, table),
      "ns_joined",
      bindTo(builder, on),
    )
    if (!isAside) return
    if (reader.table.dialect.locksJoinedRows)
      expressionMap.lockTables ??= [builder.escape(entityAlias)]
    // TypeORM would page in a query of its own.
    if (!this.hasJoins) builder.limit(expressionMap.take).offset(expressionMap.skip).take().skip()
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
    for (const column of this.query.sortedBy ?? [...mapping.line, mapping.left]) {
      if (!order.some((sort) => sort.column === column))
        order.push({ column, direction: this.isReversed ? "DESC" : "ASC" })
    }
    order.forEach(({ column, direction }, index) => {
      const expression = table.column(alias, column)
      this.builder.addOrderBy(
        isPagedApart
          ? this.select(`ns_order_${index}`, expression)
          : bindTo(this.builder, expression),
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
