// Entities as applications write them for `@Tree`. Each is defined twice, once for each decorator.
import * as t from "typeorm"
import { findsHiddenParentPath } from "../support/typeorm-features"

export interface Variant {
  parent?: t.RelationOptions
  children?: t.RelationOptions
  entity?: t.EntityOptions
  /** Applies further decorators. */
  more?(Node: any, classes: { Owner: any; Tag: any }): void
  /** Further values of each new node. */
  values?(name: string): object
  /** The built-in trees to compare with. */
  kinds?: ("materialized-path" | "closure-table" | "nested-set")[]
  /** Whether the entity's own order decides that of every result. */
  isOrdered?: boolean
}

export const variants: Record<string, Variant> = {
  plain: {},
  "cascading delete": {
    parent: { onDelete: "CASCADE" },
    children: { cascade: true },
    kinds: ["materialized-path", "closure-table", "nested-set"],
  },
  "set null": { parent: { onDelete: "SET NULL" } },
  "soft deletion": {
    more: (Node) => t.DeleteDateColumn()(Node.prototype, "deletedAt"),
    kinds: findsHiddenParentPath ? undefined : ["closure-table"],
  },
  "an order": { entity: { orderBy: { name: "DESC" } }, isOrdered: true },
  "a parent id": {
    more(Node) {
      t.Column("int", { nullable: true, name: "parent_id" })(Node.prototype, "parentId")
      t.JoinColumn({ name: "parent_id" })(Node.prototype, "parent")
    },
  },
  "columns with the usual names": {
    more(Node) {
      t.Column("int")(Node.prototype, "depth")
      t.Column("varchar", { name: "lft" })(Node.prototype, "side")
      t.Column("int", { default: 7 })(Node.prototype, "rgt")
    },
    values: (name) => ({ depth: 60 + name.length, side: "left" }),
  },
  "a property called depth": {
    more(Node) {
      Node.prototype.measure = function () {
        this.depth = `${this.name} cm`
      }
      t.AfterLoad()(Node.prototype, "measure")
    },
  },
  "lazy relations": { parent: { lazy: true }, children: { lazy: true } },
  "an embedded object and a level": {
    more(Node) {
      class Size {}
      t.Column("int")(Size.prototype, "depth")
      t.Column(() => Size)(Node.prototype, "size")
      t.TreeLevelColumn()(Node.prototype, "level")
    },
    values: () => ({ size: { depth: 30 }, level: 9 }),
    // The closure table gets a level column too, which TypeORM never fills.
    kinds: ["materialized-path"],
  },
  "stamps and hooks": {
    more(Node) {
      t.VersionColumn()(Node.prototype, "version")
      t.Column("varchar", { default: "" })(Node.prototype, "calls")
      for (const hook of ["BeforeInsert", "BeforeUpdate", "BeforeRemove", "AfterRemove"] as const) {
        Node.prototype[hook] = function () {
          this.calls = `${this.calls ?? ""} ${hook}`
        }
        t[hook]()(Node.prototype, hook)
      }
    },
    // The others raise the version with each of their own statements.
    kinds: ["closure-table"],
  },
  "eager relations": {
    more(Node, { Owner, Tag }) {
      t.ManyToOne(() => Owner, { eager: true })(Node.prototype, "owner")
      t.ManyToMany(() => Tag, { eager: true })(Node.prototype, "tags")
      t.JoinTable()(Node.prototype, "tags")
    },
    values: () => ({ owner: { id: 1 }, tags: [{ id: 1 }] }),
  },
}

export function defineEntities(mark: (target: any) => void, variant: Variant) {
  @t.Entity("tag")
  class Tag {
    @t.PrimaryColumn("int") id!: number
  }
  @t.Entity("owner")
  class Owner {
    @t.PrimaryColumn("int") id!: number
    @t.ManyToOne(() => Tag, { eager: true }) badge!: Tag
  }
  @t.Entity("node", { ...variant.entity })
  class Node {
    @t.PrimaryGeneratedColumn() id!: number
    @t.Column("varchar") name!: string
    @t.TreeParent({ ...variant.parent }) parent!: Node | null
    @t.TreeChildren({ ...variant.children }) children!: Node[]
  }
  variant.more?.(Node, { Owner, Tag })
  mark(Node)
  return { Node: Node as any, Owner, Tag }
}
