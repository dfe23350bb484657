import type { FindManyOptions, ObjectLiteral, SelectQueryBuilder } from "typeorm"
import type { NodeRef } from "../mapping/keys"
import { addTreeOrder } from "../reads/tree-order"
import { conditionsFor, type TreeConditions } from "../reads/conditions"
import { findFlat, type FlatNode } from "../reads/measurements"
import { nestLoaded } from "../reads/nested-trees"
import type { DistanceOptions, FindNodesOptions } from "../reads/options"
import { findGrouped, findIds, type NodeDistance } from "../reads/pairs"
import { findRelated, rollUp, type RollUp, type RollUpOptions } from "../reads/related"
import { findLeaves } from "../reads/subtrees"
import { iterate, walk, type IterateOptions, type WalkOptions } from "../reads/traversal"
import { read, readerOf } from "./access"
import { startAndOptions, untyped } from "./arguments"
import { QuestionMethods } from "./question-methods"

/** The entity at the other end of a to-many relation. */
export type RelatedEntity<Property> =
  NonNullable<Awaited<Property>> extends readonly (infer Related)[] ? Related : never

/** Listings, aggregates and traversals of subtrees. */
export abstract class ListingMethods<T extends ObjectLiteral> extends QuestionMethods<T> {
  /**
   * Conditions for your own query builders.
   *
   * @example
   * ```ts
   * const found = await products
   *   .createQueryBuilder("product")
   *   .innerJoin("product.category", "category")
   *   .where(tree.conditions.descendantsOf("category", tv))
   *   .getCount()
   * found // => 2
   * ```
   */
  get conditions(): TreeConditions<T> {
    return conditionsFor(readerOf(this))
  }

  /**
   * Sorts your own query builder in tree order, after any order that it has. `alias` names the
   * tree's table in it, by default the main one.
   *
   * @example
   * ```ts
   * const builder = products.createQueryBuilder("product").innerJoin("product.category", "category")
   * const [last] = await tree.inTreeOrder(builder, { alias: "category", direction: "DESC" }).getMany()
   * last.name // => "Over-ear"
   * ```
   */
  inTreeOrder<Entity extends ObjectLiteral>(
    builder: SelectQueryBuilder<Entity>,
    options: { alias?: string; direction?: "ASC" | "DESC" } = {},
  ): SelectQueryBuilder<Entity> {
    addTreeOrder(
      readerOf(this),
      builder,
      options.alias ?? builder.alias,
      options.direction ?? "ASC",
    )
    return builder
  }

  /**
   * Nests entities that you loaded yourself: each goes into the `children` of its nearest ancestor
   * in the list, in the order of the list. Resolves to those that have none.
   *
   * @example
   * ```ts
   * const [top] = await tree.nest([lcd, electronics, audio])
   * names(top.children) // => ["LCD", "Audio"]
   * ```
   */
  nest(entities: readonly T[]): Promise<T[]> {
    return read(this, (reader) => nestLoaded(reader, entities))
  }

