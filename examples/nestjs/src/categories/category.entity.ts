import { Column, Entity, Index, ManyToOne, OneToMany, PrimaryGeneratedColumn } from "typeorm"
import { NestedSet } from "typeorm-nested-set"
import { Product } from "./product.entity.js"

@Entity()
@Index(["shop", "url"], { unique: true })
@NestedSet({ scope: "shop", path: { property: "url", from: "slug" }, onRemove: "restrict" })
export class Category {
  @PrimaryGeneratedColumn()
  id!: number

  /** Each shop has its own tree, with its own lock. */
  @Column()
  shop!: string

  @Column()
  name!: string

  @Column()
  slug!: string

  /** The slugs from the root down, such as `home/lamps`. The tree keeps it. */
  @Column({ length: 255 })
  url!: string

  /** 0 for a root. The tree keeps it. */
  @Column()
  depth!: number

  @Column({ type: "integer", nullable: true })
  parentId!: number | null

  @ManyToOne(() => Category)
  parent?: Category | null

  @OneToMany(() => Product, (product) => product.category)
  products?: Product[]
}
