import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn, type Relation } from "typeorm"
import { Category } from "./category.entity.js"

@Entity()
export class Product {
  @PrimaryGeneratedColumn()
  id!: number

  @Column()
  name!: string

  @Column()
  @Index()
  categoryId!: number

  @ManyToOne(() => Category, (category) => category.products)
  category?: Relation<Category>
}
