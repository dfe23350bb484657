import {
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
} from "typeorm"
import type { ColumnOptions, DataSource, RelationOptions } from "typeorm"
import { getNestedSetRepository, NestedSet } from "typeorm-nested-set"
import type { NestedSetOptions, NestedSetRepository } from "typeorm-nested-set"
import type { TestDatabase } from "./databases"
import { parse } from "./notation"
import { checkStoredTree, type Layout } from "./stored-tree"

/** The options of `@NestedSet()`, and variations of the entity around it. */
export interface NodeOptions extends NestedSetOptions {
  parentRelation?: RelationOptions
  childrenRelation?: RelationOptions
  /** Further columns by property name. A scope that is not listed here is a nullable varchar. */
  columns?: Record<string, ColumnOptions>
  softDelete?: boolean
  /** Applies further decorators. */
  decorate?(Node: any): void
  otherEntities?: any[]
  dataSourceOptions?: object
}

/** A new entity class on the table `node`, with `id`, `name`, `parent` and `children`. */
export function defineNode(options: NodeOptions = {}): any {
  const { parentRelation, childrenRelation, columns, softDelete, decorate, ...treeOptions } =
    options
  delete treeOptions.otherEntities
  delete treeOptions.dataSourceOptions
  @Entity("node")
  @NestedSet(treeOptions)
  class Node {
    @PrimaryGeneratedColumn() id!: number
    @Column("varchar") name!: string
    @ManyToOne(() => Node, (node) => node.children, parentRelation) parent!: Node | null
    @OneToMany(() => Node, (node) => node.parent, childrenRelation) children!: Node[]
  }
  const scopes = [options.scope ?? []]
    .flat()
    .map((name) => [name, { type: "varchar", nullable: true }])
  for (const [name, column] of Object.entries<any>({ ...Object.fromEntries(scopes), ...columns })) {
    if (column) Column({ ...column })(Node.prototype, name)
  }
  if (softDelete) DeleteDateColumn()(Node.prototype, "deletedAt")
  decorate?.(Node)
  return Node
}

export interface Fixture {
  dataSource: DataSource
  Node: any
  tree: NestedSetRepository<any>
  layout: Layout
  /** The entities of the initial tree by name, without relations. Writes leave them stale. */
  nodes: Record<string, any>
  /** Inserts more nodes, and adds them to `nodes`. */
  plant(text: string, position?: any): Promise<void>
  /** Checks the stored rows, and gives them as `A > [B, C]`. */
  stored(): Promise<string>
  /** Compares the stored rows with `A > [B, C]`, and has `verify` agree. */
  expectTree(text: string): Promise<void>
}

/** A fresh table with the tree that `text` describes. */
export async function openTree(
  db: TestDatabase,
  options: NodeOptions,
  text = "",
): Promise<Fixture> {
  const Node = defineNode(options)
  const dataSource = await db.open(
    [Node, ...(options.otherEntities ?? [])],
    options.dataSourceOptions,
  )
  const tree = getNestedSetRepository<any>(dataSource, Node)
  const treeId = typeof options.treeId === "string" ? options.treeId : options.treeId?.property
  const layout: Layout = {
    table: "node",
    numbering: options.numbering ?? "sparse",
    line: [options.scope ?? [], treeId ?? []].flat(),
    depth: options.depth,
    deletedAt: options.softDelete ? "deletedAt" : undefined,
    keepsDescendants: (options.onSoftRemove ?? (options.compat && "keep")) === "keep",
    path: options.path,
    rootParent: options.rootParent,
    rootDepth: options.rootDepth,
    firstBound: options.firstBound,
  }
  const nodes: Record<string, any> = {}
  const plant = async (more: string, position?: any) => {
    await tree.insertTree(parse(more), position)
    for (const node of await tree.find({ loadEagerRelations: false })) nodes[node.name] ??= node
  }
  const stored = () => checkStoredTree(dataSource, layout)
  const expectTree = async (expected: string) => {
    expect(await stored()).toBe(expected)
    expect(await tree.verify()).toEqual({ ok: true, problems: [] })
  }
  if (text) await plant(text)
  return { dataSource, Node, tree, layout, nodes, plant, stored, expectTree }
}

export async function expectCode(attempt: Promise<unknown>, code: string) {
  await expect(attempt).rejects.toMatchObject({ name: "NestedSetError", code })
}

/** The first word of each statement, without those that begin and end transactions. */
export function verbs(statements: string[]): string {
  const words = statements.map((statement) => statement.trim().split(/\s/)[0])
  return words.filter((word) => !["BEGIN", "START", "COMMIT"].includes(word)).join(" ")
}
