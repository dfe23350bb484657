// docs/examples.md shows the two regions, and check-docs.ts fails if it differs from them.
import { Column, DataSource, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from "typeorm"
import { getNestedSetRepository, NestedSet } from "typeorm-nested-set"

export { Category, MenuItem, Product }

// #region
@Entity()
@NestedSet()
class Category {
  @PrimaryGeneratedColumn() id!: number
  @Column() name!: string
  @ManyToOne(() => Category, "children") parent!: Category | null
  @OneToMany(() => Category, "parent") children!: Category[]
  @OneToMany(() => Product, "category") products!: Product[]
}

@Entity()
class Product {
  @PrimaryGeneratedColumn() id!: number
  @Column() name!: string
  @Column() price!: number
  @ManyToOne(() => Category, "products", { onDelete: "SET NULL" })
  category!: Category | null
}

@Entity()
@NestedSet({ scope: "menu" })
class MenuItem {
  @PrimaryGeneratedColumn() id!: number
  @Column() name!: string
  @Column() menu!: string
  @ManyToOne(() => MenuItem, "children") parent!: MenuItem | null
  @OneToMany(() => MenuItem, "parent") children!: MenuItem[]
}
// #endregion

/** What the examples in the docs have in scope. */
export async function openFixture() {
  // #region
  const dataSource = await new DataSource({
    type: "better-sqlite3",
    database: ":memory:",
    entities: [Category, Product, MenuItem],
    synchronize: true,
  }).initialize()
  const tree = getNestedSetRepository(dataSource, Category)
  const menuItems = getNestedSetRepository(dataSource, MenuItem)
  const products = dataSource.getRepository(Product)

  const screens = { name: "TV", children: [{ name: "OLED" }, { name: "LCD" }] }
  const sound = { name: "Audio", children: [{ name: "Headphones" }] }
  await tree.insertTree([{ name: "Electronics", children: [screens, sound] }, { name: "Books" }])
  const [electronics, tv, oled, lcd, audio, headphones, books] = await tree.findDescendants(
    await tree.findRoots(),
  )
  await products.save([
    { name: "Cinema 55", price: 900, category: oled },
    { name: "Basic 32", price: 300, category: lcd },
    { name: "Over-ear", price: 80, category: headphones },
  ])
  await menuItems.insertTree([
    { name: "Home", menu: "header" },
    { name: "About", menu: "footer", children: [{ name: "Contact" }] },
  ])
  const names = (nodes: readonly { name: string }[]) => nodes.map((node) => node.name)
  // #endregion
  return {
    dataSource,
    tree,
    products,
    menuItems,
    electronics,
    tv,
    oled,
    lcd,
    audio,
    headphones,
    books,
    names,
  }
}
