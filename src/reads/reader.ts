import type { EntityManager, EntityMetadata, ObjectLiteral, SelectQueryBuilder } from "typeorm"
import { keyOf, nodeNotFound } from "../mapping/keys"
import type { TreeMapping } from "../mapping/tree-mapping"
import { idOf, type Values } from "../mapping/values"
import { invalidInput } from "../shared/checks"
import { runSql } from "../sql/dialect"
import { hierarchyOf, type Hierarchy } from "../sql/hierarchy"
import { besideUnnumbered, checkNumbered } from "../sql/node-row"
import { rowFinder, scanRows, type ScannedRow } from "../sql/scan"
import { and, sql, type Sql } from "../sql/sql"
import type { Tree } from "../sql/tree"
import type { TreeTable } from "../sql/tree-table"
import { retrying } from "../transactions/retry"
import { runRead } from "../transactions/run"
import { readGuards, type ReadGuard, type ReadStatement } from "./guard"
import { ResultCache } from "./result-cache"

/** More keys than this could exceed the parameter limit of a statement. */
const mostNodes = 10_000

/** The alias of the rows that a read returns. */
export const entityAlias = "treeEntity"

interface Source {
  tree: Tree
  manager: EntityManager
  /** With single-table inheritance, that of the repository's own class. */
  metadata: EntityMetadata
  /** Gives a builder with joins, conditions or an order of the repository's own. */
  startingBuilder?: () => SelectQueryBuilder<ObjectLiteral>
  cache?: ResultCache
  guard?: ReadGuard
}

/** What a read needs from the repository that it was called on. All its statements go through here. */
export class Reader {
  readonly tree: Tree
  readonly mapping: TreeMapping
  readonly table: TreeTable
  readonly manager: EntityManager
  readonly metadata: EntityMetadata
  readonly startingBuilder: Source["startingBuilder"]
  readonly cache: ResultCache
  readonly guard: ReadGuard | undefined

  constructor({ tree, manager, metadata, startingBuilder, cache, guard }: Source) {
    tree.table.checkPath()
    this.tree = tree
    this.mapping = tree.mapping
    this.table = guard?.overlooksDamage ? tree.table.overlookingDamage() : tree.table
    this.manager = manager
    this.metadata = metadata
    this.startingBuilder = startingBuilder
    this.cache = cache ?? new ResultCache(manager.connection, manager.queryRunner)
    this.guard = guard
  }

  get alias(): Sql {
    return this.table.quote(entityAlias)
  }

  hierarchy({ withDeleted }: { withDeleted?: boolean }): Hierarchy {
    return hierarchyOf(this.table, withDeleted)
  }

  /** Sees the rows of every subclass. */
  ofAllClasses(): Reader {
    return new Reader({ ...this, metadata: this.mapping.metadata, startingBuilder: undefined })
  }

  startingFrom(startingBuilder: Source["startingBuilder"]): Reader {
    return new Reader({ ...this, startingBuilder })
  }

  run<Result>(work: (reader: Reader) => Promise<Result>): Promise<Result> {
    const { manager } = this
    const guard = readGuards.get(this.mapping)?.(manager)
    if (!guard) return runRead(manager, () => work(this))
    return retrying(
      () => runRead(manager, () => work(new Reader({ ...this, guard }))),
      () => [guard],
    )
  }

  keysOf(nodes: readonly unknown[]): Values[] {
    if (nodes.length * this.mapping.primary.length > mostNodes) {
      throw invalidInput(`One read takes at most ${mostNodes} nodes. Split the list.`)
    }
    return nodes.map((node) => keyOf(this.mapping, node))
  }

  /** `run` sends the statement, and `count` says how many rows its result stands for. */
  async send<Result>(
    statement: ReadStatement,
    run: () => Promise<Result>,
    count: (result: Result) => number,
  ): Promise<Result> {
    const result = await run()
    if (this.guard && count(result) === 0) this.guard.noteEmpty(statement)
    return result
  }

  /** The same for a result that is a list. */
  list<Row>(statement: ReadStatement, run: () => Promise<Row[]>): Promise<Row[]> {
    return this.send(statement, run, ({ length }) => length)
  }

  readonly records = (select: Sql): Promise<ObjectLiteral[]> =>
    this.list(select, async () => {
      const { connection, queryRunner } = this.manager
      // A TypeORM that has no setting for this always reads from a replica.
      const mode = connection.defaultReplicationModeForReads?.() ?? "slave"
      const runner = queryRunner ?? connection.createQueryRunner(mode)
      try {
        return (await runSql(runner, this.table.dialect, select)).records
      } finally {
        if (!queryRunner) await runner.release()
      }
    })

  /** The rows of nodes, in order. Throws unless each exists and is numbered. */
  async requireRows(keys: readonly Values[], withDeleted = false): Promise<ScannedRow[]> {
    return (await this.checkRows(keys, withDeleted)).rows
  }

  /** Like `requireRows`, with the parent that reads show for each. */
  async requireParents(keys: readonly Values[], withDeleted?: boolean): Promise<ScannedRow[]> {
    const rows = await this.requireRows(keys, withDeleted)
    const parents = await this.hierarchy({ withDeleted }).readParents?.(this.records, keys)
    for (const row of rows) {
      const parent = parents?.get(idOf(row.key))
      if (parent !== undefined) row.parent = parent
    }
    return rows
  }

  /** Like `requireRows`, after a statement that started from these nodes has given no rows. */
  async explainEmpty(keys: readonly Values[], withDeleted = false): Promise<ScannedRow[]> {
    const { guard, table } = this
    if (!guard || guard.overlooksDamage || keys.length === 0)
      return this.requireRows(keys, withDeleted)
    const question = guard.question(table.dialect.mostParameters - keys.length * keys[0].length)
    const { rows, answer } = await this.checkRows(keys, withDeleted, question)
    guard.settle(answer)
    return rows
  }

  /** The same for nodes that the read has just found, so that only damage can be the cause. */
  async suspectDamage(keys: readonly Values[], withDeleted?: boolean): Promise<void> {
    if (this.guard) await this.explainEmpty(keys, withDeleted)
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
    const extras = table.lineIsDamaged
      ? {
          selection: [
            sql`${table.lineIsDamaged(table.name)} AS ns_beside_unnumbered`,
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
