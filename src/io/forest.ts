import type { Unit } from "./input-error"
import type { ReadResult } from "./options"

/** A column of a file, or a property of an entity. */
export interface Field {
  name: string
  /** Its place in a node's cells. */
  index: number
  /** Whether its cells are JSON values, so that a string is not the text of one. */
  isJson?: boolean
  /** Whether it is part of the key of the table that the nodes come from. */
  isKey?: boolean
  /** The key of the object that it was taken out of, such as `data`. */
  wrapper?: string
}

export interface ForestNode {
  /** Undefined stands for a value that the input does not give. */
  cells: unknown[]
  line: number
  children?: ForestNode[]
}

/** Trees between a reader and a writer: every format and every table is turned into this. */
export interface Forest {
  roots: ForestNode[]
  fields: Field[]
  /** The field that identifies a node. */
  id?: Field
  /** The field that holds the names of paths, levels or an outline. */
  label?: Field
  count: number
  levels: number
  unit: Unit
}

export interface ReadForest extends Forest, ReadResultFacts {
  /** What stood between the columns, which says something of how numbers are written. */
  delimiter?: string
}

type ReadResultFacts = Pick<ReadResult, "format" | "encoding" | "warnings">

export function summaryOf(forest: ReadForest): ReadResult {
  const { format, encoding, count, roots, levels, warnings } = forest
  return { format, ...(encoding && { encoding }), count, rootCount: roots.length, levels, warnings }
}

export function addChild(parent: ForestNode, child: ForestNode): void {
  if (parent.children) parent.children.push(child)
  else parent.children = [child]
}

/** Each node in tree order with its level, without recursion and in memory for one path. */
export function* inOrder(roots: readonly ForestNode[]): Generator<[ForestNode, number]> {
  const stack = [roots.values()]
  while (stack.length > 0) {
    const { done, value: node } = stack[stack.length - 1].next()
    if (done) stack.pop()
    else {
      yield [node, stack.length - 1]
      if (node.children) stack.push(node.children.values())
    }
  }
}

/** The first place in the cells that is not in use. */
export function widthOf({ roots, fields }: Forest): number {
  let width = Math.max(0, ...fields.map(({ index }) => index + 1))
  for (const [{ cells }] of inOrder(roots)) width = Math.max(width, cells.length)
  return width
}
