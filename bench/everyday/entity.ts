// The entity that applications have: a uuid, dates, a tenant, a listener and a subscriber.
import { createHash } from "node:crypto"
import {
  BeforeInsert,
  Column,
  CreateDateColumn,
  DataSource,
  DeleteDateColumn,
  Entity,
  Index,
  PrimaryGeneratedColumn,
  Tree,
  TreeChildren,
  TreeParent,
  UpdateDateColumn,
} from "typeorm"
import type { DataSourceOptions, EntityManager, TreeRepository } from "typeorm"
import { getNestedSetRepository, NestedSet } from "../../src"
import type { NestedSetOptions, NestedSetRepository } from "../../src"
import { tripCounter } from "../meter"

export interface Item {
  id: string
  tenant: string
  name: string
  slug: string
  parent: Item | null
  children: Item[]
}

/** One table of items, and its own data source. */
export interface Side {
  source: DataSource
  table: string
  isOurs: boolean
  /** Its repository, for the manager of a transaction or else the data source's. */
  items(manager?: EntityManager): TreeRepository<Item>
  /** The same with this package's methods. */
  tree(manager?: EntityManager): NestedSetRepository<Item>
}

function define(table: string): new () => Item {
  @Entity(table)
  class Node implements Item {
    @PrimaryGeneratedColumn("uuid") id!: string
    @Column() tenant!: string
    @Column() name!: string
    @Column({ default: "" }) slug!: string
    @CreateDateColumn() createdAt!: Date
    @UpdateDateColumn() updatedAt!: Date
    @DeleteDateColumn() deletedAt?: Date
    @TreeParent() parent!: Node | null
    @TreeChildren() children!: Node[]

    @BeforeInsert() setSlug(): void {
      this.slug = this.name.replaceAll(" ", "-")
    }
  }
  // TypeORM tells entities apart by the names of their classes.
  return Object.defineProperty(Node, "name", { value: table })
}

/** With `rules` a tree of this package, and without them a closure table. */
export async function openSide(
  options: DataSourceOptions,
  table: string,
  rules?: NestedSetOptions,
): Promise<Side> {
  const Node = define(table)
  if (rules) NestedSet({ scope: "tenant", ...rules })(Node)
  else for (const decorate of [Index(["parent"]), Tree("closure-table")]) decorate(Node)
  const source = new DataSource({
    synchronize: true,
    ...options,
    entities: [Node],
    logger: tripCounter,
  })
  await source.initialize()
  const heard = { events: 0 }
  const hear = (): void => void heard.events++
  source.subscribers.push({ afterInsert: hear, afterUpdate: hear, afterRemove: hear })
  return {
    source,
    table,
    isOurs: rules !== undefined,
    items: (manager = source.manager) => manager.getTreeRepository(Node),
    tree: (manager = source.manager) => getNestedSetRepository(manager, Node),
  }
}

/** This package's table and the closure table. */
export async function openPair(options: DataSourceOptions): Promise<Side[]> {
  return [await openSide(options, "ours", {}), await openSide(options, "peer")]
}

export async function close(sides: Side[]): Promise<void> {
  for (const { source } of sides) await source.destroy()
}

/** The key of a tenant's n-th node: as scattered as random keys, and the same in every run. */
export function keyOf(tenant: string, node: number): string {
  const hex = createHash("md5").update(`${tenant} ${node}`).digest("hex")
  return hex.replace(/(.{8})(.{4}).(.{3}).(.{3})/, "$1-$2-4$3-8$4-")
}

/** What a caller holds of a stored node: its key and its tenant. */
export function itemOf(side: Side, tenant: string, node: number): Item {
  return side.items().create({ id: keyOf(tenant, node), tenant })
}
