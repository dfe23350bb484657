// Checked by tsc, never run.
import { expectTypeOf } from "expect-type"
import type { DataSource, Repository, TreeRepository } from "typeorm"
import { getNestedSetRepository, NestedSet, NestedSetError } from "typeorm-nested-set"
import type {
  FlatNode,
  NestedSetErrorCode,
  NestedSetOptions,
  NestedSetOptionsFor,
  NestedSetRepository,
  Problem,
  RollUp,
} from "typeorm-nested-set"
import { Category, type Product } from "../../scripts/docs-fixture"

declare const dataSource: DataSource
declare const node: Category

const tree = getNestedSetRepository(dataSource, Category)
expectTypeOf(tree).toEqualTypeOf<NestedSetRepository<Category>>()
expectTypeOf(getNestedSetRepository(dataSource.manager, Category)).toEqualTypeOf(tree)
export const asTypeormTree: TreeRepository<Category> = tree
export const asRepository: Repository<Category> = tree

expectTypeOf(
  tree.findDescendants(node, { where: { name: "TV" }, depth: 1 }),
).resolves.toEqualTypeOf<Category[]>()
expectTypeOf(tree.findTrees({ relations: ["products"] })).resolves.toEqualTypeOf<Category[]>()
expectTypeOf(tree.findParent(7)).resolves.toEqualTypeOf<Category | null>()
expectTypeOf(tree.findAncestorsOfEach([node, 7])).resolves.toEqualTypeOf<Category[][]>()
expectTypeOf(tree.findFlat({ depth: 1 })).resolves.toEqualTypeOf<FlatNode<Category>[]>()
expectTypeOf(tree.findRelated(node, "products", { where: { price: 1 } })).resolves.toEqualTypeOf<
  Product[]
>()
expectTypeOf(tree.rollUp({ relation: "products", column: "price" })).resolves.toEqualTypeOf<
  RollUp<Category>[]
>()
expectTypeOf(tree.iterate()).toEqualTypeOf<AsyncGenerator<Category>>()
expectTypeOf(
  tree.insertAt({ name: "TV" }, { parent: null, index: -1 }),
).resolves.toEqualTypeOf<Category>()
expectTypeOf(tree.insertTree([{ name: "A", children: [{ name: "B" }] }])).resolves.toEqualTypeOf<
  Category[]
>()
expectTypeOf(tree.batch(async (batch) => batch.count())).resolves.toBeNumber()
expectTypeOf(tree.verify()).resolves.toEqualTypeOf<{ ok: boolean; problems: Problem[] }>()
expectTypeOf(new NestedSetError("INVALID_MOVE", "").code).toEqualTypeOf<NestedSetErrorCode>()

interface Page {
  id: number
  tenant: string
  slug: string
  url: string
  parent: Promise<Page | null>
  bounds: { low: number; high: number; more?: { level: number } }
  createdAt: Date
  describe(): string
}
NestedSet<Page>()
NestedSet<Page>({
  parent: "parent",
  left: "bounds.low",
  right: "bounds.high",
  depth: "bounds.more.level",
  scope: ["tenant", "createdAt"],
  orderBy: { slug: "ASC" },
  uniqueAmongSiblings: "slug",
  path: { property: "url", from: "slug" },
  onRemove: "promote",
})
// Columns that the package adds have no property.
NestedSet<Page>({ left: "lft", right: "rgt", depth: false, treeId: { property: "treeId" } })
// Without the entity's type any name compiles, and start-up checks it.
declare const untypedOptions: NestedSetOptions
NestedSet(untypedOptions)
NestedSet({ scope: "tennant", orderBy: { slugg: "ASC" }, left: "nleft" })
expectTypeOf<Parameters<typeof NestedSet>>().toEqualTypeOf<[options?: NestedSetOptions]>()
expectTypeOf<keyof NestedSetOptionsFor<Page>>().toEqualTypeOf<keyof NestedSetOptions>()

@NestedSet<Folder>({ parent: "parentId" })
export class Folder {
  parentId!: number | null
}

// @ts-expect-error: misspelt
NestedSet<Page>({ scope: "tennant" })
// @ts-expect-error: misspelt
NestedSet<Page>({ scope: ["tenant", "slugg"] })
// @ts-expect-error: misspelt
NestedSet<Page>({ parent: "parnet" })
// @ts-expect-error: misspelt
NestedSet<Page>({ left: "bounds.lwo" })
// @ts-expect-error: misspelt
NestedSet<Page>({ right: "rgtt" })
// @ts-expect-error: misspelt
NestedSet<Page>({ depth: "levle" })
// @ts-expect-error: misspelt
NestedSet<Page>({ treeId: "treeIdd" })
// @ts-expect-error: misspelt
NestedSet<Page>({ treeId: { property: "rootIdd", holds: "rootKey" } })
// @ts-expect-error: misspelt
NestedSet<Page>({ orderBy: { slug: "ASC", tennant: "DESC" } })
// @ts-expect-error: misspelt
NestedSet<Page>({ uniqueAmongSiblings: ["slugg"] })
// @ts-expect-error: misspelt
NestedSet<Page>({ path: { property: "uri", from: "slug" } })
// @ts-expect-error: misspelt
NestedSet<Page>({ path: { property: "url", from: "slugg" } })
// @ts-expect-error: a method
NestedSet<Page>({ scope: "describe" })
// @ts-expect-error: a date is one column
NestedSet<Page>({ scope: "createdAt.getTime" })
// @ts-expect-error: not an option
NestedSet({ numberin: "dense" })
// @ts-expect-error: not a rule
NestedSet({ onRemove: "orphan" })
// @ts-expect-error: not a property of the entity
void tree.findDescendants(node, { where: { title: "TV" } })
// @ts-expect-error: not a property of the entity
void tree.insertTree([{ name: "A", children: [{ title: "B" }] }])
// @ts-expect-error: a position needs a parent or a sibling
void tree.move(node, { index: 0 })
// @ts-expect-error: the result of a lookup must be checked first
void tree.findChildren(null)
// @ts-expect-error: not a property of the related entity
void tree.rollUp(node, { relation: "products", column: "weight" })
