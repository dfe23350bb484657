// Builds the entities of a shape, with or without the decorator.
import { createHash } from "node:crypto"
import * as orm from "typeorm"
import { NestedSet } from "typeorm-nested-set"
import type { Database } from "../../ormconfig"
import { keeps, type Shape } from "./program"

export class Key {
  constructor(readonly text: string) {}
}

/** valueObjects: TypeORM looks for the key inside a new parent's key, finds none, and writes NULL. */
export function mendValueObjects({ primaryColumns: [key] }: orm.EntityMetadata) {
  const { getEntityValue } = key
  key.getEntityValue = (holder, transform) =>
    holder instanceof Key ? holder.text : getEntityValue.call(key, holder, transform)
}

export const pathOfNodes = { property: "url", from: "name" }

export const operations = ["Insert", "Update", "Remove", "SoftRemove", "Recover"] as const

export const createCaselessCollation = `CREATE COLLATION IF NOT EXISTS caseless
  (provider = icu, locale = 'und-u-ks-level2', deterministic = false)`
const caseless = { sqlite: "NOCASE", postgres: "caseless", mariadb: "utf8mb4_general_ci" }

const onText = (change: (text: string) => unknown) => (value: unknown) =>
  typeof value === "string" ? change(value) : value
const lowerInTable = {
  to: onText((text) => text.toLowerCase()),
  from: onText((text) => text.toUpperCase()),
}
const valueObject = {
  to: (value: unknown) => (value instanceof Key ? value.text : value),
  from: onText((text) => new Key(text)),
}

const keyColumns: Record<Shape["key"], orm.ColumnOptions> = {
  increment: { type: "integer" },
  uuid: { type: "uuid" },
  string: { type: "varchar", length: 60 },
  bigint: { type: "bigint" },
  transformed: { type: "varchar", length: 60, transformer: lowerInTable },
  object: { type: "varchar", length: 60, transformer: valueObject },
}

export const hasGeneratedKey = ({ key }: Shape) => key === "increment" || key === "uuid"
export const hasRelation = ({ parent }: Shape) => parent !== "column"

/** A stored key as an entity holds it. */
export function keyFrom({ key }: Shape, stored: string): unknown {
  if (key === "increment") return Number(stored)
  return (keyColumns[key].transformer as orm.ValueTransformer)?.from(stored) ?? stored
}

/** The key of a new row, unless the database generates it. */
export function newKey(shape: Shape, label: string): { id?: unknown } {
  if (hasGeneratedKey(shape)) return {}
  if (shape.key !== "bigint") return { id: keyFrom(shape, `k${label.toLowerCase()}`) }
  // The calls' rows get neighbouring keys, which a double cannot tell apart.
  const digits = /^n(\d+)$/.exec(label)?.[1]
  const hash = `0x1${createHash("sha256").update(label).digest("hex").slice(0, 12)}`
  return { id: String(2n ** 53n + BigInt(digits ?? hash)) }
}

export interface Entities {
  Node: any
  Audit: any
  Menu?: any
}

export function defineEntities(
  shape: Shape,
  database: Database,
  isTree: boolean,
  listener: (event: string, entity: any) => unknown,
): Entities {
  class Node {}
  class Audit {}
  class Menu {}
  const node: any = Node.prototype
  const key = keyColumns[shape.key]

  if (shape.key === "increment") orm.PrimaryGeneratedColumn()(node, "id")
  else if (shape.key === "uuid") orm.PrimaryGeneratedColumn("uuid")(node, "id")
  else orm.PrimaryColumn({ ...key, nullable: false })(node, "id")
  // A label never changes. It names a row on both sides, whatever key the row was given.
  orm.Column("varchar", { length: 60, unique: shape.unique === "label" })(node, "label")
  const transformer = shape.nameTransformer ? lowerInTable : undefined
  orm.Column("varchar", { length: 60, transformer })(node, "name")
  orm.Column("varchar", { length: 60, nullable: true })(node, "note")
  if (shape.softDelete) orm.DeleteDateColumn()(node, "deletedAt")
  if (shape.version) orm.VersionColumn({ default: 1 })(node, "version")

  // TypeORM does not apply a key's transformer to a join column that is not declared.
  const hasColumn = shape.parent !== "relation" || key.transformer
  if (hasColumn) orm.Column({ ...key, nullable: true })(node, "parentId")
  if (hasRelation(shape)) {
    const cascade = (side: string) => shape.cascade === side && (["insert", "update"] as any)
    orm.ManyToOne(() => Node, "children", {
      cascade: cascade("parent"),
      onDelete: shape.foreignKey === "cascade" ? "CASCADE" : undefined,
      // On the twin it is the model that deletes subtrees.
      createForeignKeyConstraints: isTree && shape.foreignKey !== "none",
    })(node, "parent")
    orm.OneToMany(() => Node, "parent", { cascade: cascade("children") })(node, "children")
  }
  const parent = hasRelation(shape) ? "parent" : "parentId"
  if (shape.unique === "parent and name") orm.Unique([parent, "name"])(Node)

  if (shape.scope === "owner") {
    orm.PrimaryGeneratedColumn()(Menu.prototype, "id")
    orm.Column("varchar")(Menu.prototype, "title")
    orm.OneToMany(() => Node, "menu", { cascade: ["insert"] })(Menu.prototype, "items")
    orm.Entity("menu")(Menu)
    orm.ManyToOne(() => Menu, "items")(node, "menu")
  } else if (shape.scope !== "none") {
    const collation = shape.scope === "caseless" ? caseless[database] : undefined
    orm.Column("varchar", { length: 20, collation })(node, "menu")
  }

  for (const operation of shape.listeners === "none" ? [] : operations) {
    for (const moment of ["Before", "After"] as const) {
      const event = `${moment}${operation}` as const
      node[`on${event}`] = function () {
        return listener(event, this)
      }
      orm[event]()(node, `on${event}`)
    }
  }

  orm.Entity("node")(Node)
  const scope = shape.scope === "none" ? undefined : "menu"
  const { numbering, descendantHooks } = shape
  const onSoftRemove = keeps(shape) ? "keep" : undefined
  const path = isTree && shape.path ? pathOfNodes : undefined
  if (path) orm.Column("text", { select: false })(node, "url")
  if (isTree) NestedSet({ parent, scope, numbering, path, descendantHooks, onSoftRemove })(Node)

  orm.PrimaryColumn("varchar", { length: 60 })(Audit.prototype, "label")
  orm.Entity("audit")(Audit)
  return { Node, Audit, ...(shape.scope === "owner" && { Menu }) }
}
