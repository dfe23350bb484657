// What scripts/write-release-fixtures.ts has a release write, and the tests then open. Releases'
// fixtures depend on these entities: add tables, but do not change one.
import { EntitySchema, type DataSource } from "typeorm"
import type { NestedSet, NestedSetOptions, NestedSetRepository } from "typeorm-nested-set"
import { readRows, type Layout } from "../support/stored-tree"

interface Table extends NestedSetOptions {
  isSoft?: boolean
  hasTextKey?: boolean
  /** The scopes of the two roots. */
  scopes?: [object, object]
}

export const tables: Record<string, Table> = {
  sparse: {},
  dense: { numbering: "dense" },
  scoped_sparse: { scope: "menu", scopes: [{ menu: "Café " }, { menu: null }] },
  scoped_dense: {
    numbering: "dense",
    scope: ["site", "menu"],
    scopes: [
      { site: 1, menu: "07" },
      { site: 2, menu: "main" },
    ],
  },
  ordinal: { numbering: "dense", treeId: "treeId" },
  root_key: { treeId: { property: "treeId", holds: "rootKey" } },
  soft_sparse: { isSoft: true },
  soft_dense: { numbering: "dense", isSoft: true },
  text_key: { hasTextKey: true },
}

/** Every table holds this, whatever its lines. Those with soft deletion also hold `hiddenTree`. */
export const visibleTree = "A > [B > [C, D], E], F > [G]"
/** J was deleted before H. */
export const hiddenTree = "A > [B > [C, D], E], F > [G > [(H) > [(I), (J)]]]"
export const note = `Kid's "café", 1;2`

export function defineTable(name: string, decorator: typeof NestedSet): EntitySchema {
  const { isSoft, hasTextKey, scopes, ...options } = tables[name]
  const schema = new EntitySchema<any>({
    name,
    tableName: name,
    columns: {
      id: hasTextKey
        ? { type: "varchar", primary: true }
        : { type: Number, primary: true, generated: true },
      name: { type: "varchar" },
      note: { type: "varchar", nullable: true },
      ...(scopes && { menu: { type: "varchar", nullable: true } }),
      ...(scopes && "site" in scopes[0] && { site: { type: Number } }),
      ...(isSoft && { deletedAt: { type: Date, deleteDate: true, nullable: true } }),
    } as never,
    relations: {
      parent: { type: "many-to-one", target: name, inverseSide: "children" },
      children: { type: "one-to-many", target: name, inverseSide: "parent" },
    },
  })
  decorator(options)(schema)
  return schema
}

export function layoutOf(table: string): Layout {
  const { numbering = "sparse", scope = [], treeId, isSoft } = tables[table]
  const line = [scope, treeId ? "treeId" : []].flat()
  return { table, numbering, line, deletedAt: isSoft ? "deletedAt" : undefined }
}

export function dataFor(table: string, name: string): object {
  return tables[table].hasTextKey ? { id: name, name } : { name }
}

export async function nodesOf(tree: NestedSetRepository<any>): Promise<Record<string, any>> {
  const nodes = await tree.find({ withDeleted: true })
  return Object.fromEntries(nodes.map((node) => [node.name, node]))
}

type Write = (tree: NestedSetRepository<any>, nodes: Record<string, any>) => Promise<unknown>

/** The writes whose locks are recorded. In this order, they leave the tree as it was. */
export const lockingWrites: Record<string, Write> = {
  insert: (tree, { B }) => tree.save({ ...dataFor(tree.metadata.name, "N"), parent: B }),
  "move by save": (tree, { N, E }) => tree.save({ id: N.id, parent: E }),
  "move by update": (tree, { N, A }) => tree.update(N.id, { parent: A }),
  "move to the other root": (tree, { N, F }) => tree.move(N, { parent: F }),
  removal: (tree, { N }) => tree.remove(N),
}

/** The lock rows that `work` adds or raises. */
export async function locksTakenBy(source: DataSource, work: () => Promise<unknown>) {
  const before = await readRows(source, "nested_set_lock")
  await work()
  const versions = new Map(before.map(({ name, version }) => [name, Number(version)]))
  return (await readRows(source, "nested_set_lock"))
    .filter(({ name, version }) => Number(version) > (versions.get(name) ?? 0))
    .map(({ name }): string => name)
    .sort()
}

/** Exports of the table `sparse`, by the name of their file. */
export const exportFiles = {
  "tree.json": { format: "json" },
  "baobab.json": { format: "baobab" },
  "parents.csv": { format: "csv" },
  "levels.csv": { format: "csv", layout: "levels" },
  "parents.tsv": { format: "tsv" },
  "paths.txt": { format: "paths" },
  "outline.txt": { format: "outline" },
} as const
