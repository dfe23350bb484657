import { invalidInput, show } from "../../shared/checks"
import { toArray } from "../../shared/collections"
import { outline, type OutlineEntry } from "../../shared/outline"

/** What to render: several roots, or one. */
export type Roots<T> = T | readonly T[]

/** The name of a property of a node, or a function of the node. */
export type Accessor<T, Value = unknown> = (keyof T & string) | ((node: T) => Value)

/** How a renderer names a node. */
export interface LabelOptions<T> {
  /** Default: the first of `name`, `title`, `label` and `id` that the node has. */
  label?: Accessor<T>
}

/** How a renderer reads nested nodes. */
export interface RenderOptions<T> extends LabelOptions<T> {
  /** Default `"children"`. */
  children?: Accessor<T, readonly T[] | null | undefined>
}

export interface Entry<T> extends OutlineEntry<T> {
  label: string
  isLeaf: boolean
  isLast: boolean
}

export const labelProperties = ["name", "title", "label", "id"]

/** The nodes in tree order. */
export function entriesOf<T extends object>(
  roots: Roots<T>,
  options: RenderOptions<T>,
): Entry<T>[] {
  const parents = new Set<T>()
  const entries = outline(toArray(roots), (node) => {
    const children = childrenOf(checkedNode(node), options)
    if (children.length === 0) return children
    // Children that lead back to their ancestor would never end.
    if (parents.has(node)) throw invalidInput("One node occurs twice.")
    parents.add(node)
    return children
  })
  return entries.map((entry) => ({
    ...entry,
    label: labelOf(entry.node, options),
    isLeaf: entry.close === entry.open + 1,
    isLast: entry.close + 1 === (entry.parent?.close ?? entries.length * 2),
  }))
}

export function labelOf<T extends object>(node: T, { label }: LabelOptions<T>): string {
  checkedNode(node)
  const accessor = label ?? (labelProperties.find((name) => name in node) as Accessor<T>)
  if (accessor === undefined || (typeof accessor === "string" && !(accessor in node))) {
    const missing = accessor ?? labelProperties.join(", ")
    throw invalidInput(`${show(node)} has no ${missing}. Say what to show with the label option.`)
  }
  return String(readFrom(node, accessor) ?? "")
}

export function readFrom<T>(node: T, accessor: Accessor<T>): unknown {
  return typeof accessor === "function" ? accessor(node) : node[accessor]
}

function checkedNode<T>(node: T): T {
  if (typeof node === "object" && node !== null && !(node instanceof Promise)) return node
  throw invalidInput(`Expected a node to render, but got ${show(node)}.`)
}

function childrenOf<T extends object>(node: T, options: RenderOptions<T>): readonly T[] {
  const { children = "children" } = options
  // TypeORM keeps a loaded lazy relation in this property. Reading the relation itself may query.
  const loaded = typeof children === "string" && `__${children}__`
  const accessor = loaded && loaded in node ? loaded : children
  const found = readFrom(node, accessor as Accessor<T>) ?? []
  if (Array.isArray(found)) return found
  throw invalidInput(`The children of a node must be an array, not ${show(found)}.`)
}