  /**
   * The nodes below this one that have no children.
   *
   * @example
   * ```ts
   * names(await tree.findLeaves(electronics)) // => ["OLED", "LCD", "Headphones"]
   * ```
   */
  findLeaves(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T[]>
  /** The same over all trees, or those of a `scope`. */
  findLeaves(options?: FindNodesOptions<T>): Promise<T[]>
  findLeaves(...args: unknown[]): Promise<T[]> {
    return read(this, (reader) => findLeaves(reader, ...startAndOptions(reader, args)))
  }

  /**
   * The subtree as a list, with what a view needs to draw each row.
   *
   * @example
   * ```ts
   * const [{ level, isLeaf, descendantCount }] = await tree.findFlat(tv)
   * ;[level, isLeaf, descendantCount] // => [1, false, 2]
   * ```
   */
  findFlat(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<FlatNode<T>[]>
  /** The same over all trees, or those of a `scope`. */
  findFlat(options?: FindNodesOptions<T>): Promise<FlatNode<T>[]>
  findFlat(...args: unknown[]): Promise<FlatNode<T>[]> {
    return read(this, (reader) => findFlat(reader, ...startAndOptions(reader, args)))
  }

  /**
   * The keys of the subtree with their distance from the node. No entity is built.
   *
   * @example
   * ```ts
   * (await tree.findDescendantIds(tv)).map(({ distance }) => distance) // => [0, 1, 1]
   * ```
   */
  findDescendantIds(
    node: NodeRef<T>,
    options?: DistanceOptions & Pick<FindNodesOptions<T>, "where">,
  ): Promise<NodeDistance[]> {
    return read(this, (reader) =>
      findIds(reader, "descendants", reader.keysOf([node]), untyped(options)),
    )
  }

  /**
   * The keys of the path, root first, with their distance from the node. No entity is built.
   *
   * @example
   * ```ts
   * (await tree.findAncestorIds(oled)).map(({ distance }) => distance) // => [2, 1, 0]
   * ```
   */
  findAncestorIds(
    node: NodeRef<T>,
    options?: DistanceOptions & Pick<FindNodesOptions<T>, "where">,
  ): Promise<NodeDistance[]> {
    return read(this, (reader) =>
      findIds(reader, "ancestors", reader.keysOf([node]), untyped(options)),
    )
  }

  /**
   * One subtree for each node, in the order of the nodes, from one statement.
   *
   * @example
   * ```ts
   * const [screens, sound] = await tree.findDescendantsOfEach([tv, audio])
   * ;[screens.length, sound.length] // => [3, 2]
   * ```
   */
  findDescendantsOfEach(
    nodes: readonly NodeRef<T>[],
    options?: FindNodesOptions<T>,
  ): Promise<T[][]> {
    return read(this, (reader) =>
      findGrouped(reader, "descendants", reader.keysOf(nodes), untyped(options)),
    )
  }

  /**
   * One path for each node, in the order of the nodes, from one statement.
   *
   * @example
   * ```ts
   * const paths = await tree.findAncestorsOfEach([oled, books])
   * paths.map(names) // => [["Electronics", "TV", "OLED"], ["Books"]]
   * ```
   */
  findAncestorsOfEach(nodes: readonly NodeRef<T>[], options?: FindNodesOptions<T>): Promise<T[][]> {
    return read(this, (reader) =>
      findGrouped(reader, "ancestors", reader.keysOf(nodes), untyped(options)),
    )
  }

  /**
   * The rows that a one-to-many or many-to-many relation links to any node of the subtree, each once.
   *
   * @example
   * ```ts
   * const cheapest = await tree.findRelated(electronics, "products", { order: { price: "ASC" } })
   * cheapest.map(({ price }) => price) // => [80, 300, 900]
   * ```
   */
  findRelated<Name extends keyof T & string>(
    node: NodeRef<T>,
    relation: Name,
    options?: FindManyOptions<RelatedEntity<T[Name]>> & DistanceOptions,
  ): Promise<RelatedEntity<T[Name]>[]> {
    return read(this, (reader) =>
      findRelated(reader, reader.keysOf([node]), relation, untyped(options)),
    )
  }

  /**
   * For each node of the subtree: count, sum, min and max over the related rows of its own subtree.
   *
   * @example
   * ```ts
   * const [total] = await tree.rollUp(electronics, { relation: "products", column: "price" })
   * ;[total.count, total.sum] // => [3, 1280]
   * ```
   */
  rollUp<Name extends keyof T & string>(
    node: NodeRef<T>,
    options: { relation: Name } & RollUpOptions<RelatedEntity<T[Name]>>,
  ): Promise<RollUp<T>[]>
  /** The same over all trees, or those of a `scope`. */
  rollUp<Name extends keyof T & string>(
    options: { relation: Name } & RollUpOptions<RelatedEntity<T[Name]>>,
  ): Promise<RollUp<T>[]>
  rollUp(...args: unknown[]): Promise<RollUp<T>[]> {
    return read(this, (reader) => {
      const [start, { relation, ...options }] = startAndOptions<{ relation: string }>(reader, args)
      return rollUp(reader, start, relation, options)
    })
  }

  /**
   * Yields the subtree in tree order, holding one batch in memory at a time.
   *
   * @example
   * ```ts
   * for await (const category of tree.iterate(electronics, { batchSize: 500 })) {
   *   console.log(category.name)
   * }
   * ```
   */
  iterate(node: NodeRef<T>, options?: IterateOptions<T>): AsyncGenerator<T>
  /** The same over all trees, or those of a `scope`. */
  iterate(options?: IterateOptions<T>): AsyncGenerator<T>
  async *iterate(...args: unknown[]): AsyncGenerator<T> {
    const reader = readerOf(this)
    for await (const { entity } of iterate(reader, ...startAndOptions(reader, args)))
      yield entity as T
  }

  /**
   * Visits the subtree depth first, in batches. The callbacks may be async.
   *
   * @example
   * ```ts
   * const lines: string[] = []
   * await tree.walk(tv, { enter: ({ name }, { level }) => lines.push("-".repeat(level) + name) })
   * lines // => ["-TV", "--OLED", "--LCD"]
   * ```
   */
  walk(node: NodeRef<T>, options: WalkOptions<T>): Promise<void>
  /** The same over all trees, or those of a `scope`. */
  walk(options: WalkOptions<T>): Promise<void>
  async walk(...args: unknown[]): Promise<void> {
    const reader = readerOf(this)
    await walk(reader, ...startAndOptions(reader, args))
  }
}
