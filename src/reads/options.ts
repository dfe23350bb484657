import type { FindManyOptions, FindOptionsWhere, ObjectLiteral } from "typeorm"
import type { NodeRef } from "../mapping/keys"
import type { SiblingOrder } from "../mapping/options"
import type { Scope } from "../mapping/scope-values"
import { checkCount, invalidInput, show } from "../shared/checks"
import type { Distance } from "../sql/anchor"

/** How far from the given node a read reaches. */
export interface DistanceOptions {
  /** At most this many levels from the node, or below the roots when no node is given. */
  depth?: number
  /** At least this many levels from it. */
  minDepth?: number
  includeSelf?: boolean
  /** Sees soft-deleted rows too. */
  withDeleted?: boolean
}

/** TypeORM's find options, and those for trees. */
export interface FindNodesOptions<T>
  extends Omit<FindManyOptions<T>, "relations">, DistanceOptions {
  /** As for `find`, or paths such as `["author", "author.team"]`, as TypeORM's trees take them. */
  relations?: FindManyOptions<T>["relations"] | string[]
  /** Narrows a read that is given no node. */
  scope?: Scope
  /** Sorts siblings by these columns, while each node is still followed by its subtree. */
  siblingOrder?: SiblingOrder
  /** Adds the ancestors of each row that `where` matches. */
  keepAncestors?: boolean
  /** `skip` and `take` count from the last node. The result stays in tree order. */
  fromEnd?: boolean
  /** For a flat list in tree order: only the nodes after this one, the last of the page before. */
  after?: NodeRef<T>
}

/** The layers below the repository handle entities of any class. */
export type AnyFindOptions = FindNodesOptions<ObjectLiteral>

export interface FindTreesOptions<T> extends FindNodesOptions<T> {
  /** A condition for the roots alone, while `where` is for every node. */
  rootWhere?: FindOptionsWhere<T> | FindOptionsWhere<T>[]
}

export interface FindSiblingsOptions<T> extends FindNodesOptions<T> {
  /** Only the siblings on this side of the node. */
  side?: "before" | "after"
}

export function distanceOf(options: DistanceOptions, includesSelfByDefault = true): Distance {
  const { minDepth = 0, includeSelf = includesSelfByDefault } = options
  // TypeORM's trees take -1 for "no limit".
  const max = options.depth === -1 ? undefined : options.depth
  checkCount("depth", max)
  checkCount("minDepth", minDepth)
  return { min: Math.max(minDepth, includeSelf ? 0 : 1), max }
}

export function refuseAfter({ after }: { after?: unknown }): void {
  if (after === undefined) return
  throw invalidInput(
    "after pages one flat list of nodes, such as that of findDescendants or findChildren. This read has none.",
  )
}

/** For results that can only be paged in memory. */
export function pageOf<T>(items: T[], { skip = 0, take, fromEnd }: AnyFindOptions): T[] {
  checkCount("skip", skip)
  checkCount("take", take)
  const page = (fromEnd ? items.toReversed() : items).slice(skip, skip + (take ?? Infinity))
  return fromEnd ? page.reverse() : page
}

/** Refuses options that a read cannot follow. Each lists the values that agree with what it does. */
export function refuseIgnored(
  options: AnyFindOptions,
  agreeing: { [Name in keyof AnyFindOptions]?: AnyFindOptions[Name][] },
): void {
  for (const [name, values] of Object.entries<unknown[]>(agreeing)) {
    const value: unknown = Reflect.get(options, name)
    if (value !== undefined && !values.includes(value))
      throw invalidInput(`This read cannot follow ${name}: ${show(value)}. Leave that option out.`)
  }
}

const loadOptions = [
  "select",
  "relations",
  "withDeleted",
  "lock",
  "comment",
  "loadRelationIds",
  "loadEagerRelations",
  "relationLoadStrategy",
]

/** Those of the options that say what to load of each node, and not which nodes. */
export function loadOptionsOf(options: AnyFindOptions): AnyFindOptions {
  return Object.fromEntries(Object.entries(options).filter(([name]) => loadOptions.includes(name)))
}

export function refuseScope({ scope }: AnyFindOptions): void {
  if (scope) throw invalidInput("A node names its own scope. Give one or the other.")
}
