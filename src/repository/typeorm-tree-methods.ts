import { TreeRepository, type ObjectLiteral, type SelectQueryBuilder } from "typeorm"
import type { NodeRef } from "../mapping/keys"
import { ancestorsQuery, findAncestorEntities } from "../reads/ancestors"
import { conditionsFor } from "../reads/conditions"
import { findAncestorsTree, findDescendantsTree, findTrees } from "../reads/nested-trees"
import type { FindNodesOptions, FindTreesOptions } from "../reads/options"
import { countDescendants, countNodes, findDescendants, findRoots } from "../reads/subtrees"
import { toArray } from "../shared/collections"
import { treeAt } from "../sql/tree"
import { read, readerOf } from "./access"
import { untyped } from "./arguments"

/** TypeORM's ten tree methods, with their meaning, in tree order, and with find options. */
export abstract class TypeormTreeMethods<T extends ObjectLiteral> extends TreeRepository<T> {
  /**
   * The roots, each with its subtree under `children`. `skip` and `take` count roots.
   *
   * @example
   * ```ts
   * const [first] = await tree.findTrees({ take: 1, depth: 1 })
   * names(first.children) // => ["TV", "Audio"]
   * ```
   */
  override findTrees(options?: FindTreesOptions<T>): Promise<T[]> {
    if (isCompatible(this)) return builtIn(this, "findTrees", [options])
    return read(this, (reader) => findTrees(reader, untyped(options)))
  }

  /**
   * The nodes without a parent.
   *
   * @example
   * ```ts
   * names(await tree.findRoots()) // => ["Electronics", "Books"]
   * ```
   */
  override findRoots(options?: FindNodesOptions<T>): Promise<T[]> {
    if (isCompatible(this)) return builtIn(this, "findRoots", [options])
    return read(this, (reader) => findRoots(reader, untyped(options)))
  }

  /**
   * The node and all below it. For several nodes, the union of their subtrees.
   *
   * @example
   * ```ts
   * names(await tree.findDescendants(tv)) // => ["TV", "OLED", "LCD"]
   * ```
   */
  override findDescendants(
    nodes: NodeRef<T> | readonly NodeRef<T>[],
    options?: FindNodesOptions<T>,
  ): Promise<T[]> {
    if (isCompatible(this)) return builtIn(this, "findDescendants", [nodes, options])
    return read(this, (reader) =>
      findDescendants(reader, reader.keysOf(toArray(nodes)), untyped(options)),
    )
  }

  /**
   * The node with its subtree under `children`. An entity that is passed is filled in and returned.
   *
   * @example
   * ```ts
   * const { children } = await tree.findDescendantsTree(electronics)
   * names(children[0].children) // => ["OLED", "LCD"]
   * ```
   */
  override findDescendantsTree(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T> {
    if (isCompatible(this)) return builtIn(this, "findDescendantsTree", [node, options])
    return read(this, (reader) => findDescendantsTree(reader, node, untyped(options)))
  }

  /**
   * The size of the subtree, the node included.
   *
   * @example
   * ```ts
   * await tree.countDescendants(electronics) // => 6
   * ```
   */
  override countDescendants(
    nodes: NodeRef<T> | readonly NodeRef<T>[],
    options?: FindNodesOptions<T>,
  ): Promise<number> {
    if (isCompatible(this)) return builtIn(this, "countDescendants", [nodes, options])
    return read(this, (reader) =>
      countDescendants(reader, reader.keysOf(toArray(nodes)), untyped(options)),
    )
  }

  /**
   * The node and all above it, root first. For several nodes, the union of their paths.
   *
   * @example
   * ```ts
   * names(await tree.findAncestors(oled, { depth: 1 })) // => ["TV", "OLED"]
   * ```
   */
  override findAncestors(
    nodes: NodeRef<T> | readonly NodeRef<T>[],
    options?: FindNodesOptions<T>,
  ): Promise<T[]> {
    if (isCompatible(this)) return builtIn(this, "findAncestors", [nodes, options])
    return read(this, (reader) =>
      findAncestorEntities(reader, reader.keysOf(toArray(nodes)), untyped(options)),
    )
  }

  /**
   * The node with `parent` loaded up to the root. An entity that is passed is filled in and returned.
   *
   * @example
   * ```ts
   * const node = await tree.findAncestorsTree(oled)
   * node.parent?.parent?.name // => "Electronics"
   * ```
   */
  override findAncestorsTree(node: NodeRef<T>, options?: FindNodesOptions<T>): Promise<T> {
    if (isCompatible(this)) return builtIn(this, "findAncestorsTree", [node, options])
    return read(this, (reader) => findAncestorsTree(reader, node, untyped(options)))
  }

  /**
   * The length of the path from the root, the node included.
   *
   * @example
   * ```ts
   * await tree.countAncestors(oled) // => 3
   * ```
   */
  override countAncestors(
    nodes: NodeRef<T> | readonly NodeRef<T>[],
    options?: FindNodesOptions<T>,
  ): Promise<number> {
    if (isCompatible(this)) return builtIn(this, "countAncestors", [nodes, options])
    return read(this, (reader) => {
      const keys = reader.keysOf(toArray(nodes))
      return countNodes(reader, keys, ancestorsQuery(reader, keys, untyped(options)))
    })
  }

  /**
   * A builder for the node and its descendants, in no order. Add conditions with `andWhere`.
   * The second argument is for closure tables, and is ignored.
   *
   * @example
   * ```ts
   * await tree.createDescendantsQueryBuilder("category", "", tv).getCount() // => 3
   * ```
   */
  override createDescendantsQueryBuilder(
    alias: string,
    closureTableAlias: string,
    node: NodeRef<T>,
  ): SelectQueryBuilder<T> {
    return this.createQueryBuilder(alias).where(
      conditionsFor<T>(readerOf(this)).descendantsOf(alias, [node]),
    )
  }

  /**
   * A builder for the node and its ancestors, in no order. Add conditions with `andWhere`.
   * The second argument is for closure tables, and is ignored.
   *
   * @example
   * ```ts
   * await tree.createAncestorsQueryBuilder("category", "", tv).getCount() // => 2
   * ```
   */
  override createAncestorsQueryBuilder(
    alias: string,
    closureTableAlias: string,
    node: NodeRef<T>,
  ): SelectQueryBuilder<T> {
    return this.createQueryBuilder(alias).where(
      conditionsFor<T>(readerOf(this)).ancestorsOf(alias, [node]),
    )
  }
}

/** With `compat`, TypeORM's own methods answer, which features/compat wraps for every tree. */
function isCompatible({
  manager,
  target,
}: Pick<TreeRepository<ObjectLiteral>, "manager" | "target">): boolean {
  return treeAt(manager, target)?.mapping.isCompatible === true
}

function builtIn<Result>(tree: object, name: string, args: unknown[]): Result {
  return Reflect.apply(Reflect.get(TreeRepository.prototype, name), tree, args)
}
