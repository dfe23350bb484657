import "reflect-metadata"
import { Column, DataSource, Entity, JoinColumn, ManyToOne, OneToMany } from "typeorm"
import { DeleteDateColumn, PrimaryGeneratedColumn, type DataSourceOptions } from "typeorm"
import { getNestedSetRepository, NestedSet, type NestedSetRepository } from "../../src"
import { AuditRow, defineAuditor } from "./audit"
import type { Assignment } from "./messages"
import { pathOfPages, table, type Id, type Isolation, type Scenario } from "./scenario"

export interface Node {
  id: Id
  name: string
  menu: string
  parentId: Id | null
  parent: Node | null
  children: Node[]
}

export type Tree = NestedSetRepository<Node>

function defineNode({ numbering, entity, isScoped, lockTimeout }: Scenario): new () => Node {
  const isBare = entity === "bare"
  const more = entity === "pages" && { path: pathOfPages, descendantHooks: true }
  const onSoftRemove = entity === "comments" ? "keep" : undefined
  @Entity(table)
  @NestedSet({ numbering, lockTimeout, scope: isScoped ? "menu" : [], onSoftRemove, ...more })
  class StressNode {
    @(isBare ? PrimaryGeneratedColumn({ type: "integer" }) : PrimaryGeneratedColumn("uuid")) id!: Id
    @Column("varchar") name!: string
    @Column("varchar", isScoped ? {} : { default: "a" }) menu!: string
    @Column({ type: isBare ? "int" : "uuid", nullable: true }) parentId!: Id | null
    @ManyToOne(() => StressNode, (node) => node.children)
    @JoinColumn({ name: "parentId" })
    parent!: Node | null
    @OneToMany(() => StressNode, (node) => node.parent) children!: Node[]
  }
  if (!isBare) DeleteDateColumn({ type: Date })(StressNode.prototype, "deletedAt")
  if (more) Column("varchar", { length: 700, unique: true })(StressNode.prototype, "url")
  return StressNode
}

/** The tree on a single connection, where every transaction has the isolation level by default. */
export async function connect(
  endpoint: DataSourceOptions,
  { scenario, index }: Assignment,
  isolation: Isolation = scenario.isolation,
): Promise<Tree> {
  const entity = defineNode(scenario)
  const application = {
    entities: [entity, AuditRow],
    subscribers: [defineAuditor(entity, index, scenario.entity === "pages")],
    // PostgreSQL then makes uuids with a function that is built in.
    uuidExtension: "pgcrypto",
    installExtensions: false,
  }
  const more = scenario.entity === "bare" ? { entities: [entity] } : application
  const source = new DataSource({ ...endpoint, ...more, poolSize: 1 } as never)
  await source.initialize()
  // PostgreSQL has the level as a setting of the database, which also holds behind a pooler.
  if (scenario.database === "mariadb") {
    await source.query(`SET SESSION TRANSACTION ISOLATION LEVEL ${isolation}`)
  }
  return getNestedSetRepository(source, entity)
}
