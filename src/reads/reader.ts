import type { EntityManager, EntityMetadata, ObjectLiteral, SelectQueryBuilder } from "typeorm"
import { keyOf, nodeNotFound } from "../mapping/keys"
import type { TreeMapping } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import { hasUnnumbered } from "../sql/damage"
import { runSql } from "../sql/dialect"
import { besideUnnumbered, checkNumbered } from "../sql/node-row"
import { rowFinder, scanRows, type ScannedRow } from "../sql/scan"
import { and, sql, type Sql } from "../sql/sql"
import type { Tree } from "../sql/tree"
import type { TreeTable } from "../sql/tree-table"
import { invalidInput } from "../shared/checks"
import { runRead } from "../transactions/run"
import { EmptyResults } from "./empty-results"
import { ResultCache } from "./result-cache"

/** More keys than this could exceed the parameter limit of a statement. */
const mostNodes = 10_000

/** The alias of the rows that a read returns. */
export const entityAlias = "treeEntity"

/** What a read needs from the repository that it was called on. */
export class Reader {
  readonly mapping: TreeMapping
  readonly table: TreeTable
  readonly aliasName = entityAlias

  constructor(
    readonly tree: Tree,
    readonly manager: EntityManager,
    /** With single-table inheritance, that of the repository's own class. */
    readonly metadata: EntityMetadata,
    readonly cache = new ResultCache(manager.connection, manager.queryRunner),
    /** Gives a builder with joins, conditions or an order of the repository's own. */
    readonly startingBuilder?: () => SelectQueryBuilder<ObjectLiteral>,
    readonly emptyResults = new EmptyResults(),
  ) {
    tree.table.checkPath()
    this.mapping = tree.mapping
    this.table = tree.table
  }

  get alias(): Sql {
    return this.table.quote(entityAlias)
  }

  /** Sees the rows of every subclass. */
  ofAllClasses(): Reader {
    const { tree, manager, mapping, cache, emptyResults } = this
    return new Reader(tree, manager, mapping.metadata, cache, undefined, emptyResults)
  }

  /** Leaves out rows without numbers. For a read that has repaired all that was there when it began. */
  private pastRepairs(): Reader {
    const tree = { ...this.tree, table: this.table.overlookingDamage() }
    return new Reader(tree, this.manager, this.metadata, this.cache, this.startingBuilder)
  }

  get skipsUnnumbered(): boolean {
    return this.mapping.autoRepair && !this.table.looksForDamage
  }

  /** Runs a read, and again after each repair that it needs. */
  run<Result>(work: (reader: Reader) => Promise<Result>): Promise<Result> {
    return runRead(this.manager, (isPastRepairs) => work(isPastRepairs ? this.pastRepairs() : this))
  }

  startingFrom(builder: Reader["startingBuilder"]): Reader {
    return new Reader(
      this.tree,
      this.manager,
      this.metadata,
      this.cache,
      builder,
      this.emptyResults,
    )
  }

  keysOf(nodes: readonly unknown[]): Values[] {
    if (nodes.length * this.mapping.primary.length > mostNodes) {
      throw invalidInput(`One read takes at most ${mostNodes} nodes. Split the list.`)
    }
    return nodes.map((node) => keyOf(this.mapping, node))
  }

  readonly records = async (select: Sql): Promise<ObjectLiteral[]> => {
    const { connection, queryRunner } = this.manager
    // A TypeORM that has no setting for this always reads from a replica.
    const mode = connection.defaultReplicationModeForReads?.() ?? "slave"
    const runner = queryRunner ?? connection.createQueryRunner(mode)
    try {
      return (await runSql(runner, this.table.dialect, select)).records
    } finally {
      if (!queryRunner) await runner.release()
    }
  }

  /** Like `records`, for a statement that `explainEmpty` may have to ask about. */
  async notedRecords(select: Sql): Promise<ObjectLiteral[]> {
    const records = await this.records(select)
    this.emptyResults.note(() => select)
    return records
  }

  /** The rows of nodes, in order. Throws unless each exists and is numbered. */
  async requireRows(keys: readonly Values[], withDeleted = false): Promise<ScannedRow[]> {
    return (await this.checkRows(keys, withDeleted)).rows
  }

  /** Like `requireRows`, after a statement that started from these nodes has given no rows. */
  async explainEmpty(keys: readonly Values[], withDeleted = false): Promise<ScannedRow[]> {
    if (!this.table.looksForDamage || keys.length === 0) return this.requireRows(keys, withDeleted)
    const spare = this.table.dialect.mostParameters - keys.length * keys[0].length
    const question = this.emptyResults.question(spare)
    const { rows, answer } = await this.checkRows(keys, withDeleted, question)
    this.emptyResults.settle(answer)
    return rows
  }

  /** Like `requireRows`, after a statement that started from these nodes has given `found` rows. */
  requireRowsAfter(
    keys: readonly Values[],
    found: number,
    withDeleted?: boolean,
  ): Promise<ScannedRow[]> {
    return found > 0 ? this.requireRows(keys, withDeleted) : this.explainEmpty(keys, withDeleted)
  }

  /** A result for one node proves that the node exists. Any other result leaves that to check. */
  async confirm(keys: readonly Values[], found: number, withDeleted?: boolean): Promise<void> {
    if (keys.length > 1 || (keys.length === 1 && found === 0))
      await this.requireRowsAfter(keys, found, withDeleted)
  }

  private async checkRows(
    keys: readonly Values[],
    withDeleted: boolean,
    question?: Sql,
  ): Promise<{ rows: ScannedRow[]; answer?: boolean }> {
    const { mapping, table, tree } = this
    let answer: boolean | undefined
    const condition = and(
      table.isIn(undefined, mapping.primary, keys),
      table.isLive(undefined, withDeleted),
    )
    const extras = table.looksForDamage
      ? {
          selection: [
            sql`${hasUnnumbered(table, table.name)} AS ns_beside_unnumbered`,
            ...(question ? [sql`${question} AS ns_answer`] : []),
          ],
          read({ ns_beside_unnumbered, ns_answer }: ObjectLiteral, { key }: ScannedRow): void {
            if (Number(ns_beside_unnumbered)) throw besideUnnumbered(mapping, key)
            if (question) answer = Boolean(Number(ns_answer))
          },
        }
      : undefined
    const find = rowFinder(tree, await scanRows(tree, this.records, condition, { extras }), "key")
    const rows = keys.map((key) => {
      const row = find(key)
      if (!row) throw nodeNotFound(mapping, key)
      checkNumbered(mapping, row)
      return row
    })
    return { rows, answer }
  }
}
