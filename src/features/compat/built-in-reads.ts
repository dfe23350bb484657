// The tree methods as a program knows them from `@Tree`. They run on the one reader, and differ in
// its options and in the builder that it starts from.
import {
  FindOptionsUtils,
  Repository,
  TreeRepository,
  type ObjectLiteral,
  type SelectQueryBuilder,
} from "typeorm"
import { idOf, setRelated, storedValuesOf, type Values } from "../../mapping/values"
import { ancestorsQuery, findAncestorEntities } from "../../reads/ancestors"
import { setChildren } from "../../reads/nest"
import {
  findAncestorsTree,
  findDescendantsTree,
  findRootPage,
  findTrees,
} from "../../reads/nested-trees"
import { pageOf, type AnyFindOptions, type FindTreesOptions } from "../../reads/options"
import { entityAlias, type Reader } from "../../reads/reader"
import { countDescendants, countNodes, findDescendants, findRoots } from "../../reads/subtrees"
import { read, readerOf } from "../../repository/access"
import { TypeormTreeMethods } from "../../repository/typeorm-tree-methods"
import { invalidInput, isRecord } from "../../shared/checks"
import { toArray } from "../../shared/collections"
import { NestedSetError } from "../../shared/errors"
import { treeAt } from "../../sql/tree"
import type { Wrapper } from "../../typeorm/wrap"

type Tree = TreeRepository<ObjectLiteral>
type Builder = SelectQueryBuilder<ObjectLiteral>
type Direction = "createDescendantsQueryBuilder" | "createAncestorsQueryBuilder"
type Options = AnyFindOptions | undefined

const down = "createDescendantsQueryBuilder"
const up = "createAncestorsQueryBuilder"
const ours: Tree = TypeormTreeMethods.prototype
const unpaged = { skip: undefined, take: undefined, fromEnd: undefined }

const methods = {
  async findTrees(tree: Tree, options: Options): Promise<ObjectLiteral[]> {
    const parts = ["findRoots", "findDescendantsTree", down, "createQueryBuilder"] as const
    if (!parts.some((name) => overrides(tree, name)))
      return readFrom(tree, undefined, withDepth(options), findTrees)
    const roots = await findOwnRoots(tree, options)
    const eachTree = options && {
      ...options,
      ...unpaged,
      scope: undefined,
      // Each tree would be found under the id of the roots.
      cache: isRecord(options.cache) && options.cache.id ? false : options.cache,
    }
    for (const root of roots) await tree.findDescendantsTree(root, eachTree as never)
    return roots
  },

  findRoots(tree: Tree, options: Options): Promise<ObjectLiteral[]> {
    // TypeORM's `where` replaces that of an overridden `createQueryBuilder` too.
    const start = overrides(tree, "createQueryBuilder")
      ? () => tree.createQueryBuilder(entityAlias).where("1 = 1")
      : undefined
    return readFrom(tree, start, options, findRoots)
  },

  findDescendants(tree: Tree, nodes: unknown, options: Options): Promise<ObjectLiteral[]> {
    const found = readFrom(tree, startAt(tree, down, nodes), withoutDepth(options), (reader, own) =>
      findDescendants(reader, reader.keysOf(toArray(nodes)), own),
    )
    return options?.after === undefined ? orIfGone(found, nodes, []) : found
  },

  findAncestors(tree: Tree, nodes: unknown, options: Options): Promise<ObjectLiteral[]> {
    const found = readFrom(tree, startAt(tree, up, nodes), withoutDepth(options), (reader, own) =>
      findAncestorEntities(reader, reader.keysOf(toArray(nodes)), own),
    )
    return options?.after === undefined ? orIfGone(found, nodes, []) : found
  },

  countDescendants(tree: Tree, nodes: unknown, options: Options): Promise<number> {
    const count = readFrom(tree, startAt(tree, down, nodes), options, (reader, own) =>
      countDescendants(reader, reader.keysOf(toArray(nodes)), own),
    )
    return orIfGone(count, nodes, 0)
  },

  countAncestors(tree: Tree, nodes: unknown, options: Options): Promise<number> {
    const count = readFrom(tree, startAt(tree, up, nodes), options, (reader, own) => {
      const keys = reader.keysOf(toArray(nodes))
      return countNodes(reader, keys, ancestorsQuery(reader, keys, own))
    })
    return orIfGone(count, nodes, 0)
  },

  async findDescendantsTree(tree: Tree, node: unknown, options: Options): Promise<ObjectLiteral> {
    const { mapping } = readerOf(tree)
    const found = readFrom(tree, startAt(tree, down, node), withDepth(options), (reader, own) =>
      findDescendantsTree(reader, keyAlone(tree, node), own),
    )
    if (!isRecord(node)) return found
    const loaded = await orIfGone<ObjectLiteral>(found, node, {})
    const children = mapping.childrenRelation?.getEntityValue(loaded) ?? loaded.children ?? []
    setChildren({ mapping }, node, children, "unknown")
    return node
  },

  async findAncestorsTree(tree: Tree, node: unknown, options: Options): Promise<ObjectLiteral> {
    const { parentRelation } = readerOf(tree).mapping
    const found = readFrom(tree, startAt(tree, up, node), withoutDepth(options), (reader, own) =>
      findAncestorsTree(reader, keyAlone(tree, node), own),
    )
    if (!isRecord(node)) return found
    const loaded = await orIfGone<ObjectLiteral>(found, node, {})
    const parent: unknown = parentRelation ? parentRelation.getEntityValue(loaded) : loaded.parent
    if (parent && parentRelation) setRelated(node, parentRelation, parent)
    else if (parent) node.parent = parent
    return node
  },

  [down]: (tree: Tree, ...args: Parameters<Tree[typeof down]>) => ours[down].apply(tree, args),
  [up]: (tree: Tree, ...args: Parameters<Tree[typeof up]>) => ours[up].apply(tree, args),
}

