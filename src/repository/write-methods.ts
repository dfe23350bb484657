import type { DeepPartial, ObjectLiteral } from "typeorm"
import type { NodeRef } from "../mapping/keys"
import type { SiblingOrder } from "../mapping/options"
import type { Scope } from "../mapping/scope-values"
import { copy, type CopyOptions } from "../writes/insert/copy"
import { findOrCreateByPath, type FindOrCreateOptions } from "../writes/insert/find-or-create"
import { insertAt, insertParent, insertTree } from "../writes/insert/insert-calls"
import type { InsertTreeOptions } from "../writes/insert/insert-forest"
import type { NestedInput } from "../writes/insert/nested-input"
import { move, moveBy, reorderChildren, swap } from "../writes/move/move-calls"
import type { Position } from "../writes/position"
import { clearScope, removeNode, type RemoveNodeOptions } from "../writes/remove/remove-calls"
import { runBatch } from "../writes/run-write"
import { syncTree, type SyncResult, type SyncTreeOptions } from "../writes/sync/sync-tree"
import { boundTo, originOf, write } from "./access"
import { untyped } from "./arguments"
import { ListingMethods } from "./listing-methods"

/** Changes of structure. Each is atomic, and joins the transaction of the repository's manager. */
export abstract class WriteMethods<T extends ObjectLiteral> extends ListingMethods<T> {
  /**
   * Saves a new node at a position, and resolves to it.
   *
   * @example
   * ```ts
   * await tree.insertAt({ name: "Plasma" }, { parent: tv, index: 0 })
   * names(await tree.findChildren(tv)) // => ["Plasma", "OLED", "LCD"]
   * ```
   */
  async insertAt(data: DeepPartial<T>, position: Position<T>): Promise<T> {
    return insertAt(originOf(this), data, position) as Promise<T>
  }

  /**
   * Inserts nested data in batches, by default as the last roots. Resolves to the new entities,
   * in the shape of the input.
   *
   * @example
   * ```ts
   * const [fiction] = await tree.insertTree([{ name: "Fiction", children: [{ name: "Crime" }] }], {
   *   parent: books,
   * })
   * names(await tree.findPath(fiction.children[0])) // => ["Books", "Fiction", "Crime"]
   * ```
   */
  async insertTree(
    nested: readonly NestedInput<T>[],
    position?: Position<T>,
    options: InsertTreeOptions = {},
  ): Promise<T[]> {
    return insertTree(originOf(this), nested, position, options) as Promise<T[]>
  }

  /**
   * Saves a new node in this node's place, with this node as its child. Resolves to the new node.
   *
   * @example
   * ```ts
   * await tree.insertParent({ name: "Video" }, tv)
   * names(await tree.findPath(tv)) // => ["Electronics", "Video", "TV"]
   * ```
   */
  async insertParent(data: DeepPartial<T>, node: NodeRef<T>): Promise<T> {
    return insertParent(originOf(this), data, node) as Promise<T>
  }

  /**
   * The node at the end of a path, with all that is missing on the way created. Callers that race get
   * the same nodes.
   *
   * @example
   * ```ts
   * const node = await tree.findOrCreateByPath(["Electronics", "Cameras", "Lenses"])
   * await tree.getLevel(node) // => 2
   * ```
   */
  findOrCreateByPath(path: readonly unknown[], options?: FindOrCreateOptions<T>): Promise<T> {
    return write(this, (writer, origin) =>
      findOrCreateByPath(writer, origin, path, untyped(options)),
    )
  }

  /**
   * Moves a node with its subtree, also to another root or scope.
   *
   * @example
   * ```ts
   * await tree.move(audio, { before: tv })
   * names(await tree.findChildren(electronics)) // => ["Audio", "TV"]
   * ```
   */
  move(node: NodeRef<T>, position: Position<T>): Promise<void> {
    return write(this, (writer) => move(writer, node, position))
  }

  /**
   * Moves a node down among its siblings, or up for a negative number. It stops at either end.
   * Resolves to whether it moved.
   *
   * @example
   * ```ts
   * await tree.moveBy(lcd, -1)
   * names(await tree.findChildren(tv)) // => ["LCD", "OLED"]
   * ```
   */
  moveBy(node: NodeRef<T>, steps: number): Promise<boolean> {
    return write(this, (writer) => moveBy(writer, node, steps))
  }

