import { isRecord, show } from "../../../shared/checks"
import { addChild, type ForestNode } from "../../forest"
import { errorAt } from "../../input-error"
import { findField, toFields } from "../../names"
import { checkCells, checkUniqueIds, type Context, type Parsed } from "../context"
import { noteUnreadMembers } from "../leftovers"
import type { JsonDocument } from "./json-parser"

export function isBaobab(value: unknown): boolean {
  const [first]: unknown[] = Array.isArray(value) ? value : [value]
  return isRecord(first) && Array.isArray(first.fields) && "values" in first
}

/** Each tree lists its fields once. A node is an array of their values and then its children. */
export function readBaobab({ value, lineOf }: JsonDocument, context: Context): Parsed {
  const places = new Map<string, number>()
  const placeOf = (name: string): number =>
    places.get(name) ?? places.set(name, places.size).size - 1
  const top: ForestNode = { cells: [], line: 0 }
  let count = 0

  for (const tree of Array.isArray(value) ? (value as unknown[]) : [value]) {
    const { fields, values, tree_id: treeId } = isRecord(tree) ? tree : ({} as never)
    if (!Array.isArray(fields) || !fields.every((name) => typeof name === "string")) {
      throw errorAt(lineOf(tree), `Expected a tree with "fields" and "values", not ${show(tree)}.`)
    }
    noteUnreadMembers(tree as never, ["fields", "values"], lineOf(tree), context)
    const indexes = fields.map(placeOf)
    const treeIndex = treeId === undefined ? undefined : placeOf("tree_id")

    const isEmpty = values === null || (Array.isArray(values) && values.length === 0)
    const pending: [unknown, ForestNode][] = isEmpty ? [] : [[values, top]]
    for (const [item, parent] of pending) {
      const line = Array.isArray(item) ? lineOf(item) : parent.line || lineOf(tree)
      if (
        !Array.isArray(item) ||
        item.length !== fields.length + 1 ||
        !Array.isArray(item.at(-1))
      ) {
        const expected = `${fields.length} values and an array of children`
        throw errorAt(line, `Expected ${expected}, not ${show(item)}.`)
      }
      checkCells(context, ++count, places.size, line)
      const node: ForestNode = { cells: [], line }
      if (treeIndex !== undefined) node.cells[treeIndex] = treeId
      indexes.forEach((index, at) => (node.cells[index] = item[at]))
      addChild(parent, node)
      for (const child of item.at(-1) as unknown[]) pending.push([child, node])
    }
  }

  const all = toFields([...places.keys()])
  // The nesting says all that the bounds do.
  const fields = all.filter(({ name }) => name !== "lft" && name !== "rgt")
  // Nodes with a composite key are numbered in a field of their own.
  const id = findField(fields.slice(0, 1), "row") ?? findField(fields, "id")
  return checkUniqueIds({ roots: top.children ?? [], fields, id }, context)
}
