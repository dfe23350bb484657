// TypeORM's options for data sources, entities and relations, each under the same calls.
import { DefaultNamingStrategy, getMetadataArgsStorage } from "typeorm"
import { describeDatabases } from "../support/databases"
import { openTree, type NodeOptions } from "../support/fixtures"
import { format, names } from "../support/notation"
import { checkStoredTree, type Layout } from "../support/stored-tree"

class Shouting extends DefaultNamingStrategy {
  override tableName(target: string, given?: string) {
    return `${super.tableName(target, given)}s`
  }
  override columnName(...args: [string, string, string[]]) {
    return `C_${super.columnName(...args).toUpperCase()}`
  }
  override joinColumnName(relation: string) {
    return `${relation}_key`
  }
}

const source = (dataSourceOptions: object): NodeOptions => ({ dataSourceOptions })
const parent = (parentRelation: object): NodeOptions => ({ parentRelation })
const entity = (options: object): NodeOptions => ({
  decorate: (Node) =>
    Object.assign(
      getMetadataArgsStorage().tables.findLast(({ target }) => target === Node)!,
      options,
    ),
})

type Case = NodeOptions & { only?: string[]; stored?: Partial<Layout> }

const cases: Record<string, Case> = {
  "cache: true": source({ cache: true }),
  "cache.alwaysEnabled": source({ cache: { alwaysEnabled: true, duration: 600_000 } }),
  entityPrefix: { ...source({ entityPrefix: "app_" }), stored: { table: "app_node" } },
  entitySkipConstructor: source({ entitySkipConstructor: true }),
  isolateWhereStatements: source({ isolateWhereStatements: true }),
  "invalidWhereValuesBehavior: throw": source({
    invalidWhereValuesBehavior: { null: "throw", undefined: "throw" },
  }),
  "invalidWhereValuesBehavior: ignore": source({
    invalidWhereValuesBehavior: { null: "ignore", undefined: "ignore" },
  }),
  isolationLevel: source({ isolationLevel: "SERIALIZABLE" }),
  maxQueryExecutionTime: source({ maxQueryExecutionTime: 1 }),
  namingStrategy: {
    ...source({ namingStrategy: new Shouting() }),
    stored: {
      table: "nodes",
      id: "C_ID",
      label: "C_NAME",
      parent: "C_PARENT_KEY",
      left: "C_LFT",
      right: "C_RGT",
      depth: "C_DEPTH",
    },
  },
  poolSize: source({ poolSize: 1 }),
  relationLoadStrategy: source({ relationLoadStrategy: "query" }),
  typename: source({ typename: "__typename" }),
  parseInt8: { ...source({ parseInt8: true }), only: ["postgres"] },
  bigNumberStrings: { ...source({ bigNumberStrings: false }), only: ["mariadb"] },
  supportBigNumbers: { ...source({ supportBigNumbers: false }), only: ["mariadb"] },
  dateStrings: { ...source({ dateStrings: true, timezone: "+05:00" }), only: ["mariadb"] },
  multipleStatements: { ...source({ multipleStatements: true }), only: ["mariadb"] },
  flags: { ...source({ flags: ["-FOUND_ROWS"] }), only: ["mariadb"] },
  enableWAL: { ...source({ enableWAL: true, statementCacheSize: 0 }), only: ["sqlite"] },

  "orderBy of the entity": entity({ orderBy: { name: "DESC" } }),
  "comment of the entity": entity({ comment: "A tree" }),
  engine: { ...entity({ engine: "InnoDB" }), only: ["mariadb"] },

  "cascade to the parent": parent({ cascade: true }),
  "cascade to the children": { childrenRelation: { cascade: true } },
  createForeignKeyConstraints: parent({ createForeignKeyConstraints: false }),
  deferrable: { ...parent({ deferrable: "INITIALLY DEFERRED" }), only: ["postgres", "sqlite"] },
  onDelete: parent({ onDelete: "CASCADE" }),
  onUpdate: parent({ onUpdate: "CASCADE" }),
  orphanedRowAction: parent({ orphanedRowAction: "delete" }),
  "persistence of the children": { childrenRelation: { persistence: false } },
}

describeDatabases("a tree with the option", (db) => {
  const here = Object.entries(cases).filter(([, { only }]) => only?.includes(db.database) ?? true)

  test.each(here)("%s", async (title, { stored, ...options }) => {
    delete options.only
    const { tree, dataSource, layout, nodes } = await openTree(
      db,
      { ...options, softDelete: !stored?.id },
      "R > [A > [X], B]",
    )
    const { R, A, B, X } = nodes
    const cache = title.includes("alwaysEnabled") ? false : undefined
    const expectTree = async (text: string) => {
      expect(await checkStoredTree(dataSource, { ...layout, ...stored })).toBe(text)
      expect(format(await tree.findTrees({ cache }))).toBe(text)
    }

    await tree.save(tree.create({ name: "Y", parent: A }))
    for (const [to, text] of [
      [B, "R > [A > [Y], B > [X]]"],
      [A, "R > [A > [Y, X], B]"],
      [B, "R > [A > [Y], B > [X]]"],
    ]) {
      await tree.save({ id: X.id, parent: { id: to.id } })
      await expectTree(text)
    }
    await Promise.all([
      tree.insertAt({ name: "N" }, { before: A }),
      tree.update(X.id, { parent: null }),
    ])
    await dataSource.transaction(async (manager) => {
      await manager
        .getRepository(tree.target)
        .remove(await manager.findOneByOrFail(tree.target, { id: A.id }))
    })
    await tree.copy(B, { parent: X })
    await tree.move(B, { parent: R, index: 0 })
    await expectTree("R > [B, N], X > [B]")
    if (!stored?.id) {
      await tree.softDelete(X.id)
      expect(names(await tree.findRoots({ cache }))).toBe("R")
      await tree.restore(X.id)
    }
    // TypeORM 0.3 cannot load a many-to-one to the entity itself by a query of its own.
    const relations = { [title === "relationLoadStrategy" ? "children" : "parent"]: true }
    expect(names(await tree.findDescendants(R, { relations, take: 2 }))).toBe("R B")
    expect(names(await tree.findAncestors(B))).toBe("R B")
    expect(await tree.countDescendants(X)).toBe(2)
    expect(await tree.rebuild()).toMatchObject({ changed: [] })
    expect(await tree.verify()).toEqual({ ok: true, problems: [] })
    expect((await dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([])
  })
})
