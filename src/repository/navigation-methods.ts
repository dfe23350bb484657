import type { ObjectLiteral } from "typeorm"
import type { NodeRef } from "../mapping/keys"
import { findAncestorEntities, findCommonAncestor, rootQuery } from "../reads/ancestors"
import { findByPath, type FindByPathOptions } from "../reads/by-path"
import {
  childQuery,
  childrenQuery,
  findRelative,
  findRelatives,
  nearestSiblingsQuery,
} from "../reads/neighbours"
import { parentQuery, siblingsQuery, treeOrderQuery } from "../reads/neighbours"
import type { FindNodesOptions, FindSiblingsOptions } from "../reads/options"
import { toArray } from "../shared/collections"
import { read } from "./access"
import { untyped } from "./arguments"
import { TypeormTreeMethods } from "./typeorm-tree-methods"

/** From a node to the nodes around it. */
export abstract class NavigationMethods<T extends ObjectLiteral> extends TypeormTreeMethods<T> {
  /**
   * The breadcrumb: from the root down to the node.
   *
   * @example
   * ```ts
   * names(await tree.findPath(oled)) // => ["Electronics", "TV", "OLED"]
   * ```
   */
  findPath(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T[]> {
    return read(this, (reader) =>
      findAncestorEntities(reader, reader.keysOf([node]), untyped(options)),
    )
  }

  /**
   * The parent, or null for a root.
   *
   * @example
   * ```ts
   * (await tree.findParent(oled))?.name // => "TV"
   * ```
   */
  findParent(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T | null> {
    return read(this, (reader) => findRelative(reader, node, parentQuery, untyped(options)))
  }

  /**
   * The root of the node's tree, which for a root is itself.
   *
   * @example
   * ```ts
   * (await tree.findRoot(oled))?.name // => "Electronics"
   * ```
   */
  findRoot(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T | null> {
    return read(this, (reader) => findRelative(reader, node, rootQuery, untyped(options)))
  }

  /**
   * The children. `take` gives the first few, and with `fromEnd` the last few.
   *
   * @example
   * ```ts
   * names(await tree.findChildren(tv, { take: 1, fromEnd: true })) // => ["LCD"]
   * ```
   */
  findChildren(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T[]> {
    return read(this, (reader) => findRelatives(reader, node, childrenQuery, untyped(options)))
  }

  /**
   * The child at an index: 0 is the first and -1 the last. Null if there are too few.
   *
   * @example
   * ```ts
   * (await tree.findChild(electronics, -1))?.name // => "Audio"
   * ```
   */
  findChild(node: NodeRef<T>, index: number, options?: FindNodesOptions<T>): Promise<T | null> {
    return read(this, (reader) => findRelative(reader, node, childQuery(index), untyped(options)))
  }

  /**
   * The other children of the node's parent, or the other roots of its scope.
   *
   * @example
   * ```ts
   * names(await tree.findSiblings(lcd, { side: "before" })) // => ["OLED"]
   * ```
   */
  findSiblings(node: NodeRef<T>, options?: FindSiblingsOptions<T>): Promise<T[]> {
    return read(this, (reader) => findRelatives(reader, node, siblingsQuery, untyped(options)))
  }

  /**
   * The nearest sibling after the node that matches `where`, or null.
   *
   * @example
   * ```ts
   * (await tree.findNextSibling(tv))?.name // => "Audio"
   * ```
   */
  findNextSibling(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T | null> {
    return read(this, (reader) =>
      findRelative(reader, node, nearestSiblingsQuery("after"), untyped(options)),
    )
  }

  /**
   * The nearest sibling before the node that matches `where`, or null.
   *
   * @example
   * ```ts
   * await tree.findPreviousSibling(tv) // => null
   * ```
   */
  findPreviousSibling(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T | null> {
    return read(this, (reader) =>
      findRelative(reader, node, nearestSiblingsQuery("before"), untyped(options)),
    )
  }

  /**
   * The next node of the scope in tree order that matches `where`, or null.
   *
   * @example
   * ```ts
   * (await tree.findNext(lcd))?.name // => "Audio"
   * ```
   */
  findNext(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T | null> {
    return read(this, (reader) =>
      findRelative(reader, node, treeOrderQuery("after"), untyped(options)),
    )
  }

  /**
   * The previous node of the scope in tree order that matches `where`, or null.
   *
   * @example
   * ```ts
   * (await tree.findPrevious(audio))?.name // => "LCD"
   * ```
   */
  findPrevious(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T | null> {
    return read(this, (reader) =>
      findRelative(reader, node, treeOrderQuery("before"), untyped(options)),
    )
  }

  /**
   * The deepest node whose subtree holds all the nodes, or null if they are in different trees.
   * It may be one of them, unless `includeSelf` is false.
   *
   * @example
   * ```ts
   * (await tree.findCommonAncestor([oled, audio]))?.name // => "Electronics"
   * ```
   */
  findCommonAncestor(
    nodes: readonly NodeRef<T>[],
    options?: FindNodesOptions<T>,
  ): Promise<T | null> {
    return read(this, (reader) =>
      findCommonAncestor(reader, reader.keysOf(toArray(nodes)), untyped(options)),
    )
  }

  /**
   * The node at the end of a path of values, or null. Of several, the first in tree order.
   *
   * @example
   * ```ts
   * (await tree.findByPath(["Electronics", "TV"], { by: "name" }))?.id === tv.id // => true
   * ```
   */
  findByPath(path: readonly unknown[], options?: FindByPathOptions<T>): Promise<T | null> {
    return read(this, (reader) => findByPath(reader, path, untyped(options)))
  }
}
