import { Column, Entity, PrimaryGeneratedColumn, TreeChildren, TreeParent } from "typeorm"

export interface BenchNode {
  id: number
  name: string
  parent: BenchNode | null
  children: BenchNode[]
}

/** An entity with no more than a tree needs, and no kind of tree yet. */
export function defineBare(table: string): new () => BenchNode {
  @Entity(table)
  class Node implements BenchNode {
    @PrimaryGeneratedColumn() id!: number
    @Column() name!: string
    @TreeParent() parent!: Node | null
    @TreeChildren() children!: Node[]
  }
  // TypeORM tells entities apart by the names of their classes.
  return Object.defineProperty(Node, "name", { value: table })
}