/** Makes TypeORM's own class, which users' repositories extend, read a decorated entity. */
export const builtInReads = Object.fromEntries(
  Object.entries(methods).map(([name, method]): [string, Wrapper<Tree>] => [
    name,
    (tree, args, original) =>
      treeAt(tree.manager, tree.target)
        ? Reflect.apply(method, undefined, [tree, ...args])
        : original(tree, args),
  ]),
)

/** The roots from the repository's own `findRoots`, also with options that only `findTrees` has. */
async function findOwnRoots(
  tree: Tree,
  options: FindTreesOptions<ObjectLiteral> | undefined,
): Promise<ObjectLiteral[]> {
  if (!options?.rootWhere && !options?.keepAncestors) return tree.findRoots(options as never)
  const whole = { ...options, ...unpaged, cache: false }
  const keys = await read<Values[]>(tree, (reader) => findRootPage(reader, whole))
  const wanted = new Set(keys.map(idOf))
  const { mapping } = readerOf(tree)
  const roots = await tree.findRoots({ ...whole, where: undefined } as never)
  const isWanted = (root: ObjectLiteral): boolean =>
    wanted.has(idOf(storedValuesOf(mapping, mapping.primary, root)))
  return pageOf(roots.filter(isWanted), options)
}

function overrides(tree: Tree, name: keyof Tree): boolean {
  let owner: object = tree
  while (!Object.hasOwn(owner, name)) owner = Object.getPrototypeOf(owner)
  const isTypeorms = owner === TreeRepository.prototype || owner === Repository.prototype
  return !isTypeorms && owner !== ours
}

/** The user's own builder for one node, if the repository has one. */
function startAt(tree: Tree, direction: Direction, node: unknown): (() => Builder) | undefined {
  const isCustom = overrides(tree, direction) || overrides(tree, "createQueryBuilder")
  if (!isCustom) return undefined
  if (Array.isArray(node))
    throw invalidInput(`A repository that overrides ${direction} reads one node at a time.`)
  return () => tree[direction](entityAlias, "treeClosure", node as ObjectLiteral)
}

/** Eager relations stay out, a list of relations is joined as TypeORM does, and `orderBy` applies. */
function readFrom<Result>(
  tree: Tree,
  start: (() => Builder) | undefined,
  given: Options,
  work: (reader: Reader, options: AnyFindOptions) => Promise<Result>,
): Promise<Result> {
  return read(tree, (reader) => {
    const { metadata } = reader
    const { relations, ...options }: AnyFindOptions = given ?? {}
    const paths = Array.isArray(relations) ? relations : undefined
    const own: AnyFindOptions = relations && !paths ? { ...options, relations } : options
    if (relations || metadata.eagerRelations.length > 0) own.loadEagerRelations ??= false
    if (!start && !paths && !metadata.orderBy) return work(reader, own)

    const startingBuilder = (): Builder => {
      const builder = start?.() ?? tree.manager.createQueryBuilder(metadata.target, entityAlias)
      // Joins leave soft-deleted rows out unless this is set first.
      if (options.withDeleted) builder.withDeleted()
      FindOptionsUtils.applyOptionsToTreeQueryBuilder(builder, { relations: paths })
      if (paths && given?.loadEagerRelations === undefined) loadEagerBelow(builder)
      const isSortedOtherwise = options.order ?? options.siblingOrder
      return builder.orderBy(isSortedOtherwise ? {} : builder.expressionMap.allOrderBys)
    }
    return work(reader.startingFrom(startingBuilder), own)
  })
}

/** A relation that gets a query of its own is loaded by `find`, with its eager relations. */
function loadEagerBelow(builder: Builder): void {
  const { setFindOptions } = builder
  builder.setFindOptions = (options) => {
    setFindOptions.call(builder, options)
    // The builder has made its own joins by now, and hands these on to such queries.
    Reflect.set(builder, "findOptions", {
      ...Reflect.get(builder, "findOptions"),
      loadEagerRelations: undefined,
    })
    return builder
  }
}

function isBuiltInForm(options: Options): boolean {
  return Object.keys(options ?? {}).every((name) => name === "relations" || name === "depth")
}

/** TypeORM's flat reads take `depth` and ignore it. */
function withoutDepth(options: Options): Options {
  if (!options || !isBuiltInForm(options)) return options
  return options.relations ? { relations: options.relations } : undefined
}

/** TypeORM counts `depth` down until it is 0, which a negative number or a fraction never is. */
function withDepth(options: Options): Options {
  if (options?.depth === undefined || options.depth === 0) return options
  const depth = Number(options.depth)
  return { ...options, depth: Number.isSafeInteger(depth) && depth > 0 ? depth : undefined }
}

/** So that the reader fills in an entity of its own, and not the caller's. */
function keyAlone({ metadata }: Tree, node: unknown): unknown {
  return (isRecord(node) && metadata.getEntityIdMap(node)) || node
}

/** Under `@Tree` a node that is gone has no relatives. A bare key or a list was no argument there. */
async function orIfGone<Result>(
  found: Promise<Result>,
  node: unknown,
  nothing: Result,
): Promise<Result> {
  try {
    return await found
  } catch (error) {
    const isGone = error instanceof NestedSetError && error.code === "NODE_NOT_FOUND"
    if (isGone && isRecord(node)) return nothing
    throw error
  }
}
