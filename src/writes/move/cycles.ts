// Whether a move would make a cycle is for the parent column to say: SQL may have left the bounds behind.
import { nodeName } from "../../mapping/keys"
import type { TreeMapping } from "../../mapping/tree-mapping"
import { idOf, type Values } from "../../mapping/values"
import type { Guard } from "../../numbering/numbering"
import { NestedSetError } from "../../shared/errors"
import { meetsNoStop, stoppedAt, type Climb } from "../../sql/climb"
import { encloses, type NodeRow } from "../../sql/node-row"
import { never, sql } from "../../sql/sql"
import { findStray, staleBounds } from "../remove/subtrees"
import type { Writer } from "../writer"

/** A node, and a row that is to be above it. */
export type Move = [node: NodeRow, target: NodeRow]

export function invalidMove(mapping: TreeMapping, key: Values, problem: string): Error {
  return new NestedSetError("INVALID_MOVE", `${nodeName(mapping, key)} ${problem}.`)
}

const underItself = "cannot go under itself or one of its descendants"

export function cycleError(mapping: TreeMapping, key: Values): Error {
  return invalidMove(mapping, key, underItself)
}

export async function liesInside(
  { read }: Writer,
  row: NodeRow | null,
  node: NodeRow,
): Promise<boolean> {
  return row !== null && encloses(node, row) && read.isIn(row, node.line)
}

/** Refuses a target inside the node's bounds. */
export async function checkOutside(
  writer: Writer,
  target: NodeRow | null,
  node: NodeRow,
  problem?: string,
): Promise<void> {
  if (await liesInside(writer, target, node))
    throw await whyInside(writer, [[node, target!]], problem)
}

/** The error for moves whose targets lie inside their nodes' bounds: a cycle, or stale bounds. */
export async function whyInside(
  writer: Writer,
  moves: Move[],
  problem = underItself,
): Promise<Error> {
  const { mapping } = writer
  for (const [node, target] of moves)
    if (await leadsTo(writer, target, node)) return invalidMove(mapping, node.key, problem)
  const [[node, target]] = moves
  const awaited = new Map(moves.map(([{ key }]) => [idOf(key), key]))
  const stray = await findStray(writer, node, { awaited })
  return staleBounds(mapping, node, stray ?? target.key, "moved")
}

/** For a target outside the node's bounds. Undefined where no cycle can arise. */
export function cycleGuard(
  writer: Writer,
  target: NodeRow | null,
  node: NodeRow,
): Guard | undefined {
  if (!target?.parent || !node.mayHaveChildren) return undefined
  const isLifted = writer.lifted.has(idOf(target.key))
  return {
    condition: isLifted ? never : meetsNoStop(writer.table, climbFrom(writer, target, node)),
    async check() {
      if (await leadsTo(writer, target, node)) throw cycleError(writer.mapping, node.key)
    },
  }
}

/** The column of a lifted row does not hold its parent, so the database cannot climb past it. */
function climbFrom({ read, lifted }: Writer, row: NodeRow, node: NodeRow): Climb {
  const stops = [node, ...lifted.values()].map(({ key }) => key)
  return { from: row.key, stops, current: read.current }
}

async function leadsTo(writer: Writer, start: NodeRow, node: NodeRow): Promise<boolean> {
  const { table, tree, read, lifted } = writer
  const passed = new Set<string>()
  for (let row: NodeRow | undefined = start; row;) {
    const id = idOf(row.key)
    if (id === idOf(node.key)) return true
    if (!row.parent || passed.has(id)) break
    passed.add(id)
    const above: (NodeRow | undefined)[] = lifted.has(id)
      ? await read.lookUp([row.parent], "link")
      : await read.rows(sql`SELECT ${tree.shape.selection}
          FROM ${stoppedAt(table, climbFrom(writer, row, node))}${read.current}`)
    row = above[0]
  }
  return false
}