  /**
   * Lets two subtrees trade places. Neither may contain the other.
   *
   * @example
   * ```ts
   * await tree.swap(tv, books)
   * names(await tree.findRoots()) // => ["Electronics", "TV"]
   * ```
   */
  swap(a: NodeRef<T>, b: NodeRef<T>): Promise<void> {
    return write(this, (writer) => swap(writer, a, b))
  }

  /**
   * Orders the children of a node, or for null the roots: as a list of all of them, or by columns.
   *
   * @example
   * ```ts
   * await tree.reorderChildren(electronics, [audio, tv])
   * await tree.reorderChildren(null, { name: "ASC" })
   * names(await tree.findRoots()) // => ["Books", "Electronics"]
   * ```
   */
  reorderChildren(
    parent: NodeRef<T> | null,
    order: readonly NodeRef<T>[] | SiblingOrder,
    options: { scope?: Scope } = {},
  ): Promise<void> {
    return write(this, (writer) => reorderChildren(writer, parent, order, options))
  }

  /**
   * Copies a subtree, also into itself, and resolves to the copy of the node. Columns and many-to-one
   * relations are copied; to-many relations and soft-deleted rows are not.
   *
   * @example
   * ```ts
   * const top = await tree.copy(tv, { after: tv }, { alter: (copy) => void (copy.name += " 2") })
   * names(await tree.findDescendants(top)) // => ["TV 2", "OLED 2", "LCD 2"]
   * ```
   */
  copy(node: NodeRef<T>, position: Position<T>, options?: CopyOptions<T>): Promise<T> {
    return write(this, (writer, origin) => copy(writer, origin, node, position, untyped(options)))
  }

  /**
   * Removes a node, with the entity's rule for its children or another one.
   *
   * @example
   * ```ts
   * await tree.removeNode(tv, { onRemove: "promote" })
   * names(await tree.findChildren(electronics)) // => ["OLED", "LCD", "Audio"]
   * ```
   */
  removeNode(node: NodeRef<T>, options: RemoveNodeOptions = {}): Promise<void> {
    return write(this, (writer) => removeNode(writer, node, options))
  }

  /**
   * Deletes every row of one scope, soft-deleted ones too. No hook runs.
   *
   * @example
   * ```ts
   * await menuItems.clearScope({ menu: "footer" })
   * await menuItems.findRoots({ scope: { menu: "footer" } }) // => []
   * ```
   */
  clearScope(scope: Scope): Promise<void> {
    return write(this, (writer) => clearScope(writer, scope))
  }

  /**
   * Makes the stored tree match nested input with the fewest moves. A node with a key is moved and
   * updated as needed, and one without is inserted.
   *
   * @example
   * ```ts
   * const edited = [{ id: lcd.id }, { id: oled.id, name: "QD-OLED" }, { name: "Plasma" }]
   * const { inserted, updated, moved } = await tree.syncTree(edited, { parent: tv })
   * ;[inserted.length, updated.length, moved.length] // => [1, 1, 1]
   * ```
   */
  syncTree(
    nested: readonly NestedInput<T>[],
    options?: SyncTreeOptions<T>,
  ): Promise<SyncResult<T>> {
    return write(this, (writer, origin) => syncTree(writer, origin, nested, untyped(options)))
  }

  /**
   * Runs many writes as one, and numbers their rows once, at the end. Use the repository that `work`
   * is given. If any write fails, all are undone, even if `work` catches the error. After a conflict
   * `work` runs again.
   *
   * @example
   * ```ts
   * await tree.batch(async (batch) => {
   *   for (const name of ["Crime", "Poetry"]) await batch.save({ name, parent: books })
   * })
   * await tree.countChildren(books) // => 2
   * ```
   */
  batch<Result>(work: (repository: this) => Promise<Result>): Promise<Result> {
    return write(this, (writer) => runBatch(writer, (manager) => work(boundTo(this, manager))))
  }
}
