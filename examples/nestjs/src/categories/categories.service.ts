import { Injectable } from "@nestjs/common"
import { InjectRepository } from "@nestjs/typeorm"
import { Repository } from "typeorm"
import { NestedSetRepository } from "typeorm-nested-set"
import type {
  CreateCategoryDto,
  CreateProductDto,
  MoveCategoryDto,
  PageQuery,
  RenameCategoryDto,
} from "./categories.dto.js"
import { Category } from "./category.entity.js"
import { Product } from "./product.entity.js"

export interface Page {
  items: Category[]
  /** The `after` of the next page, or `null` on the last one. */
  next: number | null
}

export interface ProductCount {
  category: Category
  products: number
}

@Injectable()
export class CategoriesService {
  constructor(
    @InjectRepository(Category) private readonly categories: NestedSetRepository<Category>,
    @InjectRepository(Product) private readonly products: Repository<Product>,
  ) {}

  /**
   * The tree's methods take the id of any shop's category, and `move` would carry a subtree over
   * to another shop. So ids from a request go through here first.
   */
  findOne(shop: string, id: number): Promise<Category> {
    return this.categories.findOneByOrFail({ shop, id })
  }

  findByUrl(shop: string, url: string): Promise<Category> {
    return this.categories.findOneByOrFail({ shop, url })
  }

  async roots(shop: string, { take, after }: PageQuery): Promise<Page> {
    return toPage(await this.categories.findRoots({ scope: { shop }, take: take + 1, after }), take)
  }

  async subtree(shop: string, id: number, { take, after }: PageQuery): Promise<Page> {
    const top = await this.findOne(shop, id)
    // An `after` from outside the list, and so from another shop, is NODE_NOT_FOUND.
    return toPage(await this.categories.findDescendants(top, { take: take + 1, after }), take)
  }

  async breadcrumbs(shop: string, id: number): Promise<Category[]> {
    return this.categories.findPath(await this.findOne(shop, id))
  }

  /** For the category and each of its children, the products in its whole subtree. */
  async productCounts(shop: string, id: number): Promise<ProductCount[]> {
    const top = await this.findOne(shop, id)
    const totals = await this.categories.rollUp(top, { relation: "products", depth: 1 })
    return totals.map(({ node, count }) => ({ category: node, products: count }))
  }

  async create(shop: string, { name, slug, parentId }: CreateCategoryDto): Promise<Category> {
    const parent = await this.findParent(shop, parentId)
    const { id } = await this.categories.save(this.categories.create({ shop, name, slug, parent }))
    return this.findOne(shop, id)
  }

  async rename(shop: string, id: number, { name, slug }: RenameCategoryDto): Promise<Category> {
    // Saving a loaded entity would also write its parent back, and undo a move made meanwhile.
    await this.categories.update({ shop, id }, { name, slug })
    return this.findOne(shop, id)
  }

  async move(shop: string, id: number, { parentId, index }: MoveCategoryDto): Promise<Category> {
    const parent = await this.findParent(shop, parentId)
    await this.categories.move(await this.findOne(shop, id), { parent, index })
    return this.findOne(shop, id)
  }

  async remove(shop: string, id: number): Promise<void> {
    await this.categories.removeNode(await this.findOne(shop, id))
  }

  async addProduct(shop: string, id: number, { name }: CreateProductDto): Promise<Product> {
    const category = await this.findOne(shop, id)
    return this.products.save(this.products.create({ name, categoryId: category.id }))
  }

  private async findParent(shop: string, id: number | null): Promise<Category | null> {
    return id === null ? null : this.findOne(shop, id)
  }
}

/** One row more than `take` was read, to learn whether another page follows. */
function toPage(rows: Category[], take: number): Page {
  return { items: rows.slice(0, take), next: rows.length > take ? rows[take - 1].id : null }
}
